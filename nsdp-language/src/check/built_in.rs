//! Finds the built-in function that a name means.

use nsdp_syntax::{Control, Elementary, Nonsmooth, Operation, Parameter, Symbolic, Traits};
use proc_macro2::Ident;
use syn::Path;
use syn::ext::IdentExt;

use super::shape_rule;

/// What a model calls the functions of its `use fn`s.
pub fn user_names(functions: &[Path]) -> impl Iterator<Item = Ident> {
    functions.iter().filter_map(|path| Some(path.segments.last()?.ident.unraw()))
}

#[derive(Clone, Copy)]
pub enum BuiltIn {
    Each(Elementary),
    Call(Operation),
    Nonsmooth(Nonsmooth),
    Control(Control),
    Symbolic(Symbolic),
}

impl BuiltIn {
    pub fn all() -> impl Iterator<Item = Self> {
        let elementary = Elementary::ALL.iter().copied().map(Self::Each);
        let nonsmooth = Nonsmooth::ALL.iter().copied().map(Self::Nonsmooth);
        let symbolic = Symbolic::ALL.iter().copied().map(Self::Symbolic);
        let control = Control::ALL.iter().copied().map(Self::Control);
        elementary
            .chain(Operation::ALL.iter().copied().map(Self::Call))
            .chain(nonsmooth)
            .chain(symbolic)
            .chain(control)
    }

    /// Unless one of the user's `functions` has that name. Of two that share it, the one that takes so many arguments.
    pub fn named(name: &Ident, arguments: usize, functions: &[Path]) -> Option<Self> {
        let named = Self::all().filter(|function| name == function.name());
        let function = named.min_by_key(|function| function.parameters().len() != arguments);
        function.filter(|_| !user_names(functions).any(|known| known == *name))
    }

    /// Whether a call means a built-in function although a `let` has its name. A method does, so that a
    /// function `h` does not change `A.h()`.
    pub fn prevails(name: &Ident, is_method: bool, functions: &[Path]) -> bool {
        // A model may have defined these for itself, and called them as methods, before they were built in.
        let yields = |function: Self| {
            matches!(function, Self::Call(Operation::Prod | Operation::Atan2 | Operation::MatrixPower))
                || function.is_of_systems()
        };
        is_method && Self::named(name, 1, functions).is_some_and(|function| !yields(function))
    }

    /// Whether it belongs to control design.
    pub fn is_of_systems(self) -> bool {
        matches!(self, Self::Control(_))
            || matches!(self, Self::Nonsmooth(function) if function.is_of_system())
    }

    pub fn name<'n>(self) -> &'n str {
        match self {
            Self::Each(function) => function.name(),
            Self::Call(operation) => operation.name(),
            Self::Nonsmooth(function) => function.name(),
            Self::Control(function) => function.name(),
            Self::Symbolic(function) => function.name(),
        }
    }

    pub fn parameters(self) -> &'static [Parameter] {
        match self {
            Self::Each(function) => function.parameters(),
            Self::Call(operation) => operation.parameters(),
            Self::Nonsmooth(function) => function.parameters(),
            Self::Control(function) => function.parameters(),
            Self::Symbolic(function) => function.parameters(),
        }
    }

    pub fn traits(self) -> Traits {
        match self {
            Self::Each(function) => function.traits(),
            Self::Call(operation) => operation.traits(),
            Self::Nonsmooth(function) => function.traits(),
            Self::Control(function) => function.traits(),
            Self::Symbolic(function) => function.traits(),
        }
    }

    pub fn takes_polynomial(self, argument: usize) -> bool {
        match self {
            Self::Each(_) | Self::Nonsmooth(_) | Self::Control(_) => false,
            Self::Call(operation) => shape_rule::takes_polynomial(operation, argument),
            Self::Symbolic(_) => true,
        }
    }

    pub fn usage(self) -> String {
        let form = |function: Self| {
            let names: Vec<_> = function.parameters().iter().map(|parameter| parameter.name).collect();
            let count = match names.len() {
                1 => "one argument".into(),
                2 => "two arguments".into(),
                count => format!("{count} arguments"),
            };
            format!("{count}: `{}({})`", self.name(), names.join(", "))
        };
        let forms: Vec<_> = Self::all().filter(|other| other.name() == self.name()).map(form).collect();
        format!("`{}` takes {}", self.name(), forms.join(", or "))
    }
}

#[cfg(test)]
mod tests {
    use super::BuiltIn;
    use crate::check::hints::advice;

    #[test]
    fn each_name_has_one_meaning() {
        let call = |function: BuiltIn| (function.name(), function.parameters().len());
        for own @ (name, _) in BuiltIn::all().map(call) {
            assert_eq!(BuiltIn::all().filter(|&function| call(function) == own).count(), 1, "{name}");
            assert_eq!(advice(name), None, "{name}");
        }
    }
}
