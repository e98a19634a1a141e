//! Operations on slices, written so that the compiler can vectorise them.

/// Runs `work` with the widest vector instructions that this processor has. Only code that is
/// inlined into it gains.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (chunks, tail) = a.as_chunks::<16>();
    let rest: f64 = tail.iter().zip(&b[a.len() - tail.len()..]).map(|(a, b)| a * b).sum();
    if chunks.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 16];
    for (a, b) in chunks.iter().zip(b.as_chunks::<16>().0) {
        (0..16).for_each(|k| sums[k] += a[k] * b[k]);
    }
    (0..4).map(|k| (sums[k] + sums[k + 4]) + (sums[k + 8] + sums[k + 12])).sum::<f64>() + rest
}

/// y += factor x.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// out = x + alpha dx.
pub fn step(out: &mut [f64], x: &[f64], alpha: f64, dx: &[f64]) {
    out.iter_mut().zip(x).zip(dx).for_each(|((out, x), dx)| *out = x + alpha * dx);
}

pub fn scale(x: &mut [f64], factor: f64) {
    x.iter_mut().for_each(|x| *x *= factor);
}

pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(
        0.0,
        |largest, value| if value.abs() > largest || value.is_nan() { value.abs() } else { largest },
    )
}

pub fn max_norm(x: &[f64]) -> f64 {
    largest(x.iter().copied())
}

const ZEROS: [f64; 256] = [0.0; 256];

pub fn all_finite(x: &[f64]) -> bool {
    // Only an infinity or a NaN gives other than zero, and this sum vectorises.
    x.chunks(ZEROS.len()).all(|chunk| dot(chunk, &ZEROS) == 0.0)
}
