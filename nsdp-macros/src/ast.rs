//! A model as the user wrote it.

use std::fmt;

use proc_macro2::{Ident, Punct, Spacing, Span, TokenStream, TokenTree};
use syn::{Attribute, Path, Visibility};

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

pub struct Constraint {
    pub attributes: Vec<Attribute>,
    pub name: Option<Ident>,
    pub loops: Vec<Loop>,
    /// Two or three sides, or none if an error has been reported.
    pub sides: Vec<Expr>,
    pub comparison: Comparison,
    pub operator: Extent,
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
    /// Each term with whether it is subtracted.
    Sum(Vec<(bool, Expr)>),
    /// Each factor after one of `*`, `/` and `%`.
    Product(Vec<(char, Expr)>),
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

pub fn shorten(text: String) -> String {
    if text.chars().count() <= 60 { text } else { text.chars().take(56).chain(" ...".chars()).collect() }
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
                terms.iter().enumerate().try_for_each(|(k, (minus, term))| match (k, minus) {
                    (0, false) => write!(f, "{term}"),
                    (0, true) => write!(f, "-{term}"),
                    _ => write!(f, " {} {term}", if *minus { '-' } else { '+' }),
                })
            }
            Kind::Product(factors) => factors.iter().enumerate().try_for_each(|(k, (operator, factor))| {
                if k == 0 { write!(f, "{factor}") } else { write!(f, " {operator} {factor}") }
            }),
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

/// The candidate that `name` is most likely a slip for, as the end of a message.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let distance =
        |candidate: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &candidate.to_lowercase());
    let nearest = candidates.into_iter().min_by_key(|candidate| distance(candidate))?;
    (distance(nearest) <= (name.chars().count() + 1) / 3).then(|| format!("did you mean `{nearest}`?"))
}
