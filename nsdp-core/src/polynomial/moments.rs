//! Reads from the moments of a proof where their measure may lie. Each point is only a start for a search.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use nalgebra::{DMatrix, DVector};

use super::chart::Chart;
use super::exponents::Exponents;
use crate::linalg::decompose::{eigen, sandwich};
use crate::linalg::vector::largest;
use crate::random::Random;

/// Tuning: an eigenvalue below this share of the mass is taken for zero. It is about the root of the tolerance.
const NEGLIGIBLE: f64 = 1e-5;
/// Tuning: a sample lies one standard deviation out, give or take this share. Two atoms lie at exactly one.
const JITTER: f64 = 0.3;

/// The value of each basis polynomial of degree one, by its indeterminate.
pub type Coordinates = BTreeMap<u32, f64>;

/// For each clique: its indeterminates, their means, and the root of their covariances.
#[derive(Clone, Debug, PartialEq)]
pub struct Spread(Vec<(Vec<u32>, Vec<f64>, DMatrix<f64>)>);

impl Spread {
    /// Random points, without end.
    pub fn samples(&self) -> impl Iterator<Item = Coordinates> {
        let mut random = Random::default();
        std::iter::repeat_with(move || {
            let mut point = Coordinates::new();
            for (indices, means, root) in &self.0 {
                let mut draws = Vec::new();
                for (i, &index) in indices.iter().enumerate() {
                    let expected =
                        draws.iter().enumerate().fold(means[i], |sum, (j, draw)| sum + root[(i, j)] * draw);
                    let draw = random.signed().signum() + JITTER * random.signed();
                    let value = *point.entry(index).or_insert(expected + root[(i, i)] * draw);
                    draws.push(if root[(i, i)] > 0.0 { (value - expected) / root[(i, i)] } else { 0.0 });
                }
            }
            point
        })
    }
}

/// The blocks of a moment matrix, in units where the indeterminates are about one.
pub struct Moments<'a> {
    chart: &'a Chart,
    blocks: Vec<(Vec<Exponents>, DMatrix<f64>)>,
    /// The blocks that each basis polynomial is in, with the row of a matrix that it is for, and its place there.
    places: HashMap<Exponents, Vec<(usize, usize, usize)>>,
    mass: f64,
}

impl<'a> Moments<'a> {
    /// Each element of a basis is the number of a row, and a term.
    pub fn new(chart: &'a Chart, all: impl Iterator<Item = (Vec<(usize, Exponents)>, DMatrix<f64>)>) -> Self {
        let mut moments = Self { chart, blocks: Vec::new(), places: HashMap::new(), mass: 0.0 };
        for (block, (basis, matrix)) in all.enumerate() {
            for (place, (row, term)) in basis.iter().enumerate() {
                moments.places.entry(term.clone()).or_default().push((block, *row, place));
            }
            moments.blocks.push((basis.into_iter().map(|(_, term)| term).collect(), matrix));
        }
        moments.places.values_mut().for_each(|places| places.sort_unstable());
        Self { mass: moments.of(&Exponents::ONE, &Exponents::ONE), ..moments }
    }

    /// The integral of a b. It is zero if no block has both, as it is by symmetry.
    fn of(&self, a: &Exponents, b: &Exponents) -> f64 {
        let (Some(left), Some(right)) = (self.places.get(a), self.places.get(b)) else { return 0.0 };
        let ((few, many), mut rows) =
            (if left.len() < right.len() { (left, right) } else { (right, left) }, BTreeMap::new());
        for &(block, row, i) in few {
            if let Ok(k) = many.binary_search_by_key(&(block, row), |&(block, row, _)| (block, row)) {
                rows.insert(row, self.blocks[block].1[(i, many[k].2)]);
            }
        }
        rows.values().sum()
    }

    /// The integral of one term, if a block has its halves and their product has no other.
    pub fn of_term(&self, term: &Exponents) -> f64 {
        let [a, b] =
            if self.places.contains_key(term) { [term.clone(), Exponents::ONE] } else { term.halves() };
        if self.chart.lower_terms(&a, &b).1.is_empty() { self.of(&a, &b) } else { f64::NAN }
    }

