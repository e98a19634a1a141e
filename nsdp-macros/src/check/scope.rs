//! The names in view, and the errors found so far.

use std::collections::BTreeSet;
use std::fmt::Display;

use proc_macro2::Ident;
use syn::{Error, Path};

use super::types::{Array, Type};
use crate::ast::{Extent, suggestion};
use crate::plan::Term;

/// A checked expression. Checks give `None` once an error is reported, so none follows on.
pub struct Typed<T = Array> {
    pub term: Term,
    pub shape: T,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Size,
    Param,
    Variable,
    Let,
    Index,
}

pub struct Binding {
    pub name: String,
    pub role: Role,
    pub slot: usize,
    pub shape: Option<Type>,
    /// The slots of the params and variables that it stands for.
    pub reads: BTreeSet<usize>,
}

pub struct Scope<'a> {
    pub bindings: Vec<Binding>,
    pub functions: &'a [Path],
    pub errors: &'a mut Vec<Error>,
    /// The role of every slot handed out.
    pub roles: Vec<Role>,
    /// The slots of the params and variables read since this was last taken.
    pub reads: BTreeSet<usize>,
    /// Set while in a place where variables may not appear, to the name of that place.
    pub constant_place: Option<&'static str>,
    /// Set in a size or an index, where `/` divides whole numbers.
    pub in_index: bool,
    /// Names whose `let` is still to come.
    pub later: Vec<String>,
    unknown: Vec<String>,
}

impl<'a> Scope<'a> {
    pub fn new(functions: &'a [Path], errors: &'a mut Vec<Error>) -> Self {
        Self {
            bindings: Vec::new(),
            functions,
            errors,
            roles: Vec::new(),
            reads: BTreeSet::new(),
            constant_place: None,
            in_index: false,
            later: Vec::new(),
            unknown: Vec::new(),
        }
    }

    pub fn fail<T>(&mut self, place: impl Into<Extent>, message: impl Display) -> Option<T> {
        self.errors.push(place.into().error(message));
        None
    }

    /// As `fail`, but a name that is wrong in several places is one mistake.
    pub fn fail_once<T>(&mut self, name: &Ident, message: impl Display) -> Option<T> {
        if self.unknown.iter().any(|known| name == known) {
            return None;
        }
        self.unknown.push(name.to_string());
        self.fail(name.span(), message)
    }

    pub fn find(&self, name: &Ident) -> Option<&Binding> {
        self.bindings.iter().rfind(|binding| name == &binding.name)
    }

    /// Gives a name the next slot. A repeated name is an error, after which its shape is unknown.
    pub fn bind(&mut self, name: &Ident, role: Role, shape: impl FnOnce(usize) -> Option<Type>) -> usize {
        let slot = self.roles.len();
        let shape = match self.find(name).map(|earlier| earlier.role) {
            None => shape(slot),
            Some(earlier) => {
                let what = ["a size", "a param", "a variable", "a `let`", "a loop index"][earlier as usize];
                self.fail(name.span(), format!("`{name}` is already the name of {what}; choose another"))
            }
        };
        let reads = matches!(role, Role::Param | Role::Variable).then_some(slot).into_iter().collect();
        self.roles.push(role);
        self.bindings.push(Binding { name: name.to_string(), role, slot, shape, reads });
        slot
    }

    pub fn reads_variable(&self, reads: &BTreeSet<usize>) -> bool {
        reads.iter().any(|&slot| self.roles[slot] == Role::Variable)
    }

    pub fn name(&mut self, name: &Ident) -> Option<Typed<Type>> {
        let Some(binding) = self.find(name) else {
            if name == "pi" {
                return Some(Typed {
                    term: Term::Number(std::f64::consts::PI),
                    shape: Type::Array(Array::scalar()),
                });
            }
            let hint = if self.later.iter().any(|later| name == later) {
                "a `let` can be used only below itself, and not in a start or a size".into()
            } else {
                let is_whole = |binding: &Binding| matches!(&binding.shape, Some(Type::Array(array)) if array.whole.is_some());
                let fitting =
                    self.bindings.iter().rev().filter(|binding| !self.in_index || is_whole(binding));
                let known = fitting.map(|binding| binding.name.as_str()).chain(["pi"]);
                suggestion(&name.to_string(), known).unwrap_or_else(|| match self.in_index {
                    true => format!("use it in a param's shape, or add `{name}: usize` to `params`"),
                    false => "declare it in `params` or `vars`, or with `let`".into(),
                })
            };
            return self.fail_once(name, format!("unknown name `{name}`; {hint}"));
        };
        let (slot, shape, reads) = (binding.slot, binding.shape.clone(), binding.reads.clone());
        if let Some(place) = self.constant_place.filter(|_| self.reads_variable(&reads)) {
            let what = if self.roles[slot] == Role::Variable { "is" } else { "depends on" };
            return self.fail(
                name.span(),
                format!("`{name}` {what} a variable, and {place} can use only params and numbers"),
            );
        }
        self.reads.extend(reads);
        Some(Typed { term: Term::Slot(slot), shape: shape? })
    }
}
