//! Compares the spectral functions' derivatives with dual numbers on power series, which need no eigenvalue.

use nalgebra::{Complex, DMatrix, DVector};
use nsdp_macros::nsdp_problem;
use num_dual::HyperDual64 as Dual;

use super::Compiled;
use super::values::data::Field;
use crate::api::compile;
use crate::linalg::hermitian::{embed, stack};
use crate::problem::{Problem, Sample};
use crate::random::Random;

type Matrix = DMatrix<Complex<f64>>;

const ORDER: usize = 4;
/// The eigenvalues are within 0.6 of 1, so the series have converged by then.
const TERMS: usize = 90;

macro_rules! model {
    ($name:ident, $shape:ident) => {
        nsdp_problem! {
            struct $name {
                params { W: Hermitian<4> }
                vars { S: $shape<4>, T: $shape<4> }
                subject_to {
                    [entropy(S), relative_entropy(S, T), relative_entropy(W * W, T)] >= 0;
                    [dot(W, logm(T)), dot(W, expm(T)), dot(W, sqrtm(T))] >= 0;
                    [dot(W, T^0.3), dot(W, T^-0.5), dot(W, T^2.5), dot(W, T^-1), dot(W, T^3)] >= 0;
                }
            }
        }
    };
}
model!(Real, Symmetric);
model!(Whole, Hermitian);

fn embedded(matrix: &Matrix) -> DMatrix<f64> {
    embed(&stack([matrix.map(|z| z.re), matrix.map(|z| z.im)]))
}

/// Σ c_k (X - I)^k, where each coefficient comes from its number and the one before.
fn series(x: &DMatrix<Dual>, first: f64, next: impl Fn(f64, f64) -> f64) -> DMatrix<Dual> {
    let mut power = DMatrix::<Dual>::identity(x.nrows(), x.nrows());
    let step = x - &power;
    let (mut sum, mut coefficient) = (power.map(|entry| entry * first), first);
    for k in 1..TERMS {
        (power, coefficient) = (&power * &step, next(k as f64, coefficient));
        sum += power.map(|entry| entry * coefficient);
    }
    sum
}

fn oracle(w: &Matrix, s: &DMatrix<Dual>, t: &DMatrix<Dual>) -> Vec<Dual> {
    let log = |x: &DMatrix<Dual>| series(x, 0.0, |k, _| -(-1f64).powf(k) / k);
    let exp = series(t, 1f64.exp(), |k, last| last / k);
    let power = |p: f64| series(t, 1.0, |k, last| last * (p + 1.0 - k) / k);
    let [w, square] = [w, &(w * w)].map(|matrix| embedded(matrix).map(Dual::from_re));
    let relative = |s: &DMatrix<Dual>| s.dot(&(log(s) - log(t)));
    let others = [-s.dot(&log(s)), relative(s), relative(&square), w.dot(&log(t)), w.dot(&exp)];
    let powers = [0.5, 0.3, -0.5, 2.5, -1.0, 3.0].map(|p| w.dot(&power(p)));
    others.into_iter().chain(powers).map(|twice| twice / 2.0).collect()
}

fn hermitian(is_complex: bool, random: &mut Random) -> Matrix {
    let entry = |_, _| Complex::new(random.signed(), f64::from(is_complex) * random.signed());
    Matrix::from_fn(ORDER, ORDER, entry).hermitian_part()
}

fn with_eigenvalues(values: [f64; ORDER], is_complex: bool, random: &mut Random) -> Matrix {
    let q = hermitian(is_complex, random).qr().q();
    (&q * Matrix::from_diagonal(&DVector::from_iterator(ORDER, values.map(Complex::from))) * q.adjoint())
        .hermitian_part()
}

