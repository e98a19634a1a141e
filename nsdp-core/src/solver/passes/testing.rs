//! What the unit tests of the passes share.

use std::rc::Rc;

use super::stage::Stage;
use crate::api::{Model, compile};
use crate::budget::Budget;
use crate::cones::Kind;
use crate::problem::{NaturalUnits, Problem};

/// Passes the model as written to `test`.
pub fn with_stage(model: &impl Model, test: impl FnOnce(Stage)) {
    let problem = compile(model);
    let structure = Rc::new(problem.structure());
    let mut start = vec![0.0; structure.variables];
    problem.start(&mut start);
    let units = NaturalUnits::new(&problem, &structure, &start, &Budget::default()).unwrap();
    test(Stage::new(&problem, structure, &units, start));
}

/// The kind and the size of each constraint.
pub fn outline(stage: &Stage) -> Vec<(Kind, usize)> {
    stage.structure().constraints.iter().map(|constraint| (constraint.kind, constraint.size)).collect()
}
