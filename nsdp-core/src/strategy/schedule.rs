//! The next plan, as a pure function of what has been tried.

use crate::solver::Stop;
use crate::solver::plan::Scheme::{Barrier, Embedding, Local, Multipliers, Persistent, Proof, Proximal};
use crate::solver::plan::Start::{
    AcrossPoles, Best, Drawn, Enlarged, Given, Inside, LeastViolation, Near, Unheld,
};
use crate::solver::plan::{Class, Formulation, Plan, Scheme, Start, Statement, Traits, Tried};

/// Tuning: the most random starts in search of a feasible point, or a stable one. `bilinear` needs them.
pub const MOST_DRAWS: usize = 30;

/// What is known before any plan has run.
#[derive(Clone, Copy, Debug)]
pub struct Facts {
    pub has_logdet_as_linear: bool,
    /// Whether a function has a domain, and whether it is best stated at once.
    pub has_domains: bool,
    pub needs_domains: bool,
    /// Whether it bounds a function of a system.
    pub has_walls: bool,
    pub is_collinear: bool,
    pub is_warm: bool,
    /// Whether the start is good, and the iterates must stay inside constraints that are curved.
    pub is_near: bool,
    pub may_reformulate: bool,
    /// Whether one of the paper's algorithms was asked for, which no other method may stand in for.
    pub is_as_printed: bool,
}

type Round = &'static [(Scheme, Start)];

/// The plans of a class, in order. Each round is tried in the usual units, and then in any others, which
/// `far-start` needs. Beside each plan stands the family that misses it.
fn rounds(class: Class) -> &'static [Round] {
    match class {
        Class::Linear => &[&[(Barrier, Given), (Embedding, Given), (Proof, Given)]], // `infeasible`
        Class::Weighted => &[&[(Barrier, Given)]],
        Class::Interior => &[&[
            (Barrier, Given),
            (Barrier, Enlarged), // `lq-output`
            (Barrier, Unheld),   // `unattained`
            (Proof, Given),      // `infeasible`
            (Barrier, Best),     // `lq-beam`
        ]],
        Class::Equalities => &[
            &[(Barrier, Given), (Proof, Given), (Barrier, Inside), (Multipliers, Given)], // `cusp`, `steering`
            &[(Proximal, Given)],                                                         // `cusp`
            &[(Persistent, Given)],                                                       // `cusp`
        ],
        Class::EqualitiesAndBlocks => &[
            &[(Barrier, Given), (Proof, Given)],
            &[(Multipliers, Given)], // `complementary`, `gram`
            &[(Persistent, Given)],
        ],
    }
}

/// `None` ends the run.
pub fn next(facts: Facts, history: &[Tried]) -> Option<Plan> {
    let (orthogonal, own) =
        history.split_at(history.partition_point(|tried| tried.plan.formulation.is_orthogonal));
    if !facts.is_collinear || !own.is_empty() {
        return next_in_coordinates(facts, own);
    }
    // Orthogonal coordinates get the plans that cost little. They suit no model whose bounds decide its solution.
    let as_own = |tried: &Tried| Tried { plan: with_coordinates(tried.plan, false), ..*tried };
    let is_cheap = |Plan { method, formulation }: &Plan| {
        matches!(method, Local | Barrier | Embedding | Proof) && matches!(formulation.start, Given | Near)
    };
    let plan = next_in_coordinates(facts, &Vec::from_iter(orthogonal.iter().map(as_own)));
    let has_ended =
        orthogonal.last().is_some_and(|last| last.status.is_settled() || matches!(last.stop, Stop::Limit(_)));
    let plan = plan.filter(is_cheap).map(|plan| with_coordinates(plan, true));
    plan.or_else(|| next_in_coordinates(facts, &[]).filter(|_| !has_ended))
}

fn with_coordinates(plan: Plan, is_orthogonal: bool) -> Plan {
    Plan { formulation: Formulation { is_orthogonal, ..plan.formulation }, ..plan }
}

