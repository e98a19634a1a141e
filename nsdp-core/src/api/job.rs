//! The untyped work behind [`Solver`](super::Solver), so that none of it is compiled again for each model.

use std::time::Instant;

use nalgebra::DMatrix;

use super::solution::Record;
use super::timing::Timed;
use crate::model::data::Data;
use crate::model::syntax::Definition;
use crate::model::{Compiled, Inputs, build};
use crate::problem::Point;
use crate::solver::{self, Callback, Settings, Start};
use crate::{Error, Problem};

pub enum Source<'a> {
    Model { definition: &'static Definition, params: Vec<Data>, named: &'static [usize] },
    Problem(&'a dyn Problem),
}

/// A source that is ready to solve.
pub enum Built<'a> {
    Model(Box<Compiled>, &'static [usize]),
    Problem(&'a dyn Problem),
}

/// The fields of the typed variables, and of the typed duals.
pub type Fields = (Vec<Data>, Vec<Data>);

impl Built<'_> {
    pub fn problem(&self) -> &dyn Problem {
        match self {
            Self::Model(model, _) => &**model,
            Self::Problem(problem) => *problem,
        }
    }

    pub fn pack(&self, vars: &[Data]) -> Result<Vec<f64>, Error> {
        match (self, vars) {
            (Self::Model(model, _), _) => model.fields.pack_vars(vars),
            (Self::Problem(_), [Data::Matrix(x)]) => Ok(x.as_slice().to_vec()),
            (Self::Problem(_), _) => Ok(Vec::new()),
        }
    }

    pub fn unpack(&self, Point { x, duals }: &Point) -> Fields {
        match self {
            Self::Model(model, named) => (
                model.fields.unpack_vars(x),
                named.iter().map(|&k| model.fields.duals[k].read(duals)).collect(),
            ),
            Self::Problem(_) => {
                let duals = Data::List(duals.iter().cloned().map(Data::Matrix).collect());
                (vec![Data::Matrix(DMatrix::from_column_slice(x.len(), 1, x))], vec![duals])
            }
        }
    }
}

pub struct Job<'a> {
    pub source: Source<'a>,
    pub settings: Settings,
    pub vars: Option<Vec<Data>>,
    pub duals: Option<Vec<DMatrix<f64>>>,
    pub callback: Option<Box<Callback<'a>>>,
}

impl<'a> Job<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { source, settings: Settings::default(), vars: None, duals: None, callback: None }
    }

    pub fn build(&self, rates: Option<&[Data]>) -> Result<Built<'a>, Error> {
        Ok(match &self.source {
            Source::Problem(problem) => Built::Problem(*problem),
            Source::Model { definition, params, named } => {
                let inputs = Inputs { definition, params, rates, memory_limit: self.settings.memory_limit };
                Built::Model(Box::new(build(&inputs)?), named)
            }
        })
    }

    pub fn run(mut self) -> Result<(Record, Fields), Error> {
        let started = Instant::now();
        self.settings.check()?;
        let built = self.build(None)?;
        let start = Start { x: self.vars.map(|vars| built.pack(&vars)).transpose()?, duals: self.duals };
        let timed = Timed::new(built.problem(), started.elapsed());
        let outcome = solver::solve(&timed, &self.settings, start, self.callback.as_deref_mut(), started)?;
        let fields = built.unpack(&outcome.point);
        let names = match self.source {
            Source::Model { definition, .. } => definition.vars.iter().map(|var| var.name).collect(),
            Source::Problem(_) => vec!["x"],
        };
        Ok((Record::new(outcome, timed.timing(started), names, &fields.0), fields))
    }
}