/// For each row: its value, its slope along u, and its second derivative along u and v.
fn derivatives(model: &Compiled, [x, u, v]: &[Vec<f64>; 3]) -> Vec<[f64; 3]> {
    let structure = model.structure();
    let sample = Sample::new(model, &structure, x);
    let of_row = |row: usize| {
        let slopes = structure.jacobian.iter().zip(&sample.jacobian).filter(|((own, _), _)| *own == row);
        let weights: Vec<_> = (0..sample.rows.len()).map(|k| f64::from(k == row)).collect();
        let hessian = structure.dense_hessian(model, x, 0.0, &weights);
        let [u_column, v_column] = [u, v].map(|direction| DVector::from_column_slice(direction));
        [
            sample.rows[row],
            slopes.map(|(&(_, i), slope)| slope * u[i]).sum(),
            u_column.dot(&(hessian * v_column)),
        ]
    };
    (0..sample.rows.len()).map(of_row).collect()
}

#[test]
fn derivatives_are_right_at_equal_and_nearly_equal_eigenvalues() {
    let random = &mut Random::new(1);
    let gaps = [0.0, 1e-15, 1e-12, 1e-9, 1e-7, 1e-5, 2e-4, 4e-4, 6e-4, 2e-3, 0.1];
    for (gap, is_complex) in gaps.into_iter().flat_map(|gap| [(gap, false), (gap, true)]) {
        let w = with_eigenvalues([-1.1, 0.8, 0.9, 1.2], true, random);
        let model =
            if is_complex { compile(&Whole { W: w.clone() }) } else { compile(&Real { W: w.clone() }) };
        let point = [[0.5, 0.5 + gap, 1.3, 1.3 + gap], [0.7, 1.2, 1.2 + gap, 1.2 + 3.0 * gap]];
        let point = point.map(|values| with_eigenvalues(values, is_complex, random));
        let [u, v] = [(); 2].map(|()| [(); 2].map(|()| hermitian(is_complex, random)));
        let pack = |pair: &[Matrix; 2]| {
            let data =
                |matrix: &Matrix| if is_complex { matrix.to_data() } else { matrix.map(|z| z.re).to_data() };
            model.pack(&pair.each_ref().map(data), &[]).unwrap()
        };
        let [s, t] = [0, 1].map(|k| {
            embedded(&point[k])
                .zip_zip_map(&embedded(&u[k]), &embedded(&v[k]), |x, u, v| Dual::new(x, u, v, 0.0))
        });
        let found = derivatives(&model, &[&point, &u, &v].map(pack));
        for (row, (found, oracle)) in found.into_iter().zip(oracle(&w, &s, &t)).enumerate() {
            for (found, expected) in found.into_iter().zip([oracle.re, oracle.eps1, oracle.eps1eps2]) {
                assert!((found - expected).abs() < 2e-11, "gap {gap}, row {row}: {found}, not {expected}");
            }
        }
    }
}

nsdp_problem! {
    /// Each pair of rows is one function: of a matrix that is singular everywhere, and of one that is not.
    struct Singular {
        params { K: ComplexMatrix<4, 2> }
        vars { V: ComplexMatrix<4, 2> }
        let small = V.h() * V;
        let other = small * small + diag([1, 2]);
        let wide(M) = K * M * K.h();
        subject_to {
            [entropy(V * V.h()), entropy(small)] >= 0;
            [entropy(wide(small)), entropy(small)] >= 0;
            [relative_entropy(wide(small), wide(other)), relative_entropy(small, other)] >= 0;
            [trace(sqrtm(wide(small))), trace(sqrtm(small))] >= 0;
            [trace(wide(small)^1.5), trace(small^1.5)] >= 0;
        }
    }
}

#[test]
fn zeros_that_never_move_leave_no_trace_in_the_derivatives() {
    let random = &mut Random::new(2);
    for _ in 0..10 {
        let model = compile(&Singular { K: hermitian(true, random).qr().q().columns(0, 2).into() });
        let found = derivatives(&model, &[(); 3].map(|()| (0..16).map(|_| random.signed()).collect()));
        for (k, pair) in found.chunks(2).enumerate() {
            for (singular, regular) in pair[0].into_iter().zip(pair[1]) {
                assert!((singular - regular).abs() < 1e-7 * (1.0 + regular.abs()), "pair {k}: {pair:?}");
            }
        }
    }
}
