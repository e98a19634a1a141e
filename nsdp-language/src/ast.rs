//! A model as the user wrote it, less what `#[cfg]` removes. Only the model's own name keeps an `r#`.

use std::fmt;

use nsdp_syntax::{Division, Element, Sign};
use proc_macro2::{Ident, Punct, Spacing, Span, TokenStream, TokenTree};
use syn::{Attribute, Path, Visibility};

use crate::message::{commas, shorten};

/// The first and last token of something. Stable Rust cannot join them into one span.
#[derive(Clone, Copy)]
pub struct Extent(pub Span, pub Span);

impl From<Span> for Extent {
    fn from(span: Span) -> Self {
        Self(span, span)
    }
}

impl Extent {
    pub fn to(self, last: Self) -> Self {
        Self(self.0, last.1)
    }

    pub fn error(self, message: impl fmt::Display) -> syn::Error {
        let ends = [self.0, self.1].map(|span| {
            let mut token = Punct::new('.', Spacing::Alone);
            token.set_span(span);
            TokenTree::from(token)
        });
        syn::Error::new_spanned(TokenStream::from_iter(ends), message)
    }
}

pub struct Model {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub indeterminates: Vec<Declaration>,
    pub params: Vec<Declaration>,
    pub vars: Vec<Declaration>,
    pub functions: Vec<Path>,
    pub lets: Vec<Let>,
    pub objective: Option<Expr>,
    pub maximize: bool,
    pub statements: Vec<Statement>,
    pub annotations: Vec<Annotation>,
}

pub struct Let {
    pub target: Target,
    pub value: Expr,
    /// For a `pub let`: the attributes of its fields.
    pub public: Option<Vec<Attribute>>,
}

/// What stands between `let` and `=`.
pub enum Target {
    Value(Pattern),
    /// A name, and those of the parameters.
    Function(Ident, Vec<Ident>),
}

impl Let {
    /// Those that it defines.
    pub fn names(&self) -> Vec<&Ident> {
        match &self.target {
            Target::Value(pattern) => pattern.names().collect(),
            Target::Function(name, _) => vec![name],
        }
    }

    /// As a message calls it.
    pub fn title(&self) -> String {
        match &self.target {
            Target::Value(pattern) => format!("`let {pattern}`"),
            Target::Function(name, _) => format!("`let {name}`"),
        }
    }
}

/// The names that a `let` or a loop gives to a value.
pub struct Pattern {
    /// One, or one for each field of a tuple. `None` is `_`.
    pub parts: Vec<Option<Ident>>,
    pub span: Span,
}

impl Pattern {
    pub fn names(&self) -> impl Iterator<Item = &Ident> {
        self.parts.iter().flatten()
    }
}

/// The attributes of a part of the model that has no field to pass them to.
pub struct Annotation {
    /// That part, for a reader: "the objective", or "`let F`".
    pub subject: String,
    /// Those written before it.
    pub attributes: Vec<Attribute>,
}

pub struct Declaration {
    pub attributes: Vec<Attribute>,
    pub name: Ident,
    pub shape: Shape,
    pub start: Option<Expr>,
}

/// How an array is held.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Storage {
    /// As one number.
    Scalar,
    /// As a column.
    Vector,
    /// With rows and columns.
    Matrix,
}

/// A kind of array that can be declared.
pub struct Form {
    pub name: &'static str,
    pub element: Element,
    pub storage: Storage,
    /// The names of its sizes, for messages. A matrix with one is square.
    pub sizes: &'static [&'static str],
}

const fn form(
    name: &'static str,
    element: Element,
    storage: Storage,
    sizes: &'static [&'static str],
) -> Form {
    Form { name, element, storage, sizes }
}