    pub fn largest(&self) -> f64 {
        largest(self.blocks.iter().map(|(_, matrix)| matrix.amax()))
    }

    /// The sum of those of the blocks.
    pub fn rank(&self) -> usize {
        let values = self.blocks.iter().filter_map(|(_, matrix)| Some(eigen(matrix)?.0));
        values.map(|values| values.iter().filter(|&&value| value > NEGLIGIBLE * self.mass).count()).sum()
    }

    /// The nodes of a quadrature rule: the common eigenvectors of the multiplications by the indeterminates, as in
    /// Henrion and Lasserre (2005). If the moments are flat, those are the atoms.
    pub fn nodes(&self) -> Option<Vec<Coordinates>> {
        let all = BTreeSet::from_iter(self.blocks.iter().flat_map(|(basis, _)| basis));
        let linear = Vec::from_iter(all.iter().copied().filter(|term| term.degree() == 1));
        let inner = all.iter().copied().filter(|term| linear.iter().all(|u| all.contains(&u.times(term))));
        let inner = Vec::from_iter(inner);
        let times = |u: &Exponents| {
            DMatrix::from_fn(inner.len(), inner.len(), |i, j| {
                self.chart.product(u, inner[i]).map(|(term, weight)| weight * self.of(&term, inner[j])).sum()
            })
        };
        let (values, vectors) = eigen(&times(&Exponents::ONE))?;
        let kept = (0..values.len()).filter(|&k| values[k] > NEGLIGIBLE * self.mass.max(f64::MIN_POSITIVE));
        let columns = Vec::from_iter(kept.map(|k| vectors.column(k) / values[k].sqrt()));
        let whitening = (!columns.is_empty()).then(|| DMatrix::from_columns(&columns))?;
        let products = Vec::from_iter(linear.iter().map(|u| sandwich(&whitening, &times(u), &whitening)));
        let mut random = Random::default();
        let (_, common) =
            eigen(&products.iter().map(|product| product * random.signed()).reduce(|a, b| a + b)?)?;
        let indices = linear.iter().flat_map(|u| u.powers()).map(|(index, _)| index);
        let node = |v: DVector<f64>| indices.clone().zip(products.iter().map(|a| v.dot(&(a * &v)))).collect();
        Some(common.column_iter().map(|v| node(v.into_owned())).collect())
    }

    /// A clique must follow its parent.
    pub fn spread(&self, cliques: &[Vec<u32>]) -> Spread {
        let mut seen = BTreeSet::new();
        let part = |clique: &Vec<u32>| {
            let (old, new): (Vec<_>, Vec<_>) = clique.iter().partition(|&&index| !seen.insert(index));
            let indices = [old, new].concat();
            let (means, root) = self.means_and_root(&indices);
            (indices, means, root)
        };
        Spread(cliques.iter().map(part).collect())
    }

    /// With Cholesky's factor of the covariances. Where the moments say nothing, the size is that of the rest.
    fn means_and_root(&self, indices: &[u32]) -> (Vec<f64>, DMatrix<f64>) {
        let linear = Vec::from_iter(indices.iter().map(|&index| Exponents::indeterminate(index)));
        let share = |a: &Exponents, b: &Exponents| {
            Some(self.of(a, b) / self.mass).filter(|share| share.is_finite() && self.places.contains_key(a))
        };
        let means = Vec::from_iter(linear.iter().map(|u| share(u, &Exponents::ONE).unwrap_or(0.0)));
        let square = linear.iter().filter_map(|u| share(u, u)).reduce(f64::max).filter(|&it| it > NEGLIGIBLE);
        let mut root = DMatrix::zeros(indices.len(), indices.len());
        for (i, j) in (0..indices.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let unknown = if i == j { square.unwrap_or(1.0) } else { means[i] * means[j] };
            let covariance = share(&linear[i], &linear[j]).unwrap_or(unknown) - means[i] * means[j];
            let rest: f64 = covariance - (0..j).map(|k| root[(i, k)] * root[(j, k)]).sum::<f64>();
            root[(i, j)] = match root[(j, j)] {
                _ if i == j && rest > NEGLIGIBLE => rest.sqrt(),
                0.0 => 0.0,
                pivot => rest / pivot,
            };
        }
        (means, root)
    }
}
