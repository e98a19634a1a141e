//! The global method for nonlinear problems: a filter line search, with μ chosen by Mehrotra's
//! probe while the steps are regular, and held until the point is central while they are not.
//!
//! `docs/method.md` gives it as pseudocode.

use super::filter::Filter;
use super::interface::{MOST_CENTRING_STEPS, Method, REDUCTION, REFINED_SHARE, centre, least_mu};
use super::line_search::{CORRECTIONS, LineSearch, Residual};
use super::pace::Pace;
use super::predictor_corrector::{EXPONENT, probe};
use super::proximal::{Proximal, barrier};
use super::saddle::{ESCAPE_LENGTHS, Escape, GAIN_SHARE};
use super::watchdog::{TrustRegion, Watchdog};
use crate::linalg::vector::{max_norm, scale};
use crate::solver::engine::{Engine, retreat};
use crate::solver::form::Role;
use crate::solver::iterate::{Lengths, Step};
use crate::solver::iteration::Taken;
use crate::solver::newton::{Convexify, Need};
use crate::solver::rules::{BOLD_FRACTION, CENTRALITY, LONG_STEP, ProximalWeights};
use crate::solver::stop::{Cause, Stop};
use crate::solver::termination::Errors;

/// Tuning: the probe cuts μ to no less than this share of <S, Z> / p, lest the steps jam, as in `steering`.
const LEAST_PROBED_SHARE: f64 = 1e-3;
/// Tuning: under a trust region, the probe keeps μ p above this share of the gap. `lq-beam` needs that.
const LEAST_GAP_SHARE: f64 = 0.05;
/// Tuning: there a shift can hide how much is left to gain, so a central point also has a gap below so many
/// times μ p. The proximal term alone can make it 2.6. `reduction` needs that.
const CENTRAL_GAP: f64 = 5.0;
/// Tuning: after so many watchdog steps the feasible set counts as narrow, and is worth the square root.
/// The more that costs, the longer it waits. `stiff` needs it.
const STEPS_BEFORE_SHARPENING: [(usize, Need); 2] = [(10, Need::Digits), (50, Need::Solution)];
/// Tuning: so many short steps in a row call for restoration, at an infeasible point. `bilinear` would take ten
/// times as long without.
const MOST_SHORT_STEPS: usize = 8;
/// Tuning: a step below this length is short.
pub const SHORT_STEP: f64 = 1e-2;
/// Tuning: a step that multiplies y by more than this took dependent equalities for independent. `rotation` needs it.
const Y_LEAP: f64 = 1e6;

/// What the next step is.
enum Mode {
    /// The first: as `Regular` or `Cautious`, by the rules.
    Start,
    /// A large first μ would lead the complicating variables astray, as in `lq-state`. So they are held
    /// while μ falls to the size of the objective. It counts the steps at this μ.
    Holding(usize),
    /// The latest step was long, with neither a shift nor backtracking, so μ may fall at once.
    Regular,
    /// μ is held until the point is central.
    Cautious,
    Recentring(Watchdog),
}

/// The next mode, and the lengths of the step that was taken.
type Transition = (Mode, Lengths);
type Next = Result<Transition, Stop>;

pub struct Adaptive {
    mode: Mode,
    mu: f64,
    tolerance: f64,
    /// What `Mode::Start` acts as.
    starts_regular: bool,
    /// Whether μ may ever fall before the point is central.
    may_probe: bool,
    /// How each Newton matrix is made that of a minimum.
    convexify: Convexify,
    trust_region: Option<TrustRegion>,
    short_steps: usize,
    pace: Option<Pace>,
    /// Whether the next point counts as central in any case.
    is_overdue: bool,
    proximal: Option<Proximal>,
    filter: Filter,
    line_search: LineSearch,
    predictor: Step,
    step: Step,
    /// That of the barrier function along the step.
    slope: f64,
    /// A running mean, since rounding may hide little at one step by chance.
    hidden_gain: f64,
}

impl Adaptive {
    fn new(engine: &Engine, mu: f64, weights: Option<ProximalWeights>, tolerance: f64) -> Self {
        let layout = engine.layout();
        let is_bilinear = !layout.has_nonlinear_equalities() && layout.roles.contains(&Role::Linear);
        Self {
            mode: Mode::Start,
            mu,
            tolerance,
            starts_regular: !layout.rules.stays_inside,
            may_probe: layout.degree > 0.0 && !layout.has_walls,
            convexify: Convexify::AtLeast(0.0),
            trust_region: is_bilinear.then_some(TrustRegion::FIRST),
            short_steps: 0,
            pace: None,
            is_overdue: false,
            proximal: weights.map(|weights| Proximal::new(layout, &engine.point().x, weights)),
            filter: Filter::new(engine.point().infeasibility()),
            line_search: LineSearch::new(layout, CORRECTIONS),
            predictor: Step::new(layout),
            step: Step::new(layout),
            slope: 0.0,
            hidden_gain: 0.0,
        }
    }