pub const FORMS: &[Form] = &[
    form("Scalar", Element::General, Storage::Scalar, &[]),
    form("Vector", Element::General, Storage::Vector, &["n"]),
    form("Matrix", Element::General, Storage::Matrix, &["m", "n"]),
    form("Symmetric", Element::Symmetric, Storage::Matrix, &["n"]),
    form("Diagonal", Element::Diagonal, Storage::Matrix, &["n"]),
    form("Skew", Element::Skew, Storage::Matrix, &["n"]),
    form("Sparse", Element::Sparse, Storage::Matrix, &["m", "n"]),
    form("Complex", Element::Complex, Storage::Scalar, &[]),
    form("ComplexVector", Element::Complex, Storage::Vector, &["n"]),
    form("ComplexMatrix", Element::Complex, Storage::Matrix, &["m", "n"]),
    form("Hermitian", Element::Hermitian, Storage::Matrix, &["n"]),
    form("System", Element::System, Storage::Matrix, &["p", "m"]),
    form("usize", Element::Count, Storage::Scalar, &[]),
];

impl Form {
    /// As it is written with these sizes.
    pub fn spell<T: fmt::Display>(&self, sizes: &[T]) -> String {
        if sizes.is_empty() { self.name.into() } else { format!("{}<{}>", self.name, commas(sizes)) }
    }
}

pub enum Shape {
    /// With the place of its name, and its sizes.
    Array(&'static Form, Span, Vec<Expr>),
    Polynomial(Box<PolynomialShape>),
    List(Box<Shape>, Expr),
    /// A list with an item for each value of a loop.
    Ragged(Box<Shape>, Box<Loop>),
    Tuple(Vec<Shape>),
    /// Its error has been reported.
    Invalid,
}

/// `Polynomial<(x, w), lo..=hi>`, or the same with `Sos`.
pub struct PolynomialShape {
    pub name: Ident,
    pub indeterminates: Vec<Ident>,
    /// The least and the greatest.
    pub degrees: Option<(Expr, Expr)>,
}

impl Shape {
    /// What it holds, inside any lists and tuples.
    pub fn elements(&self) -> Vec<Element> {
        match self {
            Self::Array(form, ..) => vec![form.element],
            Self::List(item, _) | Self::Ragged(item, _) => item.elements(),
            Self::Tuple(fields) => fields.iter().flat_map(Self::elements).collect(),
            Self::Polynomial(_) | Self::Invalid => vec![Element::General],
        }
    }
}

pub enum Statement {
    Let(Let),
    Constraint(Constraint),
    /// The loops of one `for`, and what holds for each of their values.
    Family(Vec<Loop>, Vec<Statement>),
}

/// All those among the statements in the order written, each with the number of families around it.
pub fn constraints(statements: &[Statement]) -> Vec<(&Constraint, usize)> {
    let within = |statement| match statement {
        &Statement::Let(_) => Vec::new(),
        Statement::Constraint(constraint) => vec![(constraint, 0)],
        Statement::Family(_, members) => {
            constraints(members).into_iter().map(|(constraint, depth)| (constraint, depth + 1)).collect()
        }
    };
    statements.iter().flat_map(within).collect()
}

pub struct Constraint {
    /// For its field in the duals. Those of an unnamed one are an `Annotation`.
    pub attributes: Vec<Attribute>,
    pub name: Option<Ident>,
    /// Two or three sides, or none if an error has been reported.
    pub sides: Vec<Expr>,
    pub comparison: Comparison,
    pub operator: Extent,
    /// For `sos`, whose one side is its polynomial.
    pub sos: Option<Sos>,
}

/// What follows the polynomial in `sos(p, g >= 0, h == 0, degree = 6)`.
#[derive(Default)]
pub struct Sos {
    pub conditions: Vec<Constraint>,
    pub degree: Option<Expr>,
}

impl Constraint {
    /// One that is still to be read.
    pub fn empty(span: Span) -> Self {
        Self {
            attributes: Vec::new(),
            name: None,
            sides: Vec::new(),
            comparison: Comparison::Equal,
            operator: span.into(),
            sos: None,
        }
    }

    /// Each side as what the other bounds, if it is one inequality of entries.
    pub fn bounds(&self) -> Vec<Bound<'_>> {
        let (lesser, greater) = match (self.comparison, &self.sides[..]) {
            (Comparison::AtMost, [left, right]) => (left, right),
            (Comparison::AtLeast, [left, right]) => (right, left),
            _ => return Vec::new(),
        };
        vec![
            Bound { value: lesser.bare(), limit: greater, is_upper: true },
            Bound { value: greater.bare(), limit: lesser, is_upper: false },
        ]
    }

