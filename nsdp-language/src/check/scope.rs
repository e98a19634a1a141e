//! The names in view, and the errors found so far.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use bumpalo::Bump;
use nsdp_syntax::Term;
use proc_macro2::Ident;
use syn::{Error, Path};

use super::findings::Findings;
use super::hints::advice_on_name;
use super::size::Size;
use super::types::{Array, Type};
use crate::ast::{Bound, Extent, Let};
use crate::message::suggestion;
use crate::plan::UserFunction;

/// A checked expression. Checks give `None` once an error is reported, so none follows on.
pub struct Typed<'a, T = Array> {
    pub term: Term<'a>,
    pub shape: T,
}

impl<'a> Typed<'a> {
    pub fn into_any(self) -> Typed<'a, Type> {
        Typed { term: self.term, shape: self.shape.into() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Size,
    Indeterminate,
    Param,
    Variable,
    Let,
    Function,
    Parameter,
    Index,
}

impl Role {
    fn description(self) -> &'static str {
        match self {
            Self::Size => "a size",
            Self::Indeterminate => "an indeterminate",
            Self::Param => "a param",
            Self::Variable => "a variable",
            Self::Let => "a `let`",
            Self::Function => "a function",
            Self::Parameter => "a parameter",
            Self::Index => "a loop index",
        }
    }
}

pub struct Binding<'a> {
    pub name: String,
    pub role: Role,
    pub slot: usize,
    pub shape: Option<Type>,
    /// The slots of the indeterminates, params and variables that it stands for.
    pub reads: BTreeSet<usize>,
    /// That of a function, if it has no error.
    pub definition: Option<&'a Let>,
}

impl Binding<'_> {
    pub fn new(name: &Ident, role: Role, slot: usize, shape: Option<Type>) -> Self {
        Self { name: name.to_string(), role, slot, shape, reads: BTreeSet::new(), definition: None }
    }
}

pub struct Scope<'a> {
    /// Owns the parts of the tree.
    pub arena: &'a Bump,
    pub bindings: Vec<Binding<'a>>,
    pub functions: &'a [Path],
    /// Those of the user's functions that are called.
    pub called: Vec<UserFunction<'a>>,
    pub errors: Vec<Error>,
    /// The role of every slot handed out.
    pub roles: Vec<Role>,
    /// The slots of the indeterminates, params and variables read since this was last taken.
    pub reads: BTreeSet<usize>,
    /// Likewise those of the `let`s, but not of any that these use in turn.
    pub uses: BTreeSet<usize>,
    /// Set while in a place where variables may not appear, to the name of that place.
    pub constant_place: Option<&'static str>,
    /// Set in a size or an index, where `/` divides whole numbers.
    pub in_index: bool,
    /// Names whose `let` is still to come.
    pub later: Vec<String>,
    pub findings: Findings,
    /// Those of the constraint that is being checked, for messages.
    pub bounds: Vec<Bound<'a>>,
    /// The name and the length of each indeterminate, by its slot.
    pub indeterminates: BTreeMap<usize, (String, Size)>,
    /// How many expressions are being checked, each within the last.
    pub depth: usize,
    /// How many calls of the model's own functions have been written out.
    pub expansions: usize,
    /// The names that `fail_once` has reported.
    pub unknown: Vec<String>,
}

impl<'a> Scope<'a> {
    pub fn new(arena: &'a Bump, functions: &'a [Path], errors: Vec<Error>) -> Self {
        Self {
            arena,
            bindings: Vec::new(),
            functions,
            called: Vec::new(),
            errors,
            roles: Vec::new(),
            reads: BTreeSet::new(),
            uses: BTreeSet::new(),
            constant_place: None,
            in_index: false,
            later: Vec::new(),
            findings: Findings::default(),
            bounds: Vec::new(),
            indeterminates: BTreeMap::new(),
            depth: 0,
            expansions: 0,
            unknown: Vec::new(),
        }
    }

