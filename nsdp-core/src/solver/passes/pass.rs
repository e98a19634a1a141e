//! What a pass is, and a problem with the passes that it has been through.

use std::rc::Rc;

use super::stage::Stage;
use crate::problem::Point;

/// Turns a problem into a smaller or better one. The value remembers how to map points between them.
pub trait Pass {
    /// Rewrites the stage, its start included. `None` if there was nothing to do.
    fn apply(stage: &mut Stage) -> Option<Self>
    where
        Self: Sized;

    /// What it did, in a line of the log.
    fn summary(&self) -> String;

    /// The way back: a KKT point, a certificate of infeasibility or a ray of the new problem gives
    /// one of the old.
    fn backward(&self, point: Point) -> Point;

    /// The way forward, for a warm start.
    fn forward(&self, point: Point) -> Point;
}

/// An entry in a list of passes.
pub type Attempt = fn(&mut Stage) -> Option<Rc<dyn Pass>>;

pub fn attempt<P: Pass + 'static>(stage: &mut Stage) -> Option<Rc<dyn Pass>> {
    Some(Rc::new(P::apply(stage)?))
}

/// For a pass that changes the variables or the cones, which a plan can do without.
pub fn reformulation<P: Pass + 'static>(stage: &mut Stage) -> Option<Rc<dyn Pass>> {
    let pass = if stage.may_reformulate { attempt::<P>(stage) } else { None };
    stage.is_reformulated |= pass.is_some();
    pass
}

/// For a pass that has run already, and may find more once the problem is its dual.
pub fn on_dual<P: Pass + 'static>(stage: &mut Stage) -> Option<Rc<dyn Pass>> {
    if stage.is_dual { attempt::<P>(stage) } else { None }
}

#[derive(Clone)]
pub struct Presolved<'a> {
    pub stage: Stage<'a>,
    applied: Vec<Rc<dyn Pass>>,
}

impl<'a> Presolved<'a> {
    pub fn new(stage: Stage<'a>, passes: &[Attempt]) -> Self {
        Self { stage, applied: Vec::new() }.then(passes)
    }

    pub fn then(mut self, passes: &[Attempt]) -> Self {
        for attempt in passes {
            self.applied.extend(attempt(&mut self.stage));
        }
        self
    }

    pub fn summaries(&self) -> impl Iterator<Item = String> {
        self.applied.iter().map(|pass| pass.summary())
    }

    /// To the model as written.
    pub fn backward(&self, point: Point) -> Point {
        self.applied.iter().rev().fold(point, |point, pass| pass.backward(point))
    }

    /// From the model as written.
    pub fn forward(&self, point: Point) -> Point {
        self.applied.iter().fold(point, |point, pass| pass.forward(point))
    }
}
