//! A point that a method builds part by part, and may then move to.

use super::cause::Cause;
use super::form::{Form, Layout};
use super::iterate::{Iterate, Step};
use crate::cones::Workspace;
use crate::linalg::dense::Threads;
use crate::linalg::vector::{self, all_finite};

/// How the S of a trial point is chosen.
#[derive(Clone, Copy)]
pub enum Slack<'a> {
    /// X(x) itself.
    Exact,
    /// S + α ΔS.
    Along(&'a Step, f64),
    /// X(x) where the iterates stay inside, and else about `predicted`. It must lie above `least`.
    Following { predicted: &'a [f64], least: &'a [f64] },
}

/// The last part that has been set. Each needs those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Part {
    Nothing,
    Variables,
    Slack,
    Duals,
}

pub struct Trial {
    point: Iterate,
    done: Part,
    threads: Threads,
}

impl Trial {
    pub fn new(layout: &Layout, threads: Threads) -> Self {
        Self { point: Iterate::new(layout), done: Part::Nothing, threads }
    }

    pub fn point(&self) -> &Iterate {
        &self.point
    }

    fn build_on(&mut self, part: Part) {
        debug_assert!(self.done >= part);
        self.done = part;
    }

    pub fn set_variables(&mut self, form: &dyn Form, write: impl FnOnce(&mut [f64])) -> Result<(), Cause> {
        self.build_on(Part::Nothing);
        let point = &mut self.point;
        write(&mut point.x);
        point.objective = form.values(&point.x, &mut point.rows);
        if !(point.objective.is_finite() && all_finite(&point.rows) && all_finite(&point.x)) {
            return Err(Cause::Undefined);
        }
        self.done = Part::Variables;
        Ok(())
    }

    /// See [`Form::absorb`].
    pub fn absorb(&mut self, form: &dyn Form, targets: &[f64]) {
        self.build_on(Part::Variables);
        let Iterate { x, rows, objective, .. } = &mut self.point;
        *objective += form.absorb(x, rows, targets);
    }

    /// `inside` marks the rows whose S is to stay X(x).
    pub fn set_slack(
        &mut self,
        layout: &Layout,
        from: &Iterate,
        inside: &[bool],
        slack: Slack,
        work: &mut Workspace,
    ) -> Result<(), Cause> {
        self.build_on(Part::Variables);
        let point = &mut self.point;
        match slack {
            Slack::Exact => point.drop_slack(layout),
            Slack::Along(step, alpha) => vector::step(&mut point.s, &from.s, alpha, &step.s),
            Slack::Following { predicted, least } => {
                for (row, s) in point.s.iter_mut().enumerate() {
                    *s = if inside[row] { point.rows[row] } else { predicted[row] };
                }
                for place in &layout.places {
                    let s = &mut point.s[place.rows()];
                    if !place.cone.follow(
                        &point.rows[place.rows()],
                        &least[place.rows()],
                        place.is_affine,
                        s,
                        work,
                    ) {
                        return Err(Cause::SlackOutside);
                    }
                }
            }
        }
        point.factorize_slack(layout, self.threads)?;
        self.done = Part::Slack;
        Ok(())
    }

    pub fn set_duals(
        &mut self,
        layout: &Layout,
        from: &Iterate,
        step: &Step,
        alpha: f64,
        for_y: f64,
    ) -> Result<(), Cause> {
        self.build_on(Part::Slack);
        vector::step(&mut self.point.z, &from.z, alpha, &step.z);
        vector::step(&mut self.point.z[..layout.equalities], &from.z, for_y, &step.z);
        self.point.factorize_dual(layout, self.threads)?;
        self.done = Part::Duals;
        Ok(())
    }

    /// Sets S = X(x) and Z + ΔZ, and recentres them at `mu` if that is given.
    pub fn set_cones(
        &mut self,
        layout: &Layout,
        from: &Iterate,
        step: &Step,
        mu: Option<f64>,
    ) -> Result<(), Cause> {
        self.build_on(Part::Variables);
        let point = &mut self.point;
        point.drop_slack(layout);
        vector::step(&mut point.z, &from.z, 1.0, &step.z);
        if let Some(mu) = mu {
            point.recentre(layout, mu)?;
        }
        point.factorize(layout, self.threads)?;
        self.done = Part::Duals;
        Ok(())
    }

    /// Takes up a copy that was made of a whole trial point.
    pub fn restore(&mut self, point: Iterate) {
        self.point = point;
        self.done = Part::Duals;
    }

    /// Gives the whole point away, and keeps the other for its storage.
    pub fn exchange(&mut self, other: &mut Iterate) {
        self.build_on(Part::Duals);
        std::mem::swap(&mut self.point, other);
        self.done = Part::Nothing;
    }
}
