//! What shows that a polynomial is a sum of squares.

use nalgebra::DMatrix;

use super::assertion::Assertion;
use super::chart::{Chart, Conversion};
use super::exponents::Exponents;
use super::moments::{Coordinates, Spread};
use super::ring::Polynomial;
use crate::linalg::decompose::sandwich;
use crate::linalg::wide::Wide;
use crate::random::Random;

/// The dual of a named `sos`: the identity p = z'Gz + Σ gₖ zₖ'Gₖzₖ, for the conditions gₖ ≥ 0 or gₖ = 0.
///
/// For a matrix of order m, each z stands for the matrix I ⊗ z, and each G has m times its order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SosProof {
    /// The polynomials z, by rising degree, in all of the model's indeterminates. They are monomials up to the
    /// degree at which those would cancel on the set.
    pub basis: Vec<Polynomial>,
    /// The Gram matrix G. It is positive semidefinite, unless it multiplies an equality.
    pub gram: DMatrix<f64>,
    /// The multiplier of G. If its rank is one, it is a multiple of z z' at a point where p is zero.
    pub moments: DMatrix<f64>,
    /// One for each entry of each condition, in the order written, and for a chain the lower bound first.
    pub multipliers: Vec<SosProof>,
    pub(crate) leads: Option<Box<Leads>>,
}

/// What a proof asserts, and where its moments suggest that the polynomial is least.
#[derive(Clone, Debug, PartialEq)]
pub struct Leads {
    pub assertion: Assertion,
    /// How many indeterminates the model has.
    pub indeterminates: usize,
    pub nodes: Vec<Coordinates>,
    pub spread: Spread,
    /// The ends of a box around its set, in the natural sizes.
    pub bounds: Vec<(u32, [f64; 2])>,
    /// About how many points the moments stand for.
    pub rank: usize,
}

impl Leads {
    /// There is no end to them.
    pub fn starts(&self) -> impl Iterator<Item = Coordinates> {
        self.nodes.iter().cloned().chain(self.spread.samples())
    }

    /// Random corners of the box, if there is one. The moments know nothing of a part that the natural sizes miss.
    pub fn corners(&self) -> impl Iterator<Item = Coordinates> {
        let mut random = Random::new(1);
        self.spread.samples().take_while(|_| !self.bounds.is_empty()).map(move |mut point| {
            point.extend(
                self.bounds.iter().map(|&(index, ends)| (index, ends[usize::from(random.signed() > 0.0)])),
            );
            point
        })
    }
}

impl SosProof {
    /// From matrices for these terms of a chart, which are in order. Those up to the `plain` degree become
    /// monomials, as far as the basis has all that this needs.
    pub(crate) fn new(
        count: usize,
        chart: &Chart,
        terms: &[Exponents],
        plain: u64,
        matrices: [DMatrix<f64>; 2],
    ) -> Self {
        let monomials = &Chart::default();
        let mut conversions = [Conversion::new(chart, monomials), Conversion::new(monomials, chart)];
        let mut convert = |term: &Exponents| {
            let [there, back] = conversions.each_mut().map(|conversion| {
                let place =
                    |(term, factor): (_, Wide)| Some((terms.binary_search(&term).ok()?, factor.rounded()));
                conversion.of(term, Wide::ONE).into_iter().map(place).collect::<Option<Vec<_>>>()
            });
            Some([there?, back?])
        };
        let wanted = terms.iter().take_while(|term| !chart.is_plain() && term.degree() <= plain);
        let columns: Vec<_> = wanted.map_while(&mut convert).collect();
        let [mut gram, mut moments] = matrices;
        if !columns.is_empty() {
            let [there, back] = [0, 1].map(|way| {
                let mut change = DMatrix::identity(terms.len(), terms.len());
                for (j, column) in columns.iter().enumerate() {
                    column[way].iter().for_each(|&(i, factor)| change[(i, j)] = factor);
                }
                let order = gram.nrows() / terms.len();
                DMatrix::identity(order, order).kronecker(&change)
            });
            let there = there.transpose();
            (gram, moments) = (sandwich(&there, &gram, &there), sandwich(&back, &moments, &back));
        }
        let element = |(k, term): (usize, &Exponents)| {
            let chart = if k < columns.len() { monomials } else { chart };
            let own = term.powers().map(|(index, _)| (index, chart.axis(index))).collect();
            Polynomial::charted(count, own, [(term.clone(), 1.0)])
        };
        Self { basis: terms.iter().enumerate().map(element).collect(), gram, moments, ..Self::default() }
    }

    /// Adds `weight` times the other's sum of squares times the square of `factor`, for matrices of this order.
    pub(crate) fn add(&mut self, other: &Self, factor: &Polynomial, weight: f64, order: usize) {
        let (own, added) = (self.basis.len(), other.basis.len());
        self.basis.extend(other.basis.iter().map(|z| z * factor));
        let join = |first: &DMatrix<f64>, second: DMatrix<f64>| {
            let place = |k: usize| (k / (own + added), k % (own + added));
            DMatrix::from_fn(order * (own + added), order * (own + added), |i, j| {
                match (place(i), place(j)) {
                    ((a, i), (b, j)) if i.max(j) < own => first[(a * own + i, b * own + j)],
                    ((a, i), (b, j)) if i.min(j) >= own => second[(a * added + i - own, b * added + j - own)],
                    _ => 0.0,
                }
            })
        };
        self.gram = join(&self.gram, &other.gram * weight);
        self.moments = join(&self.moments, &other.moments / weight);
    }
}
