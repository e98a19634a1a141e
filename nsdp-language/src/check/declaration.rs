//! Checks `indeterminates`, `params` and `vars`, and finds where each size can be read from the data.

use nsdp_syntax::{self as syntax, Element, Sign, SizeRule, Term};
use proc_macro2::Ident;

use super::scope::{Role, Scope};
use super::size::Size;
use super::types::{Array, List, Symmetry, Type};
use crate::ast::{Declaration, Expr, Form, Kind, Loop, Model, Shape, Source, Storage};

#[derive(Default)]
pub struct Declared<'a> {
    pub sizes: Vec<SizeRule<'a>>,
    pub indeterminates: Vec<syntax::Declaration<'a>>,
    pub params: Vec<syntax::Declaration<'a>>,
    pub vars: Vec<syntax::Declaration<'a>>,
}

/// A length, a height or a width in a shape.
struct Axis<'a> {
    /// As in `SizeRule`.
    path: Vec<usize>,
    term: Term<'a>,
    extent: Size,
}

/// The way from a declaration to one of the shapes in it, and the axes that were passed.
#[derive(Default)]
struct Walk<'a> {
    is_param: bool,
    /// The slots of the indeterminates of its polynomials.
    indeterminates: Vec<usize>,
    path: Vec<usize>,
    axes: Vec<Axis<'a>>,
}

