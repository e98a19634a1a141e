//! Models from text, for the tests that compare the checker, the core and the table of functions.

use nalgebra::DMatrix;
use nsdp_syntax::{Argument, Parameter};

use super::build::{Inputs, declare};
use super::data::Data;
use super::interpret::evaluate::Scope;
use super::syntax::{Definition, Domain, Elementary, Nonsmooth, Operation, Traits};
use crate::budget::Budget;
use crate::error::Error;
use crate::random::Random;

/// The tree of a model with this body, and the checker's errors.
pub fn check(body: &str) -> (&'static Definition, Vec<String>) {
    let tokens = format!("struct Model {{ {body} }}").parse().unwrap();
    let plan = Box::leak(Box::new(nsdp_language::parse(tokens).unwrap().unwrap())).check();
    let tree = plan.definition;
    let definition = Definition {
        slots: tree.slots,
        sizes: tree.sizes,
        indeterminates: tree.indeterminates,
        params: tree.params,
        vars: tree.vars,
        functions: &[],
        lets: tree.lets,
        output_lets: tree.output_lets,
        outputs: tree.outputs,
        objective: tree.objective,
        maximize: tree.maximize,
        constraints: tree.constraints,
    };
    (Box::leak(Box::new(definition)), plan.errors.iter().map(ToString::to_string).collect())
}

pub fn number(value: f64) -> Data {
    Data::Matrix(DMatrix::from_element(1, 1, value))
}

/// The real value of a model's only `let`, with NaN where a variable enters.
pub fn value_of_let(definition: &'static Definition, params: &[Data]) -> Result<DMatrix<f64>, Error> {
    let mut scope = Scope::new(definition, &Budget::default());
    declare(&Inputs::new(definition, params), &mut scope).unwrap();
    let value = scope.real(&definition.lets[0].value).map_err(|fault| fault.within("the `let`"))?;
    let grid = value.matrix(&scope.graph);
    Ok(DMatrix::from_fn(grid.rows, grid.columns, |i, j| grid.at(i, j).as_constant().unwrap_or(f64::NAN)))
}

pub fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.bits() as usize % choices.len()]
}

/// A line of the table.
#[derive(Clone, Copy)]
pub struct BuiltIn {
    pub name: &'static str,
    parameters: &'static [Parameter],
    pub traits: Traits,
}

impl BuiltIn {
    /// All that take numbers.
    pub fn all() -> Vec<Self> {
        macro_rules! lines {
            ($kind:ident) => {
                $kind::ALL.iter().map(|f| Self {
                    name: f.name(),
                    parameters: f.parameters(),
                    traits: f.traits(),
                })
            };
        }
        let all = lines!(Elementary).chain(lines!(Operation)).chain(lines!(Nonsmooth));
        all.filter(|function| function.traits.domain != Domain::Stable).collect()
    }

    /// A call of it, with other arguments that suit a matrix of order 4.
    pub fn call(self, a: &str, b: &str) -> String {
        let spell = |(k, Parameter { name, kind }): (usize, &Parameter)| match (kind, *name) {
            (Argument::Array, "k") => "3".into(),
            (Argument::Array, "p") => "1.5".into(),
            (Argument::Array | Argument::System, _) => [a, b][k].into(),
            (Argument::Arrays, _) => format!("{a}, {b}"),
            (Argument::Size, "rows") => "2".into(),
            (Argument::Size, _) => "8".into(),
            (Argument::Sizes, "orders") => "[2, 2]".into(),
            (Argument::Sizes, _) => "0".into(),
        };
        let arguments: Vec<String> = self.parameters.iter().enumerate().map(spell).collect();
        format!("{}({})", self.name, arguments.join(", "))
    }
}
