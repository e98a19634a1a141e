//! Checks `params` and `vars`, and finds where each size can be read from the data.

use nsdp_syntax::{self as syntax, Element, SizeRule, Term};
use proc_macro2::Ident;

use super::scope::{Role, Scope};
use super::size::Size;
use super::types::{Array, Symmetry, Type};
use crate::ast::{Declaration, Expr, Kind, Model, Shape};
use crate::plan::Storage;

#[derive(Default)]
pub struct Declared<'a> {
    pub sizes: Vec<SizeRule<'a>>,
    pub params: Vec<syntax::Declaration<'a>>,
    pub vars: Vec<syntax::Declaration<'a>>,
}

/// The sizes of a shape from the outside in. `None` stands for 1.
fn axes(shape: &Shape) -> Vec<Option<&Expr>> {
    match shape {
        Shape::Scalar | Shape::Count(_) | Shape::Invalid => vec![None, None],
        Shape::Vector(n) => vec![Some(n), None],
        Shape::Matrix(m, n) => vec![Some(m), Some(n)],
        Shape::Symmetric(n) => vec![Some(n), Some(n)],
        Shape::List(item, length) => [vec![Some(length)], axes(item)].concat(),
    }
}

fn names(size: &Expr) -> Vec<&Ident> {
    match &size.kind {
        Kind::Name(name) => vec![name],
        Kind::Sum(terms) => terms.iter().flat_map(|(_, term)| names(term)).collect(),
        Kind::Product(factors) => factors.iter().flat_map(|(_, factor)| names(factor)).collect(),
        Kind::Parentheses(inner) => names(inner),
        _ => Vec::new(),
    }
}

/// The names in the sizes of a shape.
fn size_names(shape: &Shape) -> impl Iterator<Item = &Ident> {
    axes(shape).into_iter().flatten().flat_map(names)
}

fn whole_symbol(name: &Ident, slot: usize) -> Option<Type> {
    Some(Type::Array(Array::whole(Size::symbol(name.to_string(), slot))))
}