fn next_in_coordinates(facts: Facts, history: &[Tried]) -> Option<Plan> {
    let Some(last) = history.last() else {
        let statement = if facts.has_logdet_as_linear { Statement::LogdetAsLinear } else { nonlinear(facts) };
        let is_warm = facts.is_warm && statement != Statement::LogdetAsLinear;
        return Some(if is_warm { first(facts, statement, Local) } else { first_path(facts, statement) });
    };
    let is_new = |plan: &Plan| history.iter().all(|tried| tried.plan != *plan);
    if matches!(last.stop, Stop::Limit(_) | Stop::Reached | Stop::FullStepFailed(_) | Stop::Refused) {
        return None;
    }
    if last.status.is_settled() {
        return None;
    }
    let statement = last.plan.formulation.statement;
    if statement == Statement::AsWritten && facts.has_domains && last.left_domain {
        return Some(first_path(facts, Statement::DomainsStated));
    }
    if last.plan.method == Local && facts.is_near {
        return Some(first_path(facts, statement));
    }
    let own: Vec<_> = history.iter().filter(|tried| tried.plan.formulation.statement == statement).collect();
    let plan =
        plans(facts, statement, &own).into_iter().find(|plan| is_new(plan) && may_help(facts, *plan, &own));
    // Only the nonlinear problem can show that a logdet has no minimum.
    plan.or((statement == Statement::LogdetAsLinear).then(|| first(facts, nonlinear(facts), Barrier)))
}

fn nonlinear(facts: Facts) -> Statement {
    if facts.needs_domains { Statement::DomainsStated } else { Statement::AsWritten }
}

fn first(facts: Facts, statement: Statement, method: Scheme) -> Plan {
    let formulation = Formulation {
        statement,
        is_orthogonal: false,
        reformulates: facts.may_reformulate,
        in_other_units: false,
        start: Given,
    };
    Plan { formulation, method }
}

fn first_path(facts: Facts, statement: Statement) -> Plan {
    let Plan { formulation, method } = first(facts, statement, Barrier);
    let start = if facts.is_near && !facts.is_as_printed { Near } else { Given };
    Plan { formulation: Formulation { start, ..formulation }, method }
}

/// All the plans for a statement, by what presolve has found in it.
fn plans(facts: Facts, statement: Statement, tried: &[&Tried]) -> Vec<Plan> {
    let found = tried.iter().find_map(|tried| tried.traits).filter(|_| !facts.is_as_printed);
    let Traits { class, has_other_units, is_reformulated } = found.unwrap_or_default();
    let usual = first(facts, statement, Barrier).formulation;
    let mut plans = Vec::new();
    // The dual of a problem cannot show that it is unbounded, so at last it is solved as it stands: `unbounded-dual`.
    for reformulates in [usual.reformulates].into_iter().chain(is_reformulated.then_some(false)) {
        for round in rounds(class) {
            for in_other_units in [false].into_iter().chain(has_other_units.then_some(true)) {
                let formulation = |start| Formulation { reformulates, in_other_units, start, ..usual };
                plans.extend(
                    round.iter().map(|&(method, start)| Plan { formulation: formulation(start), method }),
                );
            }
        }
    }
    let method = if class == Class::Interior { Barrier } else { Persistent };
    let searches = [AcrossPoles].into_iter().chain((0..MOST_DRAWS).map(Drawn)).chain([LeastViolation]);
    plans.extend(searches.map(|start| Plan { formulation: Formulation { start, ..usual }, method }));
    plans
}

/// Whether a plan answers to the way in which the earlier ones ended.
fn may_help(facts: Facts, Plan { formulation, method }: Plan, tried: &[&Tried]) -> bool {
    let Some(last) = tried.iter().rfind(|tried| tried.plan.method != Proof) else { return true };
    let any = |test: fn(&Tried) -> bool| tried.iter().any(|tried| test(tried));
    let is_violated = |tried: &Tried| matches!(tried.stop, Stop::NoEntry | Stop::Violated);
    // A search that fails may still end on the boundary, which is no point to go on from.
    let lacks_point = !any(|tried| tried.is_feasible && tried.stop != Stop::NoEntry);
    let follows = Formulation { start: formulation.start, ..last.plan.formulation } == formulation
        && last.plan.method == method;
    match (method, formulation.start) {
        _ if matches!(last.stop, Stop::UndefinedStart | Stop::LocallyInfeasible) => false,
        (Proof, _) => lacks_point,
        (_, Inside) => matches!(last.stop, Stop::Violated | Stop::Diverged),
        (_, Enlarged | Unheld) => follows && last.stop == Stop::NoEntry,
        (_, Best) => {
            // Along a wall a fresh μ is the quicker way on, as in `full-order`.
            let is_slow = last.stop == Stop::SlowProgress && facts.has_walls;
            follows && (is_slow || matches!(last.stop, Stop::Stalled(_))) && !facts.is_as_printed
        }
        (_, AcrossPoles) => lacks_point && last.met_pole,
        (_, Drawn(_)) => lacks_point && is_violated(last) && !last.is_late,
        (_, LeastViolation) => lacks_point && any(is_violated),
        // With no interior there is no central path, in any units.
        (Barrier | Proximal, _) => !any(|tried| tried.stop == Stop::NoInterior),
        _ => true,
    }
}
