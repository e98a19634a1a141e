//! The schedule and the ranking, as tables.

use std::sync::{Arc, Mutex};

use nsdp_macros::nsdp_problem;

use super::ranking::{Ranking, rank};
use super::schedule::{Facts, next};
use super::{Subject, solve};
use crate::api::compile;
use crate::budget::Budget;
use crate::error::Error;
use crate::solver::Stop::{self, *};
use crate::solver::plan::Class::{self, *};
use crate::solver::plan::{Plan, Scheme, Start, Statement, Traits, Tried};
use crate::solver::{Cause, Guess, Outcome, Settings};
use crate::status::Status;

const PLAIN: Facts = Facts {
    has_logdet_as_linear: false,
    has_domains: false,
    needs_domains: false,
    is_collinear: false,
    is_warm: false,
    is_near: false,
    has_walls: false,
    may_reformulate: true,
    is_as_printed: false,
};
const STALL: Stop = Stalled(Cause::NoProgress);

/// A problem as the schedule sees it.
#[derive(Clone, Copy)]
struct Case {
    facts: Facts,
    traits: Traits,
    is_feasible: bool,
    left_domain: bool,
    met_pole: bool,
    is_late: bool,
}

fn outside(class: Class) -> Case {
    let traits = Traits { class, has_other_units: false, is_reformulated: false };
    Case { facts: PLAIN, traits, is_feasible: false, left_domain: false, met_pole: false, is_late: false }
}

fn inside(class: Class) -> Case {
    Case { is_feasible: true, ..outside(class) }
}

/// Only what is not the usual.
fn name(Plan { formulation, method }: Plan) -> String {
    let parts = [
        (true, format!("{method:?}")),
        (formulation.start != Start::Given, format!("{:?}", formulation.start)),
        (formulation.statement != Statement::AsWritten, format!("{:?}", formulation.statement)),
        (formulation.is_orthogonal, "orthogonal".into()),
        (formulation.in_other_units, "units".into()),
        (!formulation.reformulates, "unreformulated".into()),
    ];
    Vec::from_iter(parts.into_iter().filter_map(|(is_told, part)| is_told.then_some(part))).join(" ")
}

impl Case {
    fn with(self, facts: Facts) -> Self {
        Self { facts, ..self }
    }

    /// All the plans of a run, if they end as `stop` says.
    fn run(self, mut stop: impl FnMut(Plan) -> Stop) -> Vec<String> {
        let mut history = Vec::new();
        while let Some(plan) = next(self.facts, &history) {
            let Self { is_feasible, left_domain, met_pole, is_late, .. } = self;
            let (stop, traits) = (stop(plan), Some(self.traits));
            history.push(Tried {
                plan,
                stop,
                status: stop.status(),
                is_feasible,
                left_domain,
                met_pole,
                is_late,
                traits,
            });
            assert!(history.len() < 100, "the run does not end: {plan}");
        }
        history.iter().map(|tried| name(tried.plan)).collect()
    }
}