    pub fn keep<T: Copy>(&self, part: T) -> &'a T {
        self.arena.alloc(part)
    }

    pub fn list<T: Copy>(&self, parts: impl AsRef<[T]>) -> &'a [T] {
        self.arena.alloc_slice_copy(parts.as_ref())
    }

    pub fn text(&self, text: impl Display) -> &'a str {
        self.arena.alloc_str(&text.to_string())
    }

    pub fn report(&mut self, place: impl Into<Extent>, message: impl Display) {
        self.errors.push(place.into().error(message));
    }

    /// Reports an error, and gives up on what is being checked.
    pub fn fail<T>(&mut self, place: impl Into<Extent>, message: impl Display) -> Option<T> {
        self.report(place, message);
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

    pub fn find(&self, name: &Ident) -> Option<&Binding<'a>> {
        self.bindings.iter().rfind(|binding| name == &binding.name)
    }

    /// The next slot, for a value that has no name in view.
    pub fn unnamed_slot(&mut self, role: Role) -> usize {
        self.roles.push(role);
        self.roles.len() - 1
    }

    /// Gives a name the next slot. A repeated name is an error, after which its shape is unknown.
    pub fn bind(&mut self, name: &Ident, role: Role, shape: impl FnOnce(usize) -> Option<Type>) -> usize {
        let slot = self.roles.len();
        let shape = match self.find(name).map(|earlier| earlier.role) {
            None => shape(slot),
            Some(earlier) => {
                let what = earlier.description();
                self.fail(name.span(), format!("`{name}` is already the name of {what}; choose another"))
            }
        };
        let reads = match role {
            Role::Indeterminate | Role::Param | Role::Variable => BTreeSet::from([slot]),
            Role::Size | Role::Let | Role::Function | Role::Parameter | Role::Index => BTreeSet::new(),
        };
        self.roles.push(role);
        self.bindings.push(Binding { reads, ..Binding::new(name, role, slot, shape) });
        slot
    }

    /// Also returns the slots that the work reads.
    pub fn reading<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, BTreeSet<usize>) {
        let before = std::mem::take(&mut self.reads);
        let result = work(self);
        let own = self.reads.clone();
        self.reads.extend(before);
        (result, own)
    }

    /// Forgets the names that the work binds.
    pub fn locally<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.bindings.len();
        let result = work(self);
        self.bindings.truncate(count);
        result
    }

    pub fn reads_variable(&self, reads: &BTreeSet<usize>) -> bool {
        reads.iter().any(|&slot| self.roles[slot] == Role::Variable)
    }

    pub fn name(&mut self, name: &Ident) -> Option<Typed<'a, Type>> {
        let Some(binding) = self.find(name) else {
            if name == "pi" {
                return Some(Typed {
                    term: Term::Number(std::f64::consts::PI),
                    shape: Type::Array(Array::scalar()),
                });
            }
            if name == "im" {
                return Some(Typed {
                    term: Term::Imaginary,
                    shape: Type::Array(Array::scalar().complex_if(true)),
                });
            }
            let hint = self.unknown_name_hint(name);
            return self.fail_once(name, format!("unknown name `{name}`; {hint}"));
        };
        let Binding { slot, role, .. } = *binding;
        if role == Role::Function {
            return self.fail(name.span(), format!("`{name}` is a function, and needs its arguments"));
        }
        let shape = binding.shape.clone();
        let reads = binding.reads.clone();
        if let Some(place) = self.constant_place
            && self.reads_variable(&reads)
        {
            let what = if role == Role::Variable { "is" } else { "depends on" };
            return self.fail(
                name.span(),
                format!("`{name}` {what} a variable, and {place} can use only params and numbers"),
            );
        }
        self.reads.extend(reads);
        self.uses.extend((role == Role::Let).then_some(slot));
        Some(Typed { term: Term::Slot(slot), shape: shape? })
    }

    fn unknown_name_hint(&self, name: &Ident) -> String {
        if self.later.iter().any(|later| name == later) {
            return "a `let` can be used only below itself, and not in a start or a size".into();
        }
        if let Some(advice) = advice_on_name(&name.to_string()) {
            return advice.into();
        }
        let is_whole = |binding: &Binding<'a>| matches!(&binding.shape, Some(Type::Array(array)) if array.whole.is_some());
        let fitting = self.bindings.iter().rev().filter(|binding| !self.in_index || is_whole(binding));
        let known = fitting.map(|binding| binding.name.as_str()).chain(["pi"]);
        match suggestion(&name.to_string(), known) {
            Some(hint) => hint,
            None if self.in_index => format!("use it in a param's shape, or add `{name}: usize` to `params`"),
            None => "declare it in `params` or `vars`, or with `let`".into(),
        }
    }
}
