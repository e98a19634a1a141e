//! The global method for nonlinear problems: a filter line search, with μ chosen by Mehrotra's
//! probe while the steps are regular, and held until the point is central while they are not.
//!
//! `docs/method.md` has a diagram of its modes.

use super::filter::{Filter, FilterTest};
use super::interface::{Halt, Method, REFINED_SHARE, least_mu};
use super::line_search::{CORRECTIONS, LineSearch, MOST_TRIALS, retreat};
use super::predictor_corrector::probe;
use super::projection::{Judgement, Projection, Watchdog};
use super::proximal::{Proximal, barrier};
use super::saddle::{ESCAPE_LENGTHS, Escape};
use crate::linalg::vector::scale;
use crate::solver::cause::Cause;
use crate::solver::engine::Engine;
use crate::solver::form::Role;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::iteration::Taken;
use crate::solver::newton::{Convexify, Factorized};
use crate::solver::rules::{CENTRALITY, ProximalWeights};
use crate::solver::termination::Errors;

/// Tuning: a central point's μ is followed by this share of it, as in Ipopt.
const REDUCTION: f64 = 0.2;
/// Tuning: Mehrotra's probe cuts μ to no less than this share of <S, Z> / p.
const LEAST_PROBED_SHARE: f64 = 1e-3;
/// Tuning: a shift of more than so many times μ counts as large.
const LARGE_SHIFT: f64 = 10.0;
/// Tuning: the most times that μ falls while the leaders wait.
const OPENING_ROUNDS: usize = 15;
/// Tuning: at a central point, negative curvature is followed if it gains this share of μ.
const SADDLE_GAIN: f64 = 0.1;

/// Tuning: so many trials of the line search come before a watchdog step.
const TRIALS_BEFORE_WATCHDOG: usize = 2;
/// Tuning: after a step shorter than this, the damping does not fall.
const SHORT_STEP: f64 = 0.1;
/// Tuning: a trust-region rule. An accepted watchdog step divides the damping by this.
const DAMPING_DECAY: f64 = 4.0;
/// Tuning: a rejected one multiplies it by this, and brings it up to μ.
const DAMPING_GROWTH: f64 = 8.0;
/// Tuning: below this share of μ it is dropped.
const LEAST_DAMPING: f64 = 4e-3;

/// Tuning: a step to a point with no derivative, as a norm has none at zero, is cut to this share.
const SHORT_OF_KINK: f64 = 0.99;
/// Tuning: steps shorter than this are counted.
const TINY_STEP: f64 = 1e-2;
/// Tuning: so many in a row call for restoration, at an infeasible point.
const MOST_TINY_STEPS: usize = 8;

/// What the next step is.
enum Mode {
    /// The first: as `Regular` or `Cautious`, by the rules.
    Start,
    /// A large first μ would lead the leaders astray. So they are held, while μ falls to the size
    /// of the objective in at most so many more rounds.
    Opening(Projection, usize),
    /// The latest step was long, with neither a shift nor backtracking, so μ may fall at once.
    Regular,
    /// μ is held until the point is central.
    Cautious,
    /// The point returns to the valley's floor, off which ∇²L looks far less convex than it is.
    Projecting(Projection),
    /// The same after a watchdog step, which is judged at the end.
    Watching(Projection, Watchdog),
    LeavingSaddle(Escape),
}

/// How the steps treat the leaders.
#[derive(Clone, Copy, PartialEq)]
enum Leaders {
    /// They move as any variable does.
    Free,
    /// They move, and are held during the projections between their steps.
    Projected,
    Held,
}

/// The next mode, and the lengths of the step that was taken.
type Transition = (Mode, Lengths);

pub struct Adaptive {
    mode: Mode,
    mu: f64,
    tolerance: f64,
    /// What `Mode::Start` acts as.
    starts_regular: bool,
    /// Whether μ may ever fall before the point is central.
    may_probe: bool,
    leaders: Leaders,
    /// The least δ of the next Newton matrix, which acts as a trust region.
    damping: f64,
    tiny_steps: usize,
    proximal: Option<Proximal>,
    filter: Filter,
    line_search: LineSearch,
    predictor: Step,
    step: Step,
    /// That of the barrier function along the step.
    slope: f64,
}

