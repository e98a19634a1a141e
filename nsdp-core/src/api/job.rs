//! The untyped work behind [`Solver`](super::Solver), so that none of it is compiled again for each model.

use nalgebra::DMatrix;

use super::attempt::Attempt;
use super::edge::Edge;
use super::restarts::{Results, solve_from_several_starts};
use super::run::Subject;
use super::solution::Record;
use super::timing::Timing;
use crate::analysis::{Analysis, Diagnosis};
use crate::budget::Budget;
use crate::error::Error;
use crate::model::data::Data;
use crate::model::syntax::Definition;
use crate::model::{Compiled, Inputs, build, start_alone};
use crate::problem::{Point, Problem};
use crate::solver::{Callback, Outcome, Settings, Start};
use crate::status::Status;

pub enum Source<'a> {
    Model { definition: &'static Definition, params: Vec<Data>, named: &'static [usize] },
    Problem(&'a dyn Problem),
}

/// A source that is ready to solve.
pub enum Built<'a> {
    Model(Box<Compiled>, &'static [usize]),
    Problem(&'a dyn Problem),
}

/// The fields of the typed variables and of the typed duals.
pub struct Fields {
    pub vars: Vec<Data>,
    pub duals: Vec<Data>,
}

impl Built<'_> {
    pub fn problem(&self) -> &dyn Problem {
        match self {
            Self::Model(model, _) => &**model,
            Self::Problem(problem) => *problem,
        }
    }

    /// For a model whose functions have domains: how many constraints it has of its own.
    fn constraints_beside_domains(&self) -> Option<usize> {
        match self {
            Self::Model(model, _) if model.has_domains() => Some(model.constraints()),
            _ => None,
        }
    }

    fn pack(&self, vars: &[Data]) -> Result<Vec<f64>, Error> {
        match (self, vars) {
            (Self::Model(model, _), _) => model.packing.pack_vars(vars),
            (Self::Problem(_), [Data::Matrix(x)]) => Ok(x.as_slice().to_vec()),
            (Self::Problem(_), _) => Ok(Vec::new()),
        }
    }

    fn unpack(&self, Point { x, duals }: &Point) -> Fields {
        match self {
            Self::Model(model, named) => Fields {
                vars: model.packing.unpack_vars(x),
                duals: named.iter().map(|&k| model.packing.duals[k].read(duals)).collect(),
            },
            Self::Problem(_) => Fields {
                vars: vec![Data::Matrix(DMatrix::from_column_slice(x.len(), 1, x))],
                duals: vec![Data::List(duals.iter().cloned().map(Data::Matrix).collect())],
            },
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

    /// Starts the clock of one call.
    pub fn budget(&self) -> Result<Budget, Error> {
        self.settings.check()?;
        Ok(Budget::new(self.settings.limits))
    }

    pub fn build(&self, rates: Option<&[Data]>, budget: &Budget) -> Result<Built<'a>, Error> {
        Ok(match &self.source {
            Source::Problem(problem) => Built::Problem(*problem),
            Source::Model { definition, params, named } => {
                Built::Model(Box::new(build(&Inputs { definition, params, rates }, budget)?), named)
            }
        })
    }

    fn inputs<'b>(&'b self, rates: Option<&'b [Data]>) -> Option<Inputs<'b>> {
        let Source::Model { definition, params, .. } = &self.source else { return None };
        Some(Inputs { definition, params, rates })
    }

    fn record(&self, outcome: Outcome, attempts: Vec<Attempt>, timing: Timing, vars: &[Data]) -> Record {
        let names = match self.source {
            Source::Model { definition, .. } => definition.vars.iter().map(|var| var.name).collect(),
            Source::Problem(_) => vec!["x"],
        };
        Record::new(outcome, attempts, timing, names, vars)
    }

    pub fn run(mut self) -> Result<(Record, Fields), Error> {
        let budget = self.budget()?;
        let built = match self.build(None, &budget) {
            Err(Error::NotSolved { status, reason }) => return self.unbuilt(status, reason, &budget),
            built => built?,
        };
        let start = Start {
            x: self.vars.take().map(|vars| built.pack(&vars)).transpose()?,
            duals: self.duals.take(),
            ..Start::default()
        };
        let building = budget.elapsed();
        let mut callback = self.callback.take();
        let callback = callback.as_deref_mut();
        let subject = match (&built, self.inputs(None)) {
            (Built::Model(model, _), Some(inputs)) => Subject::Model(model, inputs),
            _ => Subject::Problem(built.problem()),
        };
        let Results { best, attempts, model_time } = if self.settings.restarts > 0 {
            solve_from_several_starts(subject, &self.settings, &budget, start, callback)?
        } else {
            let (best, model_time) = subject.solve(&self.settings, &budget, start, callback)?;
            Results { attempts: vec![Attempt::of(&best)], best, model_time }
        };
        let fields = built.unpack(&best.point);
        let timing = Timing { total: budget.elapsed(), model: building + model_time };
        Ok((self.record(best, attempts, timing, &fields.vars), fields))
    }

    /// The result of a run whose time ran out before its model was built: the start, and no more.
    fn unbuilt(mut self, status: Status, reason: String, budget: &Budget) -> Result<(Record, Fields), Error> {
        let vars = match (self.vars.take(), &self.source) {
            (None, Source::Model { definition, params, .. }) => {
                start_alone(&Inputs { definition, params, rates: None }, &budget.without_time_limit())?
            }
            (given, _) => given.unwrap_or_default(),
        };
        let timing = Timing { total: budget.elapsed(), model: budget.elapsed() };
        Ok((
            self.record(Outcome::unstarted(status, reason), vec![Attempt::unstarted(status)], timing, &vars),
            Fields { vars, duals: Vec::new() },
        ))
    }

    /// The analysis sees a hidden constraint only if one binds.
    fn analyze<'b>(
        &self,
        vars: &[Data],
        duals: &[DMatrix<f64>],
        budget: &'b Budget,
    ) -> Result<(Analysis<'b>, Option<Edge>), Error> {
        let built = self.build(None, budget)?;
        let x = built
            .pack(vars)
            .map_err(|cause| Error::Analysis(format!("this is not a solution of this model: {cause}")))?;
        let mut point = Point { x, duals: duals.to_vec() };
        if let Some((inputs, written)) = self.inputs(None).zip(built.constraints_beside_domains()) {
            if let Some(edge) = Edge::find(&inputs, &point, written, budget)? {
                let analysis = Analysis::new(&edge.guarded, &point, &self.settings, budget);
                return Ok((analysis.map_err(|error| edge.blame(error))?, Some(edge)));
            }
            point.duals.truncate(written);
        }
        Ok((Analysis::new(built.problem(), &point, &self.settings, budget)?, None))
    }

    pub fn diagnose(&self, vars: &[Data], duals: &[DMatrix<f64>]) -> Result<Diagnosis, Error> {
        let budget = self.budget()?;
        let (analysis, edge) = self.analyze(vars, duals, &budget)?;
        let mut diagnosis = analysis.diagnosis()?;
        if let Some(edge) = edge {
            diagnosis.constraints.truncate(edge.written);
        }
        Ok(diagnosis)
    }

    /// The rates of the objective and of the point, for these rates of the params.
    pub fn sensitivity(
        &self,
        vars: &[Data],
        duals: &[DMatrix<f64>],
        rates: &[Data],
    ) -> Result<(f64, Fields), Error> {
        let budget = self.budget()?;
        let extended = self.build(Some(rates), &budget)?;
        let (analysis, edge) = self.analyze(vars, duals, &budget)?;
        let (objective, rates) = match edge.zip(self.inputs(Some(rates))) {
            Some((edge, inputs)) => edge
                .extended(&inputs, &budget)
                .and_then(|guarded| analysis.sensitivity(&guarded))
                .map_err(|error| edge.blame(error))?,
            None => analysis.sensitivity(extended.problem())?,
        };
        Ok((objective, extended.unpack(&rates)))
    }
}