    pub fn for_objective(engine: &Engine, mu: f64, tolerance: f64) -> Self {
        let method = Self::new(engine, mu, engine.layout().rules.proximal, tolerance);
        Self { mode: if method.region(engine).is_some() { Mode::Holding(0) } else { Mode::Start }, ..method }
    }

    /// For a few steps from beside a KKT point.
    pub fn near_solution(engine: &Engine, mu: f64, tolerance: f64) -> Self {
        Self { mode: Mode::Cautious, ..Self::for_objective(engine, mu, tolerance) }
    }

    /// For the problem of least violation, whose path is followed closely if a block is nonlinear.
    pub fn for_feasibility(engine: &Engine, mu: f64, weights: ProximalWeights, tolerance: f64) -> Self {
        let method = Self::new(engine, mu, Some(weights), tolerance);
        Self { may_probe: method.may_probe && method.starts_regular, ..method }
    }

    /// For an objective that may fall without limit away from the constraints. μ falls only at central
    /// points, between which a proximal term keeps each variable within about `radius` times its size.
    pub fn proximal(engine: &Engine, mu: f64, radius: f64, tolerance: f64) -> Self {
        let weights = ProximalWeights { radius, complicating: 0.0, linear: 0.0 };
        Self { may_probe: false, ..Self::new(engine, mu, Some(weights), tolerance) }
    }

    /// Lets μ rise again, where the steps crawl.
    pub fn with_pace(self, is_near: bool) -> Self {
        Self { pace: Some(Pace::new(is_near)), ..self }
    }

    pub fn holding_complicating_variables(self) -> Self {
        Self { convexify: Convexify::Hold, trust_region: None, ..self }
    }