impl Adaptive {
    fn new(engine: &Engine, mu: f64, weights: Option<ProximalWeights>, tolerance: f64) -> Self {
        let layout = engine.layout();
        let has_followers = layout.equalities == 0 && layout.roles.contains(&Role::Follower);
        Self {
            mode: Mode::Start,
            mu,
            tolerance,
            starts_regular: !layout.rules.stays_inside,
            may_probe: layout.degree > 0.0,
            leaders: if has_followers { Leaders::Projected } else { Leaders::Free },
            damping: 0.0,
            tiny_steps: 0,
            proximal: weights.map(|weights| Proximal::new(layout, &engine.point().x, weights)),
            filter: Filter::new(engine.point().infeasibility()),
            line_search: LineSearch::new(layout, CORRECTIONS),
            predictor: Step::new(layout),
            step: Step::new(layout),
            slope: 0.0,
        }
    }

    pub fn for_objective(engine: &Engine, mu: f64, tolerance: f64) -> Self {
        let method = Self::new(engine, mu, engine.layout().rules.proximal, tolerance);
        if method.can_project(engine) {
            return Self { mode: Mode::Opening(Projection::default(), OPENING_ROUNDS), ..method };
        }
        method
    }

    /// For the problem of least violation, whose path is followed closely if it is curved.
    pub fn for_feasibility(engine: &Engine, mu: f64, weights: ProximalWeights, tolerance: f64) -> Self {
        let method = Self::new(engine, mu, Some(weights), tolerance);
        Self { may_probe: method.may_probe && method.starts_regular, ..method }
    }

    pub fn holding_leaders(self) -> Self {
        Self { leaders: Leaders::Held, ..self }
    }

    fn can_project(&self, engine: &Engine) -> bool {
        self.leaders == Leaders::Projected && engine.has_no_slack()
    }

    fn set_mu(&mut self, engine: &Engine, mu: f64) {
        self.mu = mu;
        if let Some(proximal) = &mut self.proximal {
            proximal.widen(engine.layout(), &engine.point().x);
            self.filter.clear();
        }
    }

    fn majorise(&mut self, engine: &Engine) {
        if let Some(proximal) = &mut self.proximal {
            proximal.majorise(engine.layout(), &engine.point().x);
        }
    }

    fn project(&mut self, engine: &mut Engine, projection: Projection) -> Transition {
        self.majorise(engine);
        let (rest, lengths) =
            projection.step(engine, barrier(self.proximal.as_ref(), self.mu), &mut self.step);
        (rest.map_or(Mode::Cautious, Mode::Projecting), lengths)
    }

    fn open(&mut self, engine: &mut Engine, projection: Projection, rounds: usize) -> Transition {
        let (mode, lengths) = self.project(engine, projection);
        if let Mode::Projecting(rest) = mode {
            return (Mode::Opening(rest, rounds), lengths);
        }
        let gap = self.mu * engine.layout().degree;
        if rounds > 0 && gap > 0.5 * engine.point().objective.abs().max(1.0) {
            self.set_mu(engine, REDUCTION * self.mu);
            return (Mode::Opening(Projection::default(), rounds - 1), lengths);
        }
        (Mode::Cautious, lengths)
    }

    /// The proximal term stays as it was, so that the two barrier values can be compared.
    fn watch(&mut self, engine: &mut Engine, projection: Projection, watchdog: Watchdog) -> Transition {
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        let (rest, lengths) = projection.step(engine, barrier, &mut self.step);
        if let Some(rest) = rest {
            return (Mode::Watching(rest, watchdog), lengths);
        }
        self.damping = match watchdog.judge(engine, barrier) {
            Judgement::Accepted if self.damping > LEAST_DAMPING * self.mu => self.damping / DAMPING_DECAY,
            Judgement::Accepted => 0.0,
            Judgement::Rejected => (DAMPING_GROWTH * self.damping).max(self.mu),
        };
        (Mode::Cautious, lengths)
    }

