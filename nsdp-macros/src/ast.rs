//! A model as the user wrote it, less what `#[cfg]` removes. Only the model's own name keeps an `r#`.

use std::fmt;

use nsdp_syntax::{Division, Sign};
use proc_macro2::{Ident, Punct, Spacing, Span, TokenStream, TokenTree};
use syn::{Attribute, Path, Visibility};

use crate::message::shorten;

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
    pub params: Vec<Declaration>,
    pub vars: Vec<Declaration>,
    pub functions: Vec<Path>,
    pub lets: Vec<(Ident, Expr)>,
    pub objective: Option<Expr>,
    pub maximize: bool,
    pub constraints: Vec<Constraint>,
    pub annotations: Vec<Annotation>,
}

/// The attributes of a part of the model that has no field to pass them to.
pub struct Annotation {
    /// That part, for a reader: "the objective", or "`let F`".
    pub subject: String,
    pub attributes: Vec<Attribute>,
}

pub struct Declaration {
    pub attributes: Vec<Attribute>,
    pub name: Ident,
    pub shape: Shape,
    pub start: Option<Expr>,
}

pub enum Shape {
    Scalar,
    Count(Span),
    Vector(Expr),
    Matrix(Expr, Expr),
    Symmetric(Expr),
    List(Box<Shape>, Expr),
    /// Its error has been reported.
    Invalid,
}

impl Shape {
    /// What it holds, inside any lists.
    pub fn element(&self) -> &Self {
        if let Self::List(item, _) = self { item.element() } else { self }
    }
}

pub struct Constraint {
    /// For its field in the duals. Those of an unnamed one are an `Annotation`.
    pub attributes: Vec<Attribute>,
    pub name: Option<Ident>,
    pub loops: Vec<Loop>,
    /// Two or three sides, or none if an error has been reported.
    pub sides: Vec<Expr>,
    pub comparison: Comparison,
    pub operator: Extent,
}

impl Constraint {
    /// Its sides and comparisons, cut short for a message.
    pub fn brief(&self) -> String {
        let sides: Vec<_> = self.sides.iter().map(Expr::brief).collect();
        shorten(sides.join(&format!(" {} ", self.comparison.symbol())))
    }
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
    pub name: Ident,
    pub from: Expr,
    pub to: Expr,
}

pub struct Expr {
    pub kind: Kind,
    pub extent: Extent,
}

pub enum Kind {
    /// The value, and whether it was written without a point or an exponent.
    Number(f64, bool),
    Name(Ident),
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

impl Operator {
    fn symbol(self) -> char {
        match self {
            Self::Times => '*',
            Self::Divide(Division::Quotient) => '/',
            Self::Divide(Division::Remainder) => '%',
        }
    }
}

pub enum Index {
    At(Expr),
    Range(Option<Expr>, Option<Expr>),
}

impl Expr {
    pub fn is_zero(&self) -> bool {
        matches!(self.kind, Kind::Number(0.0, _))
    }

    /// Its text, cut short for a message.
    pub fn brief(&self) -> String {
        shorten(self.to_string())
    }
}

fn commas<T: fmt::Display>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Number(value, true) => write!(f, "{value}"),
            Kind::Number(value, false) => write!(f, "{value:?}"),
            Kind::Name(name) => write!(f, "{name}"),
            Kind::Sum(terms) => {
                for (k, (sign, term)) in terms.iter().enumerate() {
                    match (k, sign) {
                        (0, Sign::Plus) => write!(f, "{term}")?,
                        (0, Sign::Minus) => write!(f, "-{term}")?,
                        (_, Sign::Plus) => write!(f, " + {term}")?,
                        (_, Sign::Minus) => write!(f, " - {term}")?,
                    }
                }
                Ok(())
            }
            Kind::Product(factors) => {
                write!(f, "{}", factors[0].1)?;
                for (operator, factor) in &factors[1..] {
                    write!(f, " {} {factor}", operator.symbol())?;
                }
                Ok(())
            }
            Kind::Power(base, exponent) => write!(f, "{base}^{exponent}"),
            Kind::Call { name, arguments, is_method: true } => {
                write!(f, "{}.{name}({})", arguments[0], commas(&arguments[1..]))
            }
            Kind::Call { name, arguments, .. } => write!(f, "{name}({})", commas(arguments)),
            Kind::Series(range, body) => {
                write!(f, "sum({} in {}..{}, {body})", range.name, range.from, range.to)
            }
            Kind::Index(base, indices) => write!(f, "{base}[{}]", commas(indices)),
            Kind::Brackets(items) => write!(f, "[{}]", commas(items)),
            Kind::Parentheses(inner) => write!(f, "({inner})"),
            Kind::Mirror | Kind::Invalid => write!(f, "_"),
        }
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |end: &Option<Expr>| end.as_ref().map_or_else(String::new, Expr::to_string);
        match self {
            Self::At(index) => write!(f, "{index}"),
            Self::Range(from, to) => write!(f, "{}..{}", end(from), end(to)),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar | Self::Invalid => write!(f, "Scalar"),
            Self::Count(_) => write!(f, "usize"),
            Self::Vector(n) => write!(f, "Vector<{n}>"),
            Self::Matrix(m, n) => write!(f, "Matrix<{m}, {n}>"),
            Self::Symmetric(n) => write!(f, "Symmetric<{n}>"),
            Self::List(item, length) => write!(f, "[{item}; {length}]"),
        }
    }
}