#[test]
fn each_way_of_ending_leads_to_its_next_plan() {
    let in_two_units = |case: Case| Case { traits: Traits { has_other_units: true, ..case.traits }, ..case };
    let dualised =
        Case { traits: Traits { is_reformulated: true, ..inside(Linear).traits }, ..inside(Linear) };
    let domains = inside(Interior).with(Facts { has_domains: true, ..PLAIN });
    let entropy = domains.with(Facts { needs_domains: true, ..domains.facts });
    let logdet = inside(Weighted).with(Facts { has_logdet_as_linear: true, ..domains.facts });
    let collinear = inside(Interior).with(Facts { is_collinear: true, ..PLAIN });
    let warm = inside(Linear).with(Facts { is_warm: true, ..PLAIN });
    let near = inside(Interior).with(Facts { is_warm: true, is_near: true, ..PLAIN });
    let printed = in_two_units(inside(Equalities)).with(Facts { is_as_printed: true, ..PLAIN });
    // The run must end after the last of its stops.
    let table: &[(Case, &[Stop], &str)] = &[
        (inside(Linear), &[Converged], "Barrier"),
        (near, &[TooFar, STALL, Converged], "Local, Barrier Near, Barrier"),
        (outside(Linear), &[STALL, Infeasible], "Barrier, Embedding"),
        (inside(Linear), &[STALL, STALL], "Barrier, Embedding"),
        (outside(Linear), &[STALL, WeakProof, Infeasible], "Barrier, Embedding, Proof"),
        (
            dualised,
            &[STALL, STALL, STALL, Unbounded],
            "Barrier, Embedding, Barrier unreformulated, Embedding unreformulated",
        ),
        (inside(Interior), &[STALL, STALL], "Barrier, Barrier Best"),
        (inside(Interior), &[SlowProgress], "Barrier"),
        (
            in_two_units(inside(Interior)),
            &[STALL; 4],
            "Barrier, Barrier Best, Barrier units, Barrier Best units",
        ),
        (outside(Interior), &[NoEntry, Converged], "Barrier, Barrier Enlarged"),
        (
            outside(Interior),
            &[NoEntry, NoEntry, NoEntry, Infeasible],
            "Barrier, Barrier Enlarged, Barrier Unheld, Proof",
        ),
        (inside(Equalities), &[STALL; 4], "Barrier, Multipliers, Proximal, Persistent"),
        (outside(Equalities), &[STALL, NoProof, Converged], "Barrier, Proof, Multipliers"),
        (outside(Equalities), &[Diverged, NoProof, Converged], "Barrier, Proof, Barrier Inside"),
        (
            outside(Equalities),
            &[STALL, NoProof, STALL, STALL, Violated, NoEntry, Converged],
            "Barrier, Proof, Multipliers, Proximal, Persistent, Barrier Inside, Persistent Drawn(0)",
        ),
        (
            in_two_units(inside(EqualitiesAndBlocks)),
            &[STALL, STALL, Converged],
            "Barrier, Barrier units, Multipliers",
        ),
        (in_two_units(inside(EqualitiesAndBlocks)), &[NoInterior, Converged], "Barrier, Multipliers"),
        (collinear, &[Converged], "Barrier orthogonal"),
        (collinear, &[STALL, Converged], "Barrier orthogonal, Barrier"),
        (collinear, &[Limit(Status::TimeLimit)], "Barrier orthogonal"),
        (
            Case { met_pole: true, ..outside(Interior) },
            &[Violated, NoProof, Converged],
            "Barrier, Proof, Barrier AcrossPoles",
        ),
        (
            Case { is_late: true, ..outside(Interior) },
            &[Violated, NoProof, LocallyInfeasible],
            "Barrier, Proof, Barrier LeastViolation",
        ),
        (warm, &[Converged], "Local"),
        (warm, &[TooFar, Converged], "Local, Barrier"),
        (domains, &[STALL, STALL], "Barrier, Barrier Best"),
        (Case { left_domain: true, ..domains }, &[STALL, Converged], "Barrier, Barrier DomainsStated"),
        (
            Case { left_domain: true, ..domains },
            &[UndefinedStart, UndefinedStart],
            "Barrier, Barrier DomainsStated",
        ),
        (outside(Interior), &[UndefinedStart], "Barrier"),
        (entropy, &[Converged], "Barrier DomainsStated"),
        (logdet, &[STALL, Unbounded], "Barrier LogdetAsLinear, Barrier"),
        (printed, &[STALL], "Barrier"),
        (warm, &[FullStepFailed(Cause::Outside)], "Local"),
        (outside(Equalities), &[Violated, Limit(Status::TimeLimit)], "Barrier, Proof"),
        (inside(Linear), &[STALL, Refused], "Barrier, Embedding"),
    ];
    for &(case, stops, expected) in table {
        let mut left = stops.iter();
        let plans = case.run(|plan| *left.next().unwrap_or_else(|| panic!("{expected}, and then {plan}")));
        assert_eq!(plans.join(", "), expected);
    }
}

#[test]
fn a_search_that_never_gets_inside_ends_at_the_least_violation() {
    let plans = outside(Interior).run(|plan| match (plan.method, plan.formulation.start) {
        (Scheme::Proof, _) => NoProof,
        (_, Start::LeastViolation) => LocallyInfeasible,
        _ => NoEntry,
    });
    assert_eq!(plans[3..5], ["Proof", "Barrier Drawn(0)"]);
    assert_eq!(plans[33..], ["Barrier Drawn(29)", "Barrier LeastViolation"]);
}

