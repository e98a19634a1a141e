//! The untyped work behind [`Solver`](super::Solver), so that none of it is compiled again for each model.

use std::cell::Cell;

use nalgebra::DMatrix;

use super::edge::Edge;
use super::regimes::find_regimes;
use super::solution::{Record, abridge};
use crate::analysis::{Analysis, ConstraintState, Diagnosis, Rates};
use crate::budget::Budget;
use crate::error::Error;
use crate::model::data::Data;
use crate::model::syntax::Definition;
use crate::model::{
    Compiled, Coordinates, Inputs, ProofLayout, Regime, build, orthogonal_coordinates, start_alone,
};
use crate::problem::{Point, Problem};
use crate::solver::{Callback, Guess, Outcome, Settings};
use crate::status::Status;
use crate::strategy::{self, Attempt, Results, Subject, Timing};
use crate::system::focus::Focus;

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

    fn pack(&self, vars: &[Data], earlier: &[f64]) -> Result<Vec<f64>, Error> {
        match (self, vars) {
            (Self::Model(model, _), _) => model.pack(vars, earlier),
            (Self::Problem(_), [Data::Matrix(x)]) => Ok(x.as_slice().to_vec()),
            (Self::Problem(_), _) => Ok(Vec::new()),
        }
    }

    /// With `origin`, the point is a rate of change there.
    fn unpack(&self, point @ Point { x, duals }: &Point, origin: Option<&[f64]>) -> Fields {
        match self {
            Self::Model(model, named) => {
                Fields { vars: model.packing.unpack_vars(x), duals: model.duals(named, point, origin) }
            }
            Self::Problem(_) => Fields {
                vars: vec![Data::Matrix(DMatrix::from_column_slice(x.len(), 1, x))],
                duals: vec![Data::List(duals.iter().cloned().map(Data::Matrix).collect())],
            },
        }
    }
}

struct Analyzed<'a> {
    analysis: Analysis<'a>,
    edge: Option<Edge>,
    /// If the analysis is of the model in those.
    coordinates: Option<Coordinates>,
    regimes: Vec<Regime>,
    /// The constraints after so many are hidden.
    written: usize,
    proofs: Vec<ProofLayout>,
}

/// What the analysis changes in a model. See [`Inputs`].
#[derive(Clone, Copy, Default)]
pub struct Variant<'a> {
    rates: Option<&'a [Data]>,
    regimes: &'a [Regime],
    focus: &'a [Focus],
}

pub struct Job<'a> {
    pub source: Source<'a>,
    pub settings: Settings,
    pub vars: Option<Vec<Data>>,
    /// The point of a warm start.
    pub earlier: Option<Point>,
    pub callback: Option<Box<Callback<'a>>>,
    /// That of the proofs.
    width: Cell<usize>,
}

