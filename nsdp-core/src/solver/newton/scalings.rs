//! The scalings of all the cones of a layout, as one.

use crate::cones::{Argument, Assembly, Local, Scaling, Spoilt, Symmetrization, Workspace};
use crate::solver::form::{Layout, Place};
use crate::solver::iterate::{Iterate, invert};
use crate::solver::linearization::At;

pub struct Scalings<'a> {
    layout: &'a Layout,
    cones: Vec<Box<dyn Scaling + 'a>>,
    /// S⁻¹, in the layout of Z.
    pub inverse: Vec<f64>,
}

fn local<'a>(place: &Place, point: &'a Iterate, inverse: &'a [f64]) -> Local<'a> {
    Local {
        s: &point.s[place.rows()],
        z: &point.z[place.duals()],
        slack_factor: &point.slack_factor[place.duals()],
        dual_factor: &point.dual_factor[place.duals()],
        inverse: &inverse[place.duals()],
    }
}

fn part<'a>(place: &Place, argument: Argument<'a>) -> Argument<'a> {
    argument.map(|product| product.map(|(d, m)| (&d[place.rows()], &m[place.duals()])))
}

impl<'a> Scalings<'a> {
    pub fn new(layout: &'a Layout, jacobian: &[f64]) -> Self {
        let cones =
            layout.places.iter().map(|place| place.cone.scaling(&layout.derivatives(place, jacobian)));
        Self { layout, cones: cones.collect(), inverse: vec![0.0; layout.multipliers()] }
    }

    pub fn update(
        &mut self,
        choice: Symmetrization,
        point: &Iterate,
        work: &mut Workspace,
    ) -> Result<(), Spoilt> {
        invert(self.layout, &point.slack_factor, 1.0, &mut self.inverse, work);
        for (place, cone) in self.layout.places.iter().zip(&mut self.cones) {
            cone.update(choice, local(place, point, &self.inverse))?;
        }
        Ok(())
    }

    /// That of the last cone. See `Scaling::congruence`.
    pub fn last_congruence(&self) -> Option<&[f64]> {
        self.cones.last()?.congruence()
    }

    /// z -= Ψ(argument), in the layout of Z.
    pub fn subtract(&mut self, argument: Argument, z: &mut [f64], work: &mut Workspace) {
        let parts = self.layout.split(z, Place::duals).zip(&mut self.cones);
        work.each(self.layout.shares_cones, parts, |work, ((place, z), cone)| {
            cone.subtract(part(place, argument), &self.inverse[place.duals()], z, work);
        });
    }

    /// The same for row weights, as `Layout::gather` gives them.
    pub fn subtract_gathered(&mut self, argument: Argument, lambda: &mut [f64], work: &mut Workspace) {
        let parts = self.layout.split(lambda, Place::rows).zip(&mut self.cones);
        work.each(self.layout.shares_cones, parts, |work, ((place, lambda), cone)| {
            cone.subtract_gathered(part(place, argument), &self.inverse[place.duals()], lambda, work);
        });
    }

    /// See `Scaling::root`, for the cone with this number and its own rows.
    pub fn root(&self, number: usize, point: &Iterate, rows: &[f64], out: &mut [f64]) -> usize {
        self.cones[number].root(local(&self.layout.places[number], point, &self.inverse), rows, out)
    }

    /// See `Scaling::inverse_root`.
    pub fn inverse_root(&self, number: usize) -> Option<&nalgebra::DMatrix<f64>> {
        self.cones[number].inverse_root()
    }

    /// Gives the matrix each cone's part.
    pub fn add_to(&mut self, matrix: &mut dyn Assembly, at: At, work: &mut Workspace) {
        for (place, cone) in self.layout.places.iter().zip(&mut self.cones) {
            let derivatives = self.layout.derivatives(place, &at.linear.jacobian);
            cone.add_to(matrix, local(place, at.point, &self.inverse), &derivatives, work);
        }
    }
}
