//! A checked model, with names resolved. It mirrors the `syntax` module of `nsdp-core`.

use syn::Path;

#[derive(Default)]
pub struct Plan {
    pub slots: usize,
    pub sizes: Vec<SizeRule>,
    pub params: Vec<Declaration>,
    pub vars: Vec<Declaration>,
    pub lets: Vec<(String, usize, Term)>,
    pub objective: Option<Term>,
    pub constraints: Vec<Statement>,
}

pub struct SizeRule {
    pub name: String,
    pub slot: usize,
    pub param: usize,
    pub axis: usize,
}

pub struct Declaration {
    pub slot: usize,
    pub element: &'static str,
    pub axes: Vec<Term>,
    pub is_bound: bool,
    pub start: Term,
}

/// The Rust type that holds a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Storage {
    Scalar,
    Vector,
    Matrix,
}

pub struct Statement {
    pub label: String,
    pub loops: Vec<Loop>,
    pub relation: &'static str,
    pub sides: Vec<Term>,
    /// `None` after an error.
    pub dual: Option<Storage>,
}

#[derive(Clone)]
pub struct Loop {
    pub name: String,
    pub slot: usize,
    pub from: Term,
    pub to: Term,
}

#[derive(Clone)]
pub enum Term {
    Number(f64),
    Slot(usize),
    Sum(Vec<(bool, Term)>),
    Product(Vec<(bool, Term)>),
    Each(&'static str, Box<Term>),
    Call(&'static str, Vec<Term>),
    User(Path, Vec<Term>),
    Index(String, Box<Term>, Vec<Index>),
    Blocks(Vec<Vec<Block>>),
    Series(Box<Loop>, Box<Term>),
}

#[derive(Clone)]
pub enum Index {
    At(Term),
    Range(Option<Term>, Option<Term>),
}

#[derive(Clone)]
pub enum Block {
    Zero,
    Mirror,
    Value(Term),
}