    fn leave_saddle(
        &mut self,
        engine: &mut Engine,
        errors: &Errors,
        escape: Escape,
    ) -> Result<Transition, Halt> {
        let Ok(mu) = escape.take(engine) else { return self.descend(engine, errors, false) };
        self.set_mu(engine, self.mu.max(mu));
        self.filter.clear();
        Ok((Mode::Cautious, ESCAPE_LENGTHS))
    }

    /// Finds the step and its slope.
    fn aim(&mut self, engine: &mut Engine, with_predictor: bool) -> Result<(), Cause> {
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        engine.direction(barrier, with_predictor.then_some(&self.predictor), &mut self.step)?;
        engine.refine(barrier, REFINED_SHARE * self.tolerance, &mut self.step);
        self.slope = engine.slope(barrier, &self.step);
        Ok(())
    }

    /// By the Newton decrement, which no scaling of the variables affects.
    fn is_central(&self, engine: &Engine, factorized: Factorized) -> bool {
        let layout = engine.layout();
        let is_shifted = factorized.delta > LARGE_SHIFT * self.mu;
        let centrality = if is_shifted { layout.rules.shifted_centrality } else { CENTRALITY };
        self.slope.abs() <= centrality * self.mu * layout.degree.max(1.0).sqrt()
    }

    /// Chooses μ, and takes a Newton step in all the variables.
    fn descend(
        &mut self,
        engine: &mut Engine,
        errors: &Errors,
        mut is_bold: bool,
    ) -> Result<Transition, Halt> {
        self.majorise(engine);
        let convexify =
            if self.leaders == Leaders::Held { Convexify::Hold } else { Convexify::AtLeast(self.damping) };
        let factorized = engine.factorize(barrier(self.proximal.as_ref(), self.mu), convexify)?;
        let floor = least_mu(engine, errors, self.tolerance).min(self.mu);
        let is_feasible = errors.primal <= self.tolerance;
        if is_bold && self.may_probe && factorized.delta == 0.0 {
            let least = engine.mean_complementarity() * LEAST_PROBED_SHARE;
            let mu = probe(engine, &mut self.predictor)?;
            self.set_mu(engine, mu.max(least).max(floor));
            self.aim(engine, true)?;
            // Mehrotra's term is only a guess, whereas the plain step is a descent direction.
            if self.slope < 0.0 || !is_feasible {
                if let Ok(found) = self.search(engine, is_bold, 1) {
                    return self.accept(engine, factorized, found, is_feasible);
                }
                is_bold = false;
            }
            self.aim(engine, false)?;
        } else {
            self.aim(engine, false)?;
            if self.is_central(engine, factorized) {
                if self.escapes(engine, factorized) {
                    return Ok((Mode::Cautious, ESCAPE_LENGTHS));
                }
                self.set_mu(engine, (REDUCTION * self.mu).max(floor));
                self.aim(engine, false)?;
            }
        }
        self.advance(engine, factorized, is_bold, is_feasible)
    }

    /// At a central point: follows negative curvature, if that gains more than the step would.
    fn escapes(&mut self, engine: &mut Engine, factorized: Factorized) -> bool {
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        let least = self.slope.abs().max(SADDLE_GAIN * self.mu);
        let escape = Escape::search(engine, factorized, barrier, &mut self.line_search, &mut self.predictor);
        let has_left = escape.is_some_and(|escape| escape.decrease > least && escape.take(engine).is_ok());
        if has_left {
            self.filter.clear();
        }
        has_left
    }

    /// Takes the step that `aim` found: by a short search, else as a watchdog step, else by a long search.
    fn advance(
        &mut self,
        engine: &mut Engine,
        factorized: Factorized,
        is_bold: bool,
        is_feasible: bool,
    ) -> Result<Transition, Halt> {
        if self.can_project(engine) && self.slope < 0.0 {
            if let Ok(found) = self.search(engine, is_bold, TRIALS_BEFORE_WATCHDOG) {
                return self.accept(engine, factorized, found, is_feasible);
            }
            let barrier = barrier(self.proximal.as_ref(), self.mu);
            if let Ok((watchdog, lengths)) = Watchdog::step(engine, barrier, &self.step) {
                self.damping = factorized.delta;
                return Ok((Mode::Watching(Projection::default(), watchdog), lengths));
            }
        }
        match self.search(engine, is_bold, MOST_TRIALS) {
            Ok(found) => self.accept(engine, factorized, found, is_feasible),
            Err(cause) if is_feasible => Err(cause.into()),
            Err(_) => Err(Halt::NeedsRestoration),
        }
    }

