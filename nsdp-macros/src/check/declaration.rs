//! Checks `params` and `vars`, and finds where each size can be read from the data.

use proc_macro2::Ident;

use super::scope::{Role, Scope};
use super::size::Size;
use super::types::{Array, Symmetry, Type};
use crate::ast::{Declaration, Expr, Kind, Model, Shape};
use crate::plan::{self, Plan, SizeRule, Storage, Term};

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

fn element(shape: &Shape) -> &Shape {
    if let Shape::List(item, _) = shape { element(item) } else { shape }
}

fn names<'a>(size: &'a Expr, found: &mut Vec<&'a Ident>) {
    match &size.kind {
        Kind::Name(name) => found.push(name),
        Kind::Sum(terms) => terms.iter().for_each(|(_, term)| names(term, found)),
        Kind::Product(factors) => factors.iter().for_each(|(_, factor)| names(factor, found)),
        Kind::Parentheses(inner) => names(inner, found),
        _ => {}
    }
}

impl Scope<'_> {
    pub fn declare(&mut self, model: &Model, plan: &mut Plan) {
        // Every name is bound before any shape is read, so their order does not matter.
        for (declarations, role) in [(&model.params, Role::Param), (&model.vars, Role::Variable)] {
            for Declaration { name, shape, .. } in declarations {
                self.bind(name, role, |slot| match shape {
                    Shape::Count(_) => Some(Type::Array(Array::whole(Size::symbol(name.to_string(), slot)))),
                    _ => Some(Type::Array(Array::scalar())),
                });
            }
        }
        let mut sizes = Vec::new();
        model
            .params
            .iter()
            .flat_map(|param| axes(&param.shape))
            .flatten()
            .for_each(|size| names(size, &mut sizes));
        sizes.retain(|name| {
            let is_new = self.find(name).is_none();
            if is_new {
                self.bind(name, Role::Size, |slot| {
                    Some(Type::Array(Array::whole(Size::symbol(name.to_string(), slot))))
                });
            }
            is_new
        });
        let mut extents = Vec::new();
        for (slot, declaration) in model.params.iter().chain(&model.vars).enumerate() {
            let is_param = slot < model.params.len();
            let (checked, sizes) = self.declaration(
                declaration,
                slot,
                is_param,
                model.params.iter().any(|p| matches!(p.shape, Shape::Invalid)),
            );
            if is_param {
                plan.params.push(checked);
                extents.push(sizes);
            } else {
                plan.vars.push(checked);
            }
        }
        plan.sizes = self.size_rules(&sizes, &extents);
        for (declaration, checked) in model.vars.iter().zip(&mut plan.vars) {
            if let Some(term) =
                declaration.start.as_ref().and_then(|start| self.start(declaration, start, checked.slot))
            {
                checked.start = term;
            }
        }
    }

    fn declaration(
        &mut self,
        declaration: &Declaration,
        slot: usize,
        is_param: bool,
        lost_sizes: bool,
    ) -> (plan::Declaration, Vec<Size>) {
        if lost_sizes {
            // A param whose shape could not be read may have been the one to introduce these.
            let mut sizes = Vec::new();
            axes(&declaration.shape).into_iter().flatten().for_each(|size| names(size, &mut sizes));
            for name in sizes {
                if self.find(name).is_none() {
                    self.bind(name, Role::Size, |_| None);
                }
            }
        }
        let mut sizes = Vec::new();
        for (k, axis) in axes(&declaration.shape).iter().enumerate() {
            let is_repeat = k + 1 == axes(&declaration.shape).len()
                && matches!(element(&declaration.shape), Shape::Symmetric(_));
            sizes.push(match axis {
                _ if is_repeat => sizes.last().cloned().flatten(),
                Some(size) => self.size(size),
                None => Some((Term::Number(1.0), Size::number(1))),
            });
        }
        let is_valid = sizes.iter().all(Option::is_some);
        let (terms, sizes): (Vec<_>, Vec<_>) = sizes.into_iter().flatten().unzip();
        let shape = is_valid.then(|| shape_type(&declaration.shape, &sizes, is_param)).flatten();
        let binding = &mut self.bindings[slot];
        if !matches!(declaration.shape, Shape::Count(_)) && binding.shape.is_some() {
            binding.shape = shape;
        }
        if let (Shape::Count(span), false) = (element(&declaration.shape), is_param) {
            self.fail::<()>(*span, "variables are real; `usize` is for params");
        }
        if let (Some(start), true) = (&declaration.start, is_param) {
            self.fail::<()>(start.extent, "a param has no default; its value goes in the struct's field");
        }
        let element = match element(&declaration.shape) {
            Shape::Count(_) => "Count",
            Shape::Symmetric(_) => "Symmetric",
            _ => "General",
        };
        (plan::Declaration { slot, element, axes: terms, is_bound: false, start: Term::Number(0.0) }, sizes)
    }

    /// Each rule solves one extent for its one unknown name. A name gets every rule that can give
    /// it, bare names first, since an empty list hides the sizes of its items.
    fn size_rules(&mut self, names: &[&Ident], extents: &[Vec<Size>]) -> Vec<SizeRule> {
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
                        found.push((
                            name != &extent.to_string(),
                            SizeRule { name: name.to_string(), slot, param, axis },
                        ));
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
        if let Some((name, _)) = open.first().filter(|_| self.errors.is_empty()) {
            self.fail::<()>(
                name.span(),
                format!("the size `{name}` cannot be read from any param; add `{name}: usize` to `params`"),
            );
        }
        rules
    }

    fn start(&mut self, declaration: &Declaration, start: &Expr, slot: usize) -> Option<Term> {
        self.constant_place = Some("a start");
        let typed = self.any(start);
        self.constant_place = None;
        let (typed, declared) = (typed?, self.bindings[slot].shape.clone()?);
        let (mut wanted, mut given) = (&declared, &typed.shape);
        let problem = loop {
            match (wanted, given) {
                (Type::List(item, length), Type::List(other, count)) if length.fits(count) => {
                    (wanted, given) = (item, other)
                }
                (Type::List(item, _), Type::Array(_)) => wanted = item,
                (Type::Array(wanted), Type::Array(given)) if wanted.fits(given) => return Some(typed.term),
                (Type::Array(_), Type::Array(given)) if given.is_scalar() => {
                    match element(&declaration.shape) {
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