impl<'a> Walk<'a> {
    fn note(&mut self, step: usize, (term, extent): &(Term<'a>, Size)) {
        self.axes.push(Axis {
            path: [&self.path[..], &[step]].concat(),
            term: *term,
            extent: extent.clone(),
        });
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
fn size_names(shape: &Shape) -> Vec<&Ident> {
    match shape {
        Shape::Array(.., sizes) => sizes.iter().flat_map(names).collect(),
        Shape::List(item, length) => [names(length), size_names(item)].concat(),
        Shape::Ragged(item, range) => {
            let ends = if let Source::Range(from, to) = &range.source {
                [names(from), names(to)].concat()
            } else {
                Vec::new()
            };
            let inner =
                size_names(item).into_iter().filter(|&name| !range.pattern.names().any(|own| own == name));
            ends.into_iter().chain(inner).collect()
        }
        Shape::Tuple(fields) => fields.iter().flat_map(size_names).collect(),
        Shape::Polynomial(_) | Shape::Invalid => Vec::new(),
    }
}

fn is_count(shape: &Shape) -> bool {
    matches!(shape, Shape::Array(Form { element: Element::Count, .. }, ..))
}

fn whole_symbol(name: &Ident, slot: usize) -> Option<Type> {
    Some(Type::Array(Array::whole(Size::symbol(name.to_string(), slot))))
}

impl<'a> Scope<'a> {
    pub fn declare(&mut self, model: &Model) -> Declared<'a> {
        // Every name is bound before any shape is read, so their order does not matter.
        let sections = [&model.params, &model.vars, &model.indeterminates];
        for (declarations, role) in
            sections.into_iter().zip([Role::Param, Role::Variable, Role::Indeterminate])
        {
            for Declaration { name, shape, .. } in declarations {
                self.bind(name, role, |slot| {
                    if is_count(shape) {
                        whole_symbol(name, slot)
                    } else {
                        Some(Type::Array(Array::scalar()))
                    }
                });
            }
        }
        let sizes =
            [&model.params, &model.indeterminates].map(|each| self.bind_sizes(each, whole_symbol)).concat();
        if model.params.iter().any(|param| matches!(param.shape, Shape::Invalid)) {
            // The param whose shape could not be read may have been the one to introduce these.
            self.bind_sizes(&model.vars, |_, _| None);
        }
        let slots = model.params.len() + model.vars.len()..;
        let indeterminates = model
            .indeterminates
            .iter()
            .zip(slots)
            .map(|(each, slot)| self.indeterminate(each, slot))
            .collect();
        // Other shapes may read a list of sizes.
        let mut order: Vec<_> = model.params.iter().enumerate().collect();
        order.sort_by_key(|(_, param)| !param.shape.elements().contains(&Element::Count));
        let mut params: Vec<_> =
            order.into_iter().map(|(slot, param)| self.declaration(param, slot)).collect();
        params.sort_by_key(|(param, _)| param.slot);
        let (params, extents): (_, Vec<_>) = params.into_iter().unzip();
        let mut declared = Declared { indeterminates, params, ..Declared::default() };
        for (k, var) in model.vars.iter().enumerate() {
            declared.vars.push(self.declaration(var, model.params.len() + k).0);
        }
        declared.sizes = self.size_rules(&sizes, &extents);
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

    fn indeterminate(&mut self, declaration: &Declaration, slot: usize) -> syntax::Declaration<'a> {
        let Declaration { name, shape, start, .. } = declaration;
        if !matches!(shape, Shape::Array(Form { name: "Scalar" | "Vector", .. }, ..) | Shape::Invalid) {
            self.report(
                name.span(),
                format!("an indeterminate is a `Scalar` or a `Vector<n>`, not `{shape}`"),
            );
            self.bindings[slot].shape = None;
            return self
                .declaration(
                    &Declaration {
                        attributes: Vec::new(),
                        name: name.clone(),
                        shape: Shape::Invalid,
                        start: None,
                    },
                    slot,
                )
                .0;
        }
        if let Some(start) = start {
            self.report(start.extent, "an indeterminate has no value; `at(q, x)` gives it one");
        }
        let (checked, axes) = self.declaration(declaration, slot);
        let length = axes.first().map_or(Size::UNKNOWN, |rows| rows.extent.clone());
        self.indeterminates.insert(slot, (name.to_string(), length));
        checked
    }

    /// The checked declaration, and its axes.
    fn declaration(
        &mut self,
        declaration: &Declaration,
        slot: usize,
    ) -> (syntax::Declaration<'a>, Vec<Axis<'a>>) {
        let Declaration { name, shape, start, .. } = declaration;
        let mut walk = Walk { is_param: self.roles[slot] == Role::Param, ..Walk::default() };
        let (checked, typed) = self.shape(shape, &mut walk).unzip();
        let binding = &mut self.bindings[slot];
        binding.reads.extend(walk.indeterminates);
        if !is_count(shape) && binding.shape.is_some() {
            binding.shape = typed;
        }
        if walk.is_param
            && let Some(start) = start
        {
            self.report(start.extent, "a param has no default; its value goes in the struct's field");
        }
        let checked = syntax::Declaration {
            name: self.text(name),
            slot,
            text: self.text(shape),
            shape: checked.unwrap_or(syntax::Shape::Tuple(&[])),
            is_bound: false,
            start: Term::Number(0.0),
        };
        (checked, walk.axes)
    }

    fn shape(&mut self, shape: &Shape, walk: &mut Walk<'a>) -> Option<(syntax::Shape<'a>, Type)> {
        match shape {
            Shape::Invalid => None,
            Shape::Array(form, span, sizes) => {
                match form.element {
                    Element::Count if !walk.is_param => {
                        self.report(*span, "variables are real; `usize` is for params")
                    }
                    Element::Sparse if !walk.is_param => {
                        self.report(
                            *span,
                            "`Sparse` is for params; put the entries of a `Vector` where they belong",
                        );
                    }
                    Element::System if !walk.is_param => self.report(
                        *span,
                        "`System` is for params; declare its matrices, and join them as in `ss(A, B, K, 0)`",
                    ),
                    _ => {}
                }
                self.array_shape(form, sizes, walk)
            }
            Shape::Polynomial(shape) => {
                let (checked, slots) = self.polynomial_shape(shape, walk.is_param)?;
                let count = self.count_of(&slots);
                if let Some(term) = count.term(self.arena) {
                    walk.note(0, &(term, count));
                }
                walk.indeterminates.extend(slots);
                Some((checked, Type::Array(Array { is_polynomial: true, ..Array::scalar() })))
            }
            Shape::List(item, length) => {
                let length = self.size(length).inspect(|length| walk.note(0, length));
                let ((checked, item), (term, length)) = self.within(1, item, walk).zip(length)?;
                Some((syntax::Shape::List(self.keep(checked), term), Type::List(List::of(item, length))))
            }
            Shape::Ragged(item, range) => self.locally(|scope| scope.ragged(item, range, walk)),
            Shape::Tuple(fields) => {
                let fields: Vec<_> =
                    fields.iter().enumerate().map(|(k, field)| self.within(k, field, walk)).collect();
                let (checked, types): (Vec<_>, _) =
                    fields.into_iter().collect::<Option<Vec<_>>>()?.into_iter().unzip();
                Some((syntax::Shape::Tuple(self.list(checked)), Type::Tuple(types)))
            }
        }
    }

    /// That of a part of a variable's shape, with the indices of its lists as they are now bound.
    pub fn type_of(&mut self, shape: &Shape) -> Option<Type> {
        self.shape(shape, &mut Walk::default()).map(|(_, typed)| typed)
    }

    fn within(
        &mut self,
        step: usize,
        shape: &Shape,
        walk: &mut Walk<'a>,
    ) -> Option<(syntax::Shape<'a>, Type)> {
        walk.path.push(step);
        let checked = self.shape(shape, walk);
        walk.path.pop();
        checked
    }

    fn ragged(
        &mut self,
        item: &Shape,
        range: &Loop,
        walk: &mut Walk<'a>,
    ) -> Option<(syntax::Shape<'a>, Type)> {
        let outer_place = self.constant_place.replace("a size");
        let opened = self.open_loop(range);
        self.constant_place = outer_place;
        let (range, values) = opened?;
        let is_whole = range.condition.is_none();
        if let (syntax::Source::Range(from, to), true) = (range.source, is_whole) {
            walk.note(
                0,
                &(Term::Sum(self.list([(Sign::Plus, to), (Sign::Minus, from)])), values.count.clone()),
            );
        }
        let (checked, item) = self.within(1, item, walk)?;
        let list = List { index: Some(range.slot), ..List::of(item, Size::UNKNOWN) };
        let list = match values.first {
            _ if !is_whole => list.slice(&Size::UNKNOWN, Size::UNKNOWN),
            Some(first) if first.constant() != Some(0) => list.slice(&first, values.count),
            Some(_) | None => List { length: values.count, ..list },
        };
        Some((syntax::Shape::Ragged(self.keep(checked), self.keep(range)), Type::List(list)))
    }

    fn array_shape(
        &mut self,
        form: &Form,
        sizes: &[Expr],
        walk: &mut Walk<'a>,
    ) -> Option<(syntax::Shape<'a>, Type)> {
        let sizes: Vec<_> = sizes.iter().map(|size| self.size(size)).collect();
        let one = Some((Term::Number(1.0), Size::number(1)));
        let rows = sizes.first().unwrap_or(&one);
        let columns = sizes.last().filter(|_| form.storage == Storage::Matrix).unwrap_or(&one);
        let ((height, rows), (width, columns)) = rows.clone().zip(columns.clone())?;
        walk.note(0, &(height, rows.clone()));
        walk.note(1, &(width, columns.clone()));
        let array = Array::new(rows, columns).complex_if(form.element.is_complex());
        let symmetry = match form.element {
            Element::Symmetric | Element::Diagonal | Element::Hermitian => Symmetry::Yes,
            _ if walk.is_param || array.is_flat() => array.symmetry,
            _ => Symmetry::No,
        };
        let whole = (form.element == Element::Count).then_some(Size::UNKNOWN);
        let checked = syntax::Shape::Array(form.element, height, width, array.is_scalar());
        if form.element == Element::System {
            return Some((checked, array.as_system().into()));
        }
        Some((
            checked,
            Type::Array(Array {
                storage: form.storage,
                symmetry,
                declared: Some(form.element),
                whole,
                ..array
            }),
        ))
    }

    /// Each rule solves one extent for its one unknown name. A name gets every rule that can give
    /// it, bare names first, since an empty list hides the sizes of its items.
    fn size_rules(&mut self, names: &[&Ident], extents: &[Vec<Axis<'a>>]) -> Vec<SizeRule<'a>> {
        let mut open: Vec<_> = names.iter().filter_map(|&name| Some((name, self.find(name)?.slot))).collect();
        let mut rules = Vec::new();
        loop {
            let mut found = Vec::new();
            for (param, axes) in extents.iter().enumerate() {
                for Axis { path, term, extent } in axes {
                    let unknowns: Vec<_> = extent
                        .slots()
                        .into_iter()
                        .filter_map(|slot| open.iter().find(|(_, open)| *open == slot))
                        .collect();
                    let is_ragged = extent.slots().iter().any(|&slot| self.roles[slot] == Role::Index);
                    if let [&(name, slot)] = unknowns[..]
                        && !is_ragged
                    {
                        let is_compound = name != &extent.to_string();
                        found.push((
                            is_compound,
                            SizeRule {
                                name: self.text(name),
                                slot,
                                param,
                                path: self.list(path),
                                extent: *term,
                            },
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
}