impl<'a> Scope<'a> {
    pub fn declare(&mut self, model: &Model) -> Declared<'a> {
        // Every name is bound before any shape is read, so their order does not matter.
        for (declarations, role) in [(&model.params, Role::Param), (&model.vars, Role::Variable)] {
            for Declaration { name, shape, .. } in declarations {
                self.bind(name, role, |slot| match shape {
                    Shape::Count(_) => whole_symbol(name, slot),
                    _ => Some(Type::Array(Array::scalar())),
                });
            }
        }
        let sizes = self.bind_sizes(&model.params, whole_symbol);
        if model.params.iter().any(|param| matches!(param.shape, Shape::Invalid)) {
            // The param whose shape could not be read may have been the one to introduce these.
            self.bind_sizes(&model.vars, |_, _| None);
        }
        let mut declared = Declared::default();
        let mut extents = Vec::new();
        for (slot, param) in model.params.iter().enumerate() {
            let (checked, sizes) = self.declaration(param, slot);
            declared.params.push(checked);
            extents.push(sizes);
        }
        for (k, var) in model.vars.iter().enumerate() {
            declared.vars.push(self.declaration(var, model.params.len() + k).0);
        }
        declared.sizes = self.size_rules(&sizes, &extents);
        for (var, checked) in model.vars.iter().zip(&mut declared.vars) {
            if let Some(start) = &var.start
                && let Some(term) = self.start(var, start, checked.slot)
            {
                checked.start = term;
            }
        }
        declared
    }

    /// Binds the names that are new in these shapes, and returns them.
    fn bind_sizes<'d>(
        &mut self,
        declarations: &'d [Declaration],
        shape: fn(&Ident, usize) -> Option<Type>,
    ) -> Vec<&'d Ident> {
        let mut new = Vec::new();
        for name in declarations.iter().flat_map(|declaration| size_names(&declaration.shape)) {
            if self.find(name).is_none() {
                self.bind(name, Role::Size, |slot| shape(name, slot));
                new.push(name);
            }
        }
        new
    }

    /// The checked declaration, and the extent of each of its axes.
    fn declaration(
        &mut self,
        declaration: &Declaration,
        slot: usize,
    ) -> (syntax::Declaration<'a>, Vec<Size>) {
        let Declaration { name, shape, start, .. } = declaration;
        let is_param = self.roles[slot] == Role::Param;
        let kind = match shape.element() {
            Shape::Count(_) => Element::Count,
            Shape::Symmetric(_) => Element::Symmetric,
            Shape::Scalar | Shape::Vector(_) | Shape::Matrix(..) | Shape::List(..) | Shape::Invalid => {
                Element::General
            }
        };
        let axes = axes(shape);
        let mut sizes = Vec::new();
        for (k, axis) in axes.iter().enumerate() {
            // The order of a symmetric matrix is written once, so its errors are reported once.
            let is_repeat = k + 1 == axes.len() && kind == Element::Symmetric;
            sizes.push(match axis {
                _ if is_repeat => sizes.last().cloned().flatten(),
                Some(size) => self.size(size),
                None => Some((Term::Number(1.0), Size::number(1))),
            });
        }
        let (terms, sizes): (Vec<_>, Vec<_>) = sizes.into_iter().flatten().unzip();
        let binding = &mut self.bindings[slot];
        if !matches!(shape, Shape::Count(_)) && binding.shape.is_some() {
            binding.shape =
                if sizes.len() == axes.len() { shape_type(shape, &sizes, is_param) } else { None };
        }
        if !is_param && let Shape::Count(span) = shape.element() {
            self.report(*span, "variables are real; `usize` is for params");
        }
        if is_param && let Some(start) = start {
            self.report(start.extent, "a param has no default; its value goes in the struct's field");
        }
        let checked = syntax::Declaration {
            name: self.text(name),
            slot,
            shape: self.text(shape),
            element: kind,
            axes: self.list(terms),
            is_scalar: sizes.iter().rev().take(2).all(Size::is_one),
            is_bound: false,
            start: Term::Number(0.0),
        };
        (checked, sizes)
    }

    /// Each rule solves one extent for its one unknown name. A name gets every rule that can give
    /// it, bare names first, since an empty list hides the sizes of its items.
    fn size_rules(&mut self, names: &[&Ident], extents: &[Vec<Size>]) -> Vec<SizeRule<'a>> {
        let mut open: Vec<_> = names.iter().filter_map(|&name| Some((name, self.find(name)?.slot))).collect();
        let mut rules = Vec::new();
        loop {
            let mut found = Vec::new();
            for (param, axes) in extents.iter().enumerate() {
                for (axis, extent) in axes.iter().enumerate() {
                    let unknowns: Vec<_> = extent
                        .slots()
                        .into_iter()
                        .filter_map(|slot| open.iter().find(|(_, open)| *open == slot))
                        .collect();
                    if let [&(name, slot)] = unknowns[..] {
                        let is_compound = name != &extent.to_string();
                        found.push((is_compound, SizeRule { name: self.text(name), slot, param, axis }));
                    }
                }
            }
            if found.is_empty() {
                break;
            }
            found.sort_by_key(|(is_compound, _)| *is_compound);
            open.retain(|(_, slot)| found.iter().all(|(_, rule)| rule.slot != *slot));
            rules.extend(found.into_iter().map(|(_, rule)| rule));
        }
        if self.errors.is_empty()
            && let Some((name, _)) = open.first()
        {
            self.report(
                name.span(),
                format!("the size `{name}` cannot be read from any param; add `{name}: usize` to `params`"),
            );
        }
        rules
    }

    fn start(&mut self, declaration: &Declaration, start: &Expr, slot: usize) -> Option<Term<'a>> {
        self.constant_place = Some("a start");
        let typed = self.any(start);
        self.constant_place = None;
        let typed = typed?;
        let declared = self.bindings[slot].shape.clone()?;
        let mut wanted = &declared;
        let mut given = &typed.shape;
        let problem = loop {
            match (wanted, given) {
                (Type::List(item, length), Type::List(other, count)) if length.fits(count) => {
                    wanted = item;
                    given = other;
                }
                (Type::List(item, _), Type::Array(_)) => wanted = item,
                (Type::Array(wanted), Type::Array(given)) if wanted.fits(given) => return Some(typed.term),
                (Type::Array(_), Type::Array(given)) if given.is_scalar() => {
                    match declaration.shape.element() {
                        Shape::Symmetric(n) if !start.is_zero() => {
                            break format!(
                                "a scalar is ambiguous as the start of a symmetric matrix; write `{0} * eye({n})` or `{0} * ones({n}, {n})`",
                                start.brief()
                            );
                        }
                        _ => return Some(typed.term),
                    }
                }
                _ => break format!("`{}` is {declared}, but its start is {}", declaration.name, typed.shape),
            }
        };
        self.fail(start.extent, problem)
    }
}

fn shape_type(shape: &Shape, sizes: &[Size], is_param: bool) -> Option<Type> {
    let array = Array::new(sizes[0].clone(), sizes[1].clone());
    let general = if is_param || array.is_flat() { array.symmetry } else { Symmetry::No };
    Some(Type::Array(match shape {
        Shape::List(item, _) => {
            return Some(Type::List(Box::new(shape_type(item, &sizes[1..], is_param)?), sizes[0].clone()));
        }
        Shape::Invalid => return None,
        Shape::Scalar => array,
        Shape::Count(_) => Array::whole(Size::UNKNOWN),
        Shape::Vector(_) => Array { storage: Storage::Vector, ..array },
        Shape::Matrix(..) => Array { storage: Storage::Matrix, symmetry: general, ..array },
        Shape::Symmetric(_) => Array { storage: Storage::Matrix, symmetry: Symmetry::Yes, ..array },
    }))
}
