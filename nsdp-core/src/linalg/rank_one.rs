//! Recognises a symmetric matrix of rank one.

/// Theory: an entry is that of a a' if it is within the rounding of that product.
const ROUNDING: f64 = 1e-15;

/// The matrix sign * a a'.
pub struct RankOne {
    pub sign: f64,
    pub vector: Vec<f64>,
}

impl RankOne {
    /// From the entries of one triangle, if they are those of such a matrix.
    pub fn of(order: usize, entries: impl Iterator<Item = ((usize, usize), f64)> + Clone) -> Option<Self> {
        let diagonal = entries.clone().filter(|((i, j), _)| i == j);
        let support = diagonal.clone().count();
        let ((pivot, _), largest) = diagonal.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        if 2 * entries.clone().count() != support * (support + 1) {
            return None;
        }
        let (sign, root) = (largest.signum(), largest.abs().sqrt());
        let mut vector = vec![0.0; order];
        for ((i, j), value) in entries.clone().filter(|&((i, j), _)| i == pivot || j == pivot) {
            vector[i + j - pivot] = sign * value / root;
        }
        let fits = |((i, j), value): ((usize, usize), f64)| {
            (sign * vector[i] * vector[j] - value).abs() <= ROUNDING * value.abs()
        };
        (vector.iter().filter(|&&a| a != 0.0).count() == support && entries.clone().all(fits))
            .then_some(Self { sign, vector })
    }
}