impl<'a> Job<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self {
            source,
            settings: Settings::default(),
            vars: None,
            earlier: None,
            callback: None,
            width: Cell::new(0),
        }
    }

    /// Starts the clock of one call.
    pub fn budget(&self) -> Result<Budget, Error> {
        self.settings.check()?;
        Ok(Budget::new(self.settings.limits))
    }

    pub fn build(&self, variant: Variant, budget: &Budget) -> Result<Built<'a>, Error> {
        Ok(match &self.source {
            Source::Problem(problem) => Built::Problem(*problem),
            Source::Model { definition, params, named } => Built::Model(
                Box::new(build(&self.vary(Inputs::new(definition, params), variant), budget)?),
                named,
            ),
        })
    }

    fn vary<'b>(&self, inputs: Inputs<'b>, Variant { rates, regimes, focus }: Variant<'b>) -> Inputs<'b> {
        Inputs { rates, regimes, focus, width: self.width.get(), ..inputs }
    }

    fn inputs<'b>(&'b self, variant: Variant<'b>) -> Option<Inputs<'b>> {
        let Source::Model { definition, params, .. } = &self.source else { return None };
        Some(self.vary(Inputs::new(definition, params), variant))
    }

    /// With proofs of the width that a point has, if there is one. The later models then have it too.
    fn build_for(&self, point: Option<&Point>, budget: &Budget) -> Result<Built<'a>, Error> {
        let mut built = self.build(Variant::default(), budget)?;
        if let (Built::Model(model, _), Some(inputs), Some(Point { x, .. })) =
            (&mut built, self.inputs(Variant::default()), point)
        {
            let widen = |model: &Compiled, inputs| {
                (model.has_sparse_proof() && model.own_start().len() < x.len())
                    .then(|| strategy::widened(model, inputs, budget).ok())?
            };
            let mut wider =
                std::iter::successors(widen(model, inputs), |(model, inputs)| widen(model, *inputs));
            if let Some((wider, inputs)) = wider.find(|(model, _)| model.own_start().len() == x.len()) {
                **model = wider;
                self.width.set(inputs.width);
            }
        }
        Ok(built)
    }

    fn record(&self, outcome: Outcome, attempts: Vec<Attempt>, timing: Timing, vars: &[Data]) -> Record {
        let names = match self.source {
            Source::Model { definition, .. } => definition.vars.iter().map(|var| var.name).collect(),
            Source::Problem(_) => vec!["x"],
        };
        Record { outcome, attempts, timing, shown: names.into_iter().zip(vars.iter().map(abridge)).collect() }
    }

    pub fn run(mut self) -> Result<(Record, Fields), Error> {
        let budget = self.budget()?;
        let mut built = match self.build_for(self.earlier.as_ref(), &budget) {
            Err(Error::NotSolved { status, reason }) => return self.unbuilt(status, reason, &budget),
            built => built?,
        };
        let (earlier, duals) = self.earlier.take().map(|Point { x, duals }| (x, duals)).unzip();
        let x = self.vars.take().map(|vars| built.pack(&vars, &earlier.unwrap_or_default())).transpose()?;
        let guess = Guess { x, duals, ..Guess::default() };
        let building = budget.elapsed();
        let mut callback = self.callback.take();
        let callback = callback.as_deref_mut();
        let Results { best, attempts, model_time } = match (&mut built, self.inputs(Variant::default())) {
            (Built::Model(model, named), Some(inputs)) => {
                budget.check_memory(model.bytes_of_proofs(named))?;
                strategy::solve_model(model, inputs, &self.settings, &budget, guess, callback)
            }
            _ => strategy::solve(Subject::Problem(built.problem()), &self.settings, &budget, guess, callback),
        }?;
        if let (Built::Model(model, _), true) = (&built, best.status.is_solved()) {
            model.check_dropped(&best.point.x, self.settings.tolerance)?;
        }
        let fields = built.unpack(&best.point, None);
        let timing = Timing { total: budget.elapsed(), model: building + model_time };
        Ok((self.record(best, attempts, timing, &fields.vars), fields))
    }

    /// The result of a run whose time ran out before its model was built: the start, and no more.
    fn unbuilt(mut self, status: Status, reason: String, budget: &Budget) -> Result<(Record, Fields), Error> {
        let vars = match (self.vars.take(), &self.source) {
            (None, Source::Model { definition, params, .. }) => {
                start_alone(&Inputs::new(definition, params), &budget.without_time_limit())?
            }
            (given, _) => given.unwrap_or_default(),
        };
        let timing = Timing { total: budget.elapsed(), model: budget.elapsed() };
        let (outcome, attempts) = (Outcome::unstarted(status, reason), vec![Attempt::unstarted(status)]);
        Ok((self.record(outcome, attempts, timing, &vars), Fields { vars, duals: Vec::new() }))
    }

    /// The analysis sees the constraint of a domain only if one binds.
    fn analyze<'b>(
        &self,
        vars: &[Data],
        outcome: &Outcome,
        budget: &'b Budget,
    ) -> Result<Analyzed<'b>, Error> {
        let Outcome { point: found, focus, .. } = outcome;
        let mut built = self.build_for(Some(found), budget)?;
        let x = built
            .pack(vars, &found.x)
            .map_err(|cause| Error::Analysis(format!("this is not a solution of this model: {cause}")))?;
        let mut point = Point { x, duals: found.duals.clone() };
        let mut regimes = Vec::new();
        let (mut written, mut proofs) = (usize::MAX, Vec::new());
        if let Built::Model(model, _) = &built {
            model.set_focus(focus);
            regimes = find_regimes(model, &mut point, &found.x, budget)?;
            (written, proofs) = (model.packing.written, model.packing.proofs.clone());
        }
        let variant = Variant { rates: None, regimes: &regimes, focus };
        if regimes.iter().any(|regime| *regime != Regime::Plain) {
            built = self.build(variant, budget)?;
        }
        let mut edge = None;
        if let (Some(inputs), Built::Model(model, _)) = (self.inputs(variant), &built)
            && model.has_domains()
        {
            let own = model.constraints();
            edge = Edge::find(&inputs, &point, own, budget)?;
            if edge.is_none() {
                point.duals.truncate(own);
            }
        }
        let mut coordinates = None;
        if let (Built::Model(model, _), None, true) = (&mut built, &edge, self.settings.may_reformulate()) {
            coordinates = orthogonal_coordinates(model, budget)
                .or_else(|| Coordinates::about_start(model, model.own_start()));
            if let Some(coordinates) = &coordinates {
                **model = coordinates.apply(model, budget)?;
                coordinates.to_own(&mut point.x);
            }
        }
        let analysis = match &edge {
            Some(edge) => Analysis::new(&edge.guarded, &point, &self.settings, budget)
                .map_err(|error| edge.blame(error)),
            None => Analysis::new(built.problem(), &point, &self.settings, budget),
        };
        Ok(Analyzed { analysis: analysis?, edge, coordinates, regimes, written, proofs })
    }

    pub fn diagnose(&self, vars: &[Data], found: &Outcome) -> Result<Diagnosis, Error> {
        let budget = self.budget()?;
        let Analyzed { analysis, written, proofs, .. } = self.analyze(vars, found, &budget)?;
        let mut diagnosis = analysis.diagnosis()?;
        let all = diagnosis.constraints.clone();
        diagnosis.constraints.truncate(written);
        for ProofLayout { stated, own, .. } in proofs.iter().rev() {
            let blocks = own.blocks.iter().map(|&(requirement, _)| &all[requirement]);
            diagnosis.constraints.insert(stated.position, ConstraintState::of_blocks(&stated.name, blocks));
        }
        Ok(diagnosis)
    }

    /// The rates of the objective and of the point, for these rates of the params, and why the latter are unknown.
    pub fn sensitivity(
        &self,
        vars: &[Data],
        found: &Outcome,
        rates: &[Data],
    ) -> Result<(f64, Fields, Option<String>), Error> {
        let (budget, variant) =
            (self.budget()?, Variant { rates: Some(rates), regimes: &[], focus: &found.focus });
        let mut extended = self.build(variant, &budget)?;
        let Analyzed { analysis, edge, coordinates, regimes, proofs, .. } =
            self.analyze(vars, found, &budget)?;
        if self.width.get() > 0 {
            extended = self.build(variant, &budget)?;
        }
        if matches!(&extended, Built::Model(model, _) if model.hidden.len() != regimes.len()) {
            return Err(Error::Analysis(
                "the change brings in a nonsmooth term that these params leave out, by a factor of zero or by making it equal to another".into(),
            ));
        }
        if let Built::Model(model, _) = &extended
            && !model.packing.proofs.iter().map(ProofLayout::bases).eq(proofs.iter().map(ProofLayout::bases))
        {
            return Err(Error::Analysis(
                "the change gives a sum of squares a term that these params leave out; add a little of it to them".into(),
            ));
        }
        let variant = Variant { regimes: &regimes, ..variant };
        if !regimes.is_empty() {
            extended = self.build(variant, &budget)?;
        }
        let Rates { objective, point: mut rates, mut doubt } = match edge.zip(self.inputs(variant)) {
            Some((edge, inputs)) => edge
                .extended(&inputs, &budget)
                .and_then(|guarded| analysis.sensitivity(&guarded))
                .map_err(|error| edge.blame(error))?,
            None => match (&extended, &coordinates) {
                (Built::Model(model, _), Some(coordinates)) => {
                    analysis.sensitivity(&coordinates.apply(model, &budget)?)?
                }
                _ => analysis.sensitivity(extended.problem())?,
            },
        };
        let mut origin = analysis.solution().to_vec();
        if let Some(coordinates) = coordinates {
            coordinates.to_model(&mut origin);
            coordinates.change_to_model(&mut rates.x);
        }
        // The row of a peak has its slope, but only a part of its curvature.
        if found.focus.iter().any(|focus| focus.anchors.iter().any(Option::is_some)) {
            doubt.get_or_insert("the model has an H-infinity norm".into());
        }
        if doubt.is_some() {
            rates.x.fill(f64::NAN);
            rates.duals.iter_mut().for_each(|dual| dual.fill(f64::NAN));
        }
        Ok((objective, extended.unpack(&rates, Some(&origin)), doubt))
    }
}