    /// Leaves a whole trial point that the filter accepts.
    fn search(&mut self, engine: &mut Engine, is_bold: bool, trials: usize) -> Result<Found, Cause> {
        let rules = engine.layout().rules;
        let longest = engine.step_lengths(&self.step, (rules.boundary_fraction)(self.mu, is_bold));
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        let mut test = FilterTest { filter: &mut self.filter, barrier, slope: self.slope };
        let primal = self.line_search.search(engine, &self.step, longest.primal, trials, &mut test)?;
        let dual = retreat(longest.dual, |alpha| engine.try_duals(&self.step, alpha))?;
        let is_long = primal == longest.primal && longest.shorter() >= rules.least_regular_step;
        Ok(Found { lengths: Lengths { primal, dual }, is_long })
    }

    fn accept(
        &mut self,
        engine: &mut Engine,
        Factorized { delta }: Factorized,
        Found { lengths, is_long }: Found,
        is_feasible: bool,
    ) -> Result<Transition, Halt> {
        let could_project = self.can_project(engine);
        if engine.accept_trial().is_err() {
            scale(&mut self.step.x, SHORT_OF_KINK);
            scale(&mut self.step.s, SHORT_OF_KINK);
            self.slope *= SHORT_OF_KINK;
            self.search(engine, false, MOST_TRIALS)?;
            engine.accept_trial()?;
        }
        self.damping = if could_project && lengths.primal < SHORT_STEP { delta } else { 0.0 };
        self.tiny_steps = if lengths.primal < TINY_STEP { self.tiny_steps + 1 } else { 0 };
        if self.tiny_steps >= MOST_TINY_STEPS && !is_feasible {
            return Err(Halt::NeedsRestoration);
        }
        let mode = if could_project && delta > self.mu {
            Mode::Projecting(Projection::default())
        } else if is_long && delta == 0.0 {
            Mode::Regular
        } else {
            Mode::Cautious
        };
        Ok((mode, lengths))
    }
}

/// A trial point that the line search accepted.
struct Found {
    lengths: Lengths,
    /// Whether it was the first that was tried, and far enough to count as regular.
    is_long: bool,
}

impl Method for Adaptive {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Halt> {
        let (mode, lengths) = match std::mem::replace(&mut self.mode, Mode::Cautious) {
            Mode::Start => self.descend(engine, errors, self.starts_regular)?,
            Mode::Opening(projection, rounds) => self.open(engine, projection, rounds),
            Mode::Regular => self.descend(engine, errors, true)?,
            Mode::Cautious => self.descend(engine, errors, false)?,
            Mode::Projecting(projection) => self.project(engine, projection),
            Mode::Watching(projection, watchdog) => self.watch(engine, projection, watchdog),
            Mode::LeavingSaddle(escape) => self.leave_saddle(engine, errors, escape)?,
        };
        self.mode = mode;
        Ok(Taken::new(self.mu, lengths))
    }

    /// A matrix of all the variables that needed no shift has already shown that there is none.
    fn sees_negative_curvature(&mut self, engine: &mut Engine) -> bool {
        let is_unchecked = matches!(self.mode, Mode::Start)
            || self.leaders == Leaders::Projected
            || engine.latest_shift() > 0.0;
        if !is_unchecked {
            return false;
        }
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        let found =
            Escape::at_kkt_point(engine, barrier, self.tolerance, &mut self.line_search, &mut self.step);
        let Some(escape) = found else { return false };
        self.mode = Mode::LeavingSaddle(escape);
        true
    }

    fn is_regular(&self) -> bool {
        match self.mode {
            Mode::Start => self.starts_regular,
            Mode::Regular => true,
            Mode::Opening(..)
            | Mode::Cautious
            | Mode::Projecting(_)
            | Mode::Watching(..)
            | Mode::LeavingSaddle(_) => false,
        }
    }
}