    /// The trust region, which applies while S is X(x) and the equalities hold. Being affine, they go on holding.
    fn region(&self, engine: &Engine) -> Option<&TrustRegion> {
        self.trust_region
            .as_ref()
            .filter(|_| engine.has_no_slack() && engine.point().infeasibility() <= self.tolerance)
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

    /// A step on the convex problem that is left when the complicating variables are held.
    fn hold(&mut self, engine: &mut Engine, steps: usize) -> Transition {
        self.majorise(engine);
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        let Ok((lengths, is_central)) = centre(engine, barrier, Convexify::Hold, &mut self.step) else {
            return (Mode::Cautious, Lengths::default());
        };
        let is_over = is_central || steps >= MOST_CENTRING_STEPS;
        let is_large = self.mu * engine.layout().degree > engine.point().objective.abs().max(1.0);
        if is_large && (is_over || lengths.shorter() >= LONG_STEP) {
            self.set_mu(engine, REDUCTION * self.mu);
            return (Mode::Holding(0), lengths);
        }
        (if is_over { Mode::Cautious } else { Mode::Holding(steps + 1) }, lengths)
    }

    /// The proximal term stays as it was, so that the two barrier values can be compared.
    fn recentre(&mut self, engine: &mut Engine, mut watchdog: Watchdog) -> Transition {
        let proximal = self.proximal.as_ref();
        let scratch = (&mut self.line_search, &mut self.predictor, &mut self.step);
        let lengths = watchdog.recentring.step(engine, proximal, self.mu, scratch);
        if let (Ok(lengths), false) = (lengths, watchdog.recentring.is_over()) {
            return (Mode::Recentring(watchdog), lengths);
        }
        if let Some(region) = &mut self.trust_region {
            region.judge(engine, barrier(proximal, self.mu), watchdog);
            let due = STEPS_BEFORE_SHARPENING.iter().rfind(|(steps, _)| region.watchdog_steps >= *steps);
            // A path that only looks for a start is not worth it.
            if let Some(&(_, need)) = due.filter(|_| self.may_probe) {
                engine.sharpen_now(need);
            }
        }
        (Mode::Cautious, lengths.unwrap_or_default())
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
    fn is_central(&self, engine: &Engine, errors: &Errors) -> bool {
        let (layout, is_shifted) = (engine.layout(), engine.latest_shift() > 0.0);
        let is_hidden = is_shifted && self.may_probe && self.region(engine).is_some();
        let centrality = if is_shifted { layout.rules.shifted_centrality } else { CENTRALITY };
        self.slope.abs() <= centrality * self.mu * layout.degree.max(1.0).sqrt()
            && (!is_hidden || errors.gap * errors.gap_size <= CENTRAL_GAP * self.mu * layout.degree)
    }

    /// Chooses μ, and takes a Newton step in all the variables.
    fn descend(&mut self, engine: &mut Engine, errors: &Errors, mut is_bold: bool) -> Next {
        let is_feasible = errors.primal <= self.tolerance;
        let pace = self.pace.as_mut().filter(|_| is_feasible);
        if let Some(mu) = pace.and_then(|pace| pace.higher_mu(engine, self.mu)) {
            self.set_mu(engine, mu);
        }
        self.majorise(engine);
        let delta = engine.factorize(barrier(self.proximal.as_ref(), self.mu), self.convexify)?;
        let rest = self.pace.as_mut().map_or(0.0, |pace| pace.least_mu(engine, errors));
        let floor = least_mu(engine, errors, self.tolerance).max(rest).min(self.mu);
        if is_bold && self.may_probe && delta == 0.0 {
            // The probe knows nothing of how the feasible set narrows with μ, far from the minimum.
            let share = if self.region(engine).is_some() { LEAST_GAP_SHARE } else { 0.0 };
            let least = self.mu.min(share * errors.gap * errors.gap_size / engine.layout().degree);
            let least = least.max(floor).max(LEAST_PROBED_SHARE * engine.mean_complementarity());
            let mu = probe(engine, EXPONENT, &mut self.predictor)?;
            self.set_mu(engine, mu.max(least));
            self.aim(engine, true)?;
            // Mehrotra's term is only a guess, whereas the plain step is a descent direction.
            if self.slope < 0.0 || !is_feasible {
                if let Ok(found) = self.search(engine, is_bold, false) {
                    return self.accept(engine, found, is_feasible);
                }
                is_bold = false;
            }
            self.aim(engine, false)?;
        } else {
            self.aim(engine, false)?;
            if std::mem::take(&mut self.is_overdue) || self.is_central(engine, errors) {
                if self.escapes(engine) {
                    self.filter.clear();
                    return Ok((Mode::Cautious, ESCAPE_LENGTHS));
                }
                self.set_mu(engine, floor.max(REDUCTION * self.mu));
                self.aim(engine, false)?;
            }
        }
        self.advance(engine, is_bold, is_feasible)
    }

    /// At a central point: follows negative curvature, if that gains more than the step would. `factor` needs it.
    fn escapes(&mut self, engine: &mut Engine) -> bool {
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        let least = self.slope.abs().max(GAIN_SHARE * self.mu);
        let escape = Escape::search(engine, barrier, least, &mut self.line_search, &mut self.predictor);
        escape.is_some_and(|escape| escape.take(engine).is_ok())
    }

    /// Takes the step that `aim` found. Under a trust region it is shifted to fit, and goes straight if it
    /// can, and else as a watchdog step. Failing that, and elsewhere, it backtracks.
    fn advance(&mut self, engine: &mut Engine, is_bold: bool, is_feasible: bool) -> Next {
        let region = self.region(engine).filter(|_| self.slope < 0.0);
        if let Some(lacking) = region.and_then(|region| region.lacking_shift(engine, &self.step, self.slope))
        {
            engine.refactorize(barrier(self.proximal.as_ref(), self.mu), engine.latest_shift() + lacking)?;
            self.aim(engine, false)?;
        }
        if let Some(region) = self.region(engine).filter(|_| self.slope < 0.0) {
            let trusted = region.trusted(engine, &self.step);
            let has_room = self.longest(engine, false).shorter() >= LONG_STEP * trusted;
            let found = if has_room { self.search(engine, is_bold, false).ok() } else { None };
            let region = self.trust_region.get_or_insert(TrustRegion::FIRST);
            if let Some(found) = found {
                region.note_straight(engine, &self.step, found.1.primal);
                return self.accept(engine, found, is_feasible);
            }
            let barrier = barrier(self.proximal.as_ref(), self.mu);
            if let Ok(watchdog) = region.step(engine, barrier, &self.step, self.slope) {
                return Ok((Mode::Recentring(watchdog), Lengths { primal: trusted, dual: trusted }));
            }
            // Its failure may have spoilt the factors.
            engine.factorize(barrier, Convexify::AtLeast(engine.latest_shift()))?;
        }
        match self.search(engine, is_bold, true) {
            Ok(found) => self.accept(engine, found, is_feasible),
            Err(cause) if is_feasible => Err(cause.into()),
            Err(_) => Err(Stop::Violated),
        }
    }

    fn longest(&self, engine: &Engine, is_bold: bool) -> Lengths {
        engine.step_lengths(&self.step, (engine.layout().rules.boundary_fraction)(self.mu, is_bold))
    }

    /// Leaves a whole trial point that the filter accepts.
    fn search(&mut self, engine: &mut Engine, is_bold: bool, backtracks: bool) -> Result<Transition, Cause> {
        let (layout, longest) = (engine.layout(), self.longest(engine, is_bold));
        let Self { filter, line_search, step, .. } = self;
        let barrier = barrier(self.proximal.as_ref(), self.mu);
        let accepts =
            &mut |engine: &mut Engine, alpha| filter.accepts_trial(engine, barrier, self.slope, alpha);
        let mut primal = longest.primal;
        if backtracks {
            primal = line_search.search(engine, step, primal, Residual::Reduce, accepts)?;
        } else {
            line_search.try_length(engine, step, (primal, 1.0 - primal), accepts)?;
        }
        // The y of nonlinear equalities is part of ∇²L, and a whole Δy is only right after a whole Δx.
        // `complementary` needs that.
        let for_y = layout.has_nonlinear_equalities().then_some(primal);
        let dual = retreat(longest.dual, |alpha| engine.try_duals(step, alpha, for_y))?;
        let is_long = primal == longest.primal && longest.shorter() >= layout.rules.least_regular_step;
        let is_regular = is_long && engine.latest_shift() == 0.0;
        Ok((if is_regular { Mode::Regular } else { Mode::Cautious }, Lengths { primal, dual }))
    }

    fn accept(&mut self, engine: &mut Engine, found: Transition, is_feasible: bool) -> Next {
        let layout = engine.layout();
        let y_size = |engine: &Engine| max_norm(&engine.point().z[..layout.equalities]).max(1.0);
        let most_y = Y_LEAP * y_size(engine);
        if engine.accept_trial().is_err() {
            // It stops short of a point with no derivative, as a norm has none at zero.
            scale(&mut self.step.x, BOLD_FRACTION);
            scale(&mut self.step.s, BOLD_FRACTION);
            self.slope *= BOLD_FRACTION;
            self.search(engine, false, true)?;
            engine.accept_trial()?;
        }
        if layout.has_nonlinear_equalities() && y_size(engine) > most_y {
            engine.reset_multipliers()?;
        }
        if layout.has_systems {
            self.hidden_gain = self.hidden_gain.midpoint(engine.hidden_gain(&self.step));
            engine.promise = self.slope.abs() + engine.latest_shift() + self.hidden_gain;
        }
        self.short_steps = if found.1.primal < SHORT_STEP { self.short_steps + 1 } else { 0 };
        if self.short_steps >= MOST_SHORT_STEPS && !is_feasible { Err(Stop::Violated) } else { Ok(found) }
    }
}

impl Method for Adaptive {
    fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Taken, Stop> {
        let (mode, lengths) = match std::mem::replace(&mut self.mode, Mode::Cautious) {
            Mode::Start => self.descend(engine, errors, self.starts_regular)?,
            Mode::Holding(steps) => self.hold(engine, steps),
            Mode::Regular => self.descend(engine, errors, true)?,
            Mode::Cautious => self.descend(engine, errors, false)?,
            Mode::Recentring(watchdog) => self.recentre(engine, watchdog),
        };
        self.mode = mode;
        let mu = if let Mode::Recentring(watchdog) = &self.mode { watchdog.recentring.mu } else { self.mu };
        Ok(Taken::new(mu, lengths))
    }

    fn resume(&mut self, engine: &Engine, mu: f64) -> bool {
        self.set_mu(engine, mu);
        self.filter.clear();
        self.mode = Mode::Cautious;
        true
    }

    /// A point that drifts toward an infimum is never central, as in `stiff`.
    fn hasten(&mut self) {
        self.is_overdue = true;
    }

    fn is_regular(&self) -> bool {
        matches!(self.mode, Mode::Regular) || (matches!(self.mode, Mode::Start) && self.starts_regular)
    }
}