    /// Its sides and comparisons, cut short for a message.
    pub fn brief(&self) -> String {
        let mut sides: Vec<_> = self.sides.iter().map(Expr::brief).collect();
        if let Some(sos) = &self.sos {
            sides.extend(sos.conditions.iter().map(Self::brief));
            return format!("sos({})", shorten(commas(&sides)));
        }
        shorten(sides.join(&format!(" {} ", self.comparison.symbol())))
    }
}

#[derive(Clone, Copy)]
pub struct Bound<'e> {
    pub value: &'e Expr,
    pub limit: &'e Expr,
    pub is_upper: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    AtLeast,
    AtMost,
    Above,
    Below,
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "==",
            Self::AtLeast => ">=",
            Self::AtMost => "<=",
            Self::Above => ">>",
            Self::Below => "<<",
        }
    }
}

pub struct Loop {
    pub pattern: Pattern,
    pub source: Source,
    pub condition: Option<Condition>,
}

pub enum Source {
    Range(Expr, Expr),
    Items(Expr),
}

pub enum Condition {
    /// The symbol is one of Rust's six.
    Compare(Expr, &'static str, Expr),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

pub struct Expr {
    pub kind: Kind,
    pub extent: Extent,
}

pub enum Kind {
    /// The value, and whether it was written without a point or an exponent.
    Number(f64, bool),
    Name(Ident),
    /// A string, as other tools take for an option. It is read only to say what to write instead.
    Text(String),
    Sum(Vec<(Sign, Expr)>),
    /// Each factor with the operator before it, which for the first is `Times`.
    Product(Vec<(Operator, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    /// A method call has its receiver as the first argument.
    Call {
        name: Ident,
        arguments: Vec<Expr>,
        is_method: bool,
    },
    Series(Box<Loop>, Box<Expr>),
    /// A polynomial, and the three sides of each `lo <= x <= hi`.
    Integral(Box<Expr>, Vec<[Expr; 3]>),
    /// `vector`, `matrix` or `prod`, with its loops and its entry.
    Table(Ident, Vec<Loop>, Box<Expr>),
    /// That of a tuple.
    Field(Box<Expr>, usize),
    Index(Box<Expr>, Vec<Index>),
    Brackets(Vec<Expr>),
    Parentheses(Box<Expr>),
    Mirror,
    /// Its error has been reported.
    Invalid,
}

#[derive(Clone, Copy)]
pub enum Operator {
    Times,
    /// `/` or `%`.
    Divide(Division),
}

pub enum Index {
    At(Expr),
    Range(Option<Expr>, Option<Expr>),
}

impl Expr {
    pub fn is_zero(&self) -> bool {
        matches!(self.kind, Kind::Number(0.0, _))
    }

    /// Without any parentheses around it.
    pub fn bare(&self) -> &Self {
        if let Kind::Parentheses(inner) = &self.kind { inner.bare() } else { self }
    }

    /// Its value, if it is a sum or a product of literals.
    pub fn literal(&self) -> Option<f64> {
        match &self.kind {
            Kind::Number(value, _) => Some(*value),
            Kind::Parentheses(inner) => inner.literal(),
            Kind::Sum(terms) => terms.iter().map(|(sign, term)| Some(sign.value() * term.literal()?)).sum(),
            Kind::Product(factors) => {
                factors.iter().try_fold(1.0, |product, (operator, factor)| match operator {
                    Operator::Times => Some(product * factor.literal()?),
                    Operator::Divide(Division::Quotient) => Some(product / factor.literal()?),
                    Operator::Divide(Division::Remainder) => None,
                })
            }
            _ => None,
        }
    }

    /// Its text, cut short for a message.
    pub fn brief(&self) -> String {
        shorten(self.to_string())
    }

    /// Its text, so that a `*` may follow.
    pub fn as_factor(&self) -> String {
        if matches!(&self.kind, Kind::Sum(terms) if terms.len() > 1) {
            format!("({self})")
        } else {
            self.to_string()
        }
    }

    /// Its text, so that a method or a power may follow.
    pub fn as_operand(&self) -> String {
        if matches!(self.kind, Kind::Sum(_) | Kind::Product(_) | Kind::Power(..)) {
            format!("({self})")
        } else {
            self.to_string()
        }
    }
}
