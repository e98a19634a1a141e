//! Operations on slices, written so that the compiler can vectorise them.

/// Tuning: so many independent sums keep two of the widest vector units busy.
const PARTIAL_SUMS: usize = 16;

/// Runs `work` with the widest vector instructions that this processor has. Only code that is
/// inlined into it gains.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (chunks, tail) = a.as_chunks::<PARTIAL_SUMS>();
    let rest: f64 = tail.iter().zip(&b[a.len() - tail.len()..]).map(|(a, b)| a * b).sum();
    if chunks.is_empty() {
        return rest;
    }
    let mut sums = [0.0; PARTIAL_SUMS];
    for (a, b) in chunks.iter().zip(b.as_chunks::<PARTIAL_SUMS>().0) {
        for (sum, (a, b)) in sums.iter_mut().zip(a.iter().zip(b)) {
            *sum += a * b;
        }
    }
    (0..4).map(|k| (sums[k] + sums[k + 4]) + (sums[k + 8] + sums[k + 12])).sum::<f64>() + rest
}

/// y += factor x.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// out = x + alpha dx.
pub fn step(out: &mut [f64], x: &[f64], alpha: f64, dx: &[f64]) {
    for ((out, x), dx) in out.iter_mut().zip(x).zip(dx) {
        *out = x + alpha * dx;
    }
}

pub fn scale(x: &mut [f64], factor: f64) {
    for x in x {
        *x *= factor;
    }
}

/// Multiplies entry by entry.
pub fn scale_each(x: &mut [f64], factors: &[f64]) {
    for (x, factor) in x.iter_mut().zip(factors) {
        *x *= factor;
    }
}

/// Σ |a_i b_i|: the size of the terms of a dot product.
pub fn magnitude_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

/// It neither overflows nor underflows unless the result does.
pub fn norm(x: &[f64]) -> f64 {
    let squares = dot(x, x);
    // Below that, squares that count have lost digits.
    if (f64::MIN_POSITIVE / f64::EPSILON..f64::INFINITY).contains(&squares) {
        return squares.sqrt();
    }
    let unit = binary_unit(x.iter().copied());
    x.iter().map(|x| (x / unit).powi(2)).sum::<f64>().sqrt() * unit
}

/// A power of two near the largest magnitude, by which the values divide without rounding.
pub fn binary_unit(values: impl IntoIterator<Item = f64>) -> f64 {
    let size = largest(values).clamp(f64::MIN_POSITIVE, f64::MAX);
    // An infinity has just the bits of the exponent.
    f64::from_bits(size.to_bits() & f64::INFINITY.to_bits())
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    // Magnitudes have the order of their bits, with NaN last, and integers compare faster.
    f64::from_bits(values.into_iter().fold(0, |largest, value| value.abs().to_bits().max(largest)))
}

pub fn max_norm(x: &[f64]) -> f64 {
    largest(x.iter().copied())
}

/// The lower median of those that are finite and not zero.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.retain(|value| value.is_normal());
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

const ZEROS: [f64; 256] = [0.0; 256];

pub fn all_finite(x: &[f64]) -> bool {
    // Only an infinity or a NaN gives other than zero, and this sum vectorises.
    x.chunks(ZEROS.len()).all(|chunk| dot(chunk, &ZEROS) == 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_norm_is_right_where_its_squares_are_out_of_range() {
        for scale in [5e-324, 1e-300, 1e-160, 1.0, 1e160, 1e307] {
            assert!((norm(&[3.0 * scale, -4.0 * scale]) / scale - 5.0).abs() < 1e-14, "{scale}");
        }
        assert_eq!([norm(&[]), norm(&[0.0]), norm(&[1.0, f64::INFINITY])], [0.0, 0.0, f64::INFINITY]);
        assert!(norm(&[1.0, f64::NAN]).is_nan());
    }

    #[test]
    fn the_largest_magnitude_ignores_signs_and_keeps_a_nan() {
        assert_eq!(largest([]), 0.0);
        assert_eq!(largest([1.0, -3.0, 2.0]), 3.0);
        assert_eq!(largest([-0.0, -5e-324]), 5e-324);
        assert_eq!(largest([f64::MAX, f64::NEG_INFINITY]), f64::INFINITY);
        for nan in [f64::NAN, -f64::NAN] {
            assert!(largest([nan, f64::INFINITY]).is_nan() && largest([f64::INFINITY, nan, 1.0]).is_nan());
        }
    }
}