#[test]
fn every_run_ends_and_repeats_no_plan() {
    let stops = [STALL, SlowProgress, NoInterior, Diverged, NoEntry, Violated, WeakProof, TooFar];
    let mut random = crate::random::Random::default();
    for _ in 0..2000 {
        let mut pick = |count: usize| random.bits() as usize % count;
        let class = [Linear, Weighted, Interior, Equalities, EqualitiesAndBlocks][pick(5)];
        let [has_other_units, is_reformulated, is_feasible, left_domain, has_domains, is_warm, is_logdet] =
            [(); 7].map(|()| pick(2) == 0);
        let [met_pole, is_late, is_collinear] = [(); 3].map(|()| pick(2) == 0);
        let facts = Facts { has_logdet_as_linear: is_logdet, has_domains, is_collinear, is_warm, ..PLAIN };
        let case = Case {
            facts,
            traits: Traits { class, has_other_units, is_reformulated },
            is_feasible,
            left_domain,
            met_pole,
            is_late,
        };
        let plans = case.run(|_| stops[pick(stops.len())]);
        assert!((1..plans.len()).all(|k| !plans[..k].contains(&plans[k])), "{plans:?}");
    }
}

fn outcome(status: Status, cost: f64, violation: f64) -> Outcome {
    let mut outcome = Outcome::unstarted(status, String::new());
    (outcome.cost, outcome.errors.primal, outcome.is_feasible) = (cost, violation, violation == 0.0);
    outcome
}

#[test]
fn outcomes_rank_in_this_order() {
    let order = [
        outcome(Status::Unbounded, 9.0, 0.0),
        outcome(Status::AlmostOptimal, 0.9, 0.0),
        outcome(Status::Optimal, 1.0, 0.0),
        outcome(Status::AlmostOptimal, 1.0 - 5e-6, 0.0),
        outcome(Status::Optimal, 2.0, 0.0),
        outcome(Status::Infeasible, 0.0, 1.0),
        Outcome { distance: Some(0.1), ..outcome(Status::Stalled, 9.0, 0.1) },
        outcome(Status::IterationLimit, -5.0, 0.0),
        outcome(Status::Stalled, -4.0, 0.0),
        outcome(Status::LocallyInfeasible, 0.0, 2.0),
        outcome(Status::Stalled, 9.0, 0.1),
        outcome(Status::Stalled, -9.0, 0.2),
        outcome(Status::Stalled, f64::NAN, f64::NAN),
    ];
    for (k, pair) in order.windows(2).enumerate() {
        assert!(rank(&pair[0]) < rank(&pair[1]), "{k}");
    }
}

#[test]
fn a_limit_is_the_status_unless_the_answer_is_settled_and_an_error_only_if_there_is_no_point() {
    let winner = |results: Vec<Result<Outcome, Error>>| {
        let mut ranking = Ranking::default();
        results.into_iter().for_each(|result| ranking.offer(0, result));
        ranking.winner(Some(Status::TimeLimit), 0).map(|best| (best.status, best.cost))
    };
    let (error, late) = (|text: &str| Error::Start(text.into()), || Ok(outcome(Status::TimeLimit, 0.0, 1.0)));
    assert_eq!(winner(vec![Ok(outcome(Status::Stalled, 3.0, 0.0)), late()]), Ok((Status::TimeLimit, 3.0)));
    assert_eq!(winner(vec![Ok(outcome(Status::Optimal, 3.0, 0.0)), late()]), Ok((Status::Optimal, 3.0)));
    assert_eq!(winner(vec![late(), Err(error("last"))]), Ok((Status::TimeLimit, 0.0)));
    assert_eq!(winner(vec![Err(error("first")), Err(error("last"))]), Err(error("last")));
}

#[test]
fn the_sink_gets_the_table_and_a_line_for_each_plan_of_each_start() {
    nsdp_problem! { struct Apart { vars { x: Scalar } subject_to { [[x, 2], [_, 1 - x]] >> 0; } } }
    let lines = Arc::new(Mutex::new(Vec::new()));
    let kept = Arc::clone(&lines);
    let sink = Arc::new(move |line: std::fmt::Arguments| kept.lock().unwrap().push(line.to_string()));
    let settings = Settings { sink: Some(sink), restarts: 1, ..Settings::default() };
    let results =
        solve(Subject::Problem(&compile(&Apart {})), &settings, &Budget::default(), Guess::default(), None)
            .unwrap();
    let lines = lines.lock().unwrap();
    let plans: Vec<_> =
        lines.iter().filter_map(|line| line.strip_prefix("start ")?.split(" from").next()).collect();
    assert_eq!(plans, ["0, plan: Barrier", "0, plan: Embedding", "1, plan: Barrier", "1, plan: Embedding"]);
    assert_eq!(
        lines.iter().filter(|line| line.contains(" global ")).count(),
        results.attempts[0].iterations + 1
    );
}
