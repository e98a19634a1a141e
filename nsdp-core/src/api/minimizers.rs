//! The points that the moments of a proof single out.

use nalgebra::DVector;

use crate::polynomial::SosProof;
use crate::strategy::minimizers;

impl SosProof {
    /// The points of the set where the polynomial is zero, as far as the moments single them out. For a lower bound
    /// they are global minimisers, and show that the bound is attained. For a matrix they are where it is singular.
    ///
    /// Each has all of the model's indeterminates, and is checked against the polynomial and the conditions, to 1e-5.
    /// There are none if the bound is not attained, or if the zeros form a curve, or are more than 32.
    pub fn minimizers(&self) -> Vec<DVector<f64>> {
        self.leads.iter().flat_map(|leads| minimizers(leads)).map(DVector::from_vec).collect()
    }
}
