//! A model from outside: its name, and the name and type of each param, variable, dual and `pub let`.

use nsdp_syntax::Element;
use proc_macro2::Ident;
use syn::{Attribute, Visibility};

use crate::ast::{Annotation, Constraint, Declaration, Model, Shape, Storage, constraints};

/// What a model takes and gives.
pub struct Outline<'a> {
    /// It keeps any `r#`, unlike the names of the fields.
    pub name: &'a Ident,
    /// That of the model.
    pub visibility: &'a Visibility,
    /// Those of the model.
    pub attributes: &'a [Attribute],
    /// The attributes of the parts that have no field.
    pub annotations: &'a [Annotation],
    /// In the order written.
    pub params: Vec<Field<'a>>,
    /// In the order written.
    pub vars: Vec<Field<'a>>,
    /// One for each constraint in the order written, which is `None` unless that has a name.
    pub duals: Vec<Option<Field<'a>>>,
    /// One for each name that a `pub let` defines, in the order written.
    pub values: Vec<Field<'a>>,
}

/// A param, a variable, the dual of a named constraint, or the value of a `pub let`.
pub struct Field<'a> {
    /// It repeats another only if that is reported as an error.
    pub name: &'a Ident,
    /// Those written before it.
    pub attributes: &'a [Attribute],
    /// A sentence that describes it.
    pub summary: String,
    /// What holds its value.
    pub field_type: FieldType,
}

/// What holds the value of a field.
pub enum FieldType {
    /// A `usize`.
    Count,
    /// A dense array, with whether it is complex.
    Array(Storage, bool),
    /// A real matrix, by its nonzeros.
    Sparse,
    /// One polynomial.
    Polynomial,
    /// One system.
    System,
    /// The dual of an `sos`.
    Proof,
    /// Any number of items of one type.
    List(Box<Self>),
    /// Its fields.
    Tuple(Vec<Self>),
    /// An error has left it unknown.
    Unknown,
}

impl FieldType {
    fn of(shape: &Shape) -> Self {
        match shape {
            Shape::Array(form, ..) => match form.element {
                Element::Count => Self::Count,
                Element::Sparse => Self::Sparse,
                Element::System => Self::System,
                element => Self::Array(form.storage, element.is_complex()),
            },
            Shape::Polynomial(_) => Self::Polynomial,
            Shape::List(item, _) | Shape::Ragged(item, _) => Self::of(item).listed(),
            Shape::Tuple(fields) => Self::Tuple(fields.iter().map(Self::of).collect()),
            Shape::Invalid => Self::Unknown,
        }
    }

    pub(crate) fn listed(self) -> Self {
        Self::List(Box::new(self))
    }
}

impl<'a> Field<'a> {
    fn declared(Declaration { attributes, name, shape, .. }: &'a Declaration) -> Self {
        let summary = format!("Has the shape `{shape}`.");
        Self { name, attributes, summary, field_type: FieldType::of(shape) }
    }

    /// `depth` is the number of families around the constraint.
    fn dual(constraint: &'a Constraint, depth: usize, one: Option<FieldType>) -> Option<Self> {
        let name = constraint.name.as_ref()?;
        Some(Self {
            name,
            attributes: &constraint.attributes,
            summary: format!("The multiplier of `{name}`."),
            field_type: one.map_or(FieldType::Unknown, |one| (0..depth).fold(one, |item, _| item.listed())),
        })
    }
}

impl<'a> Outline<'a> {
    /// `duals` has the type of one multiplier of each constraint, or `None` after an error in it.
    pub(crate) fn new(model: &'a Model, duals: Vec<Option<FieldType>>, values: Vec<Field<'a>>) -> Self {
        let duals = constraints(&model.statements).into_iter().zip(duals);
        Self {
            name: &model.name,
            visibility: &model.visibility,
            attributes: &model.attributes,
            annotations: &model.annotations,
            params: model.params.iter().map(Field::declared).collect(),
            vars: model.vars.iter().map(Field::declared).collect(),
            duals: duals.map(|((constraint, depth), one)| Field::dual(constraint, depth, one)).collect(),
            values,
        }
    }
}
