//! Tests each claim in the table of functions on the values that the core computes.

use nalgebra::DMatrix;
use nsdp_syntax::ShapeClass;

use super::data::Data;
use super::syntax::{Curvature, Definition, Domain, Slope, Symbolic, Traits, ValueSign};
use super::testing::{BuiltIn, check, pick, value_of_let};
use crate::random::Random;

type Matrix = DMatrix<f64>;
type Arguments = [Matrix; 2];

const SAMPLES: usize = 60;
const ORDER: usize = 4;

/// A call on the params `A` and `B`, and what is claimed of it.
struct Trial {
    definition: &'static Definition,
    reads_both: bool,
    claims: Traits,
    shape: (usize, usize),
    random: Random,
}

impl Trial {
    fn new(call: &str, claims: Traits) -> Self {
        let is_square = claims.shape.needs_square() || claims.shape == ShapeClass::Own;
        let form = if claims.shape.needs_hermitian() { "Symmetric<m>" } else { "Matrix<m, n>" };
        let form = if is_square { form.replace('n', "m") } else { form.into() };
        let (definition, errors) =
            check(&format!("params {{ A: {form}, B: {form} }} vars {{ x: Scalar }} let f = {call};"));
        assert!(errors.is_empty(), "{call}: {errors:?}");
        let shape = (ORDER, if is_square { ORDER } else { 2 });
        Self { definition, reads_both: call.contains('B'), claims, shape, random: Random::new(1) }
    }

    fn value(&self, arguments: &Arguments) -> Option<Matrix> {
        value_of_let(self.definition, &arguments.clone().map(Data::Matrix)).ok()
    }

    fn uniform(&mut self) -> Matrix {
        Matrix::from_fn(self.shape.0, self.shape.1, |_, _| self.random.signed())
    }

    fn definite(&mut self) -> Matrix {
        let factor = self.uniform();
        (&factor * factor.transpose()).symmetric_part() + Matrix::identity(ORDER, ORDER) * 0.05
    }

    /// A point of the domain. Many have entries of one sign, which chance alone would not give.
    fn argument(&mut self) -> Matrix {
        let entries = self.uniform();
        let entries = match pick(&mut self.random, &[-1.0, 0.0, 1.0]) {
            0.0 => entries,
            sign => entries.abs() * sign,
        };
        let size = pick(&mut self.random, &[0.3, 4.0]);
        match self.claims.domain {
            Domain::All if self.claims.shape.needs_hermitian() => entries.symmetric_part() * size,
            Domain::All => entries * size,
            Domain::Nonnegative => entries.abs() * size,
            Domain::Unit => entries,
            Domain::Semidefinite => self.definite() * size,
            Domain::Stable => self.definite() * -size,
        }
    }

    fn arguments(&mut self) -> Arguments {
        [self.argument(), self.argument()]
    }

    /// In the order of its results.
    fn is_at_most(&self, a: &Matrix, b: &Matrix) -> bool {
        let is_matrix = self.claims.shape == ShapeClass::HermitianToHermitian;
        let least = if is_matrix { (b - a).symmetric_eigenvalues().min() } else { (b - a).min() };
        least >= -1e-9 * (1.0 + a.amax().min(b.amax()))
    }

    fn shape_holds(&mut self) -> Option<bool> {
        let arguments = self.arguments();
        let value = self.value(&arguments)?;
        Some(match self.claims.shape {
            ShapeClass::Entrywise | ShapeClass::SquareToSquare => value.shape() == self.shape,
            ShapeClass::Transposed => value.shape() == (self.shape.1, self.shape.0),
            ShapeClass::ToScalar | ShapeClass::SquareToScalar | ShapeClass::HermitianToScalar => {
                value.len() == 1
            }
            ShapeClass::HermitianToHermitian => value.shape() == self.shape && value == value.transpose(),
            ShapeClass::Own => true,
        })
    }

    fn slope_holds(&mut self) -> Option<bool> {
        let (p, q) = (self.arguments(), self.arguments());
        let paired = |choose: fn(f64, f64) -> f64| [0, 1].map(|k| p[k].zip_map(&q[k], choose));
        let (low, high) = match self.claims.slope {
            Slope::Rising | Slope::Falling if self.claims.shape.needs_hermitian() => {
                (p.clone(), p.clone().map(|matrix| matrix + self.definite()))
            }
            Slope::Rising | Slope::Falling => (paired(f64::min), paired(f64::max)),
            Slope::Magnitude => (
                paired(|a, b| if a.abs() < b.abs() { a } else { b }),
                paired(|a, b| if a.abs() < b.abs() { b } else { a }),
            ),
            Slope::Bilinear => {
                let at = |a: &Matrix, b: &Matrix| self.value(&[a.clone(), b.clone()]);
                let parts = at(&p[0], &p[1])? + at(&p[0], &q[1])? + at(&q[0], &p[1])? + at(&q[0], &q[1])?;
                let is_additive = (at(&(&p[0] + &q[0]), &(&p[1] + &q[1]))? - parts).amax() < 1e-9;
                return Some(is_additive && at(&p[0].abs(), &p[1].abs())?.min() >= 0.0);
            }
            Slope::Unknown => return Some(true),
        };
        let (low, high) = if self.claims.slope == Slope::Falling { (high, low) } else { (low, high) };
        Some(self.is_at_most(&self.value(&low)?, &self.value(&high)?))
    }

    fn sign_holds(&mut self) -> Option<bool> {
        let arguments = self.arguments();
        let value = self.value(&arguments)?;
        let has = |matrix: &Matrix, sign: f64| (matrix * sign).min() >= 0.0;
        let [a, b] = [&arguments[0], &arguments[usize::from(self.reads_both)]];
        let signs = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)];
        let mut known = signs.into_iter().filter(|&(first, second)| has(a, first) && has(b, second));
        Some(match self.claims.sign {
            ValueSign::Nonnegative => has(&value, 1.0),
            ValueSign::OfAll => known.all(|(first, second)| first != second || has(&value, first)),
            ValueSign::OfProduct => known.all(|(first, second)| has(&value, first * second)),
            ValueSign::OfExtreme => {
                let side = if self.claims.curvature == Curvature::Concave { -1.0 } else { 1.0 };
                let each = (a * side).sup(&(b * side));
                let extreme = if value.len() == 1 { Matrix::from_element(1, 1, each.max()) } else { each };
                value.component_mul(&extreme).iter().all(|product| product * side >= 0.0)
            }
            ValueSign::Unknown => true,
        })
    }

    fn curvature_holds(&mut self) -> Option<bool> {
        let (p, q, share) = (self.arguments(), self.arguments(), self.random.signed().abs());
        let between = |a: &Matrix, b: &Matrix| a * share + b * (1.0 - share);
        let value = self.value(&[0, 1].map(|k| between(&p[k], &q[k])))?;
        let chord = between(&self.value(&p)?, &self.value(&q)?);
        Some(match self.claims.curvature {
            Curvature::Affine => self.is_at_most(&value, &chord) && self.is_at_most(&chord, &value),
            Curvature::Convex => self.is_at_most(&value, &chord),
            Curvature::Concave => self.is_at_most(&chord, &value),
            Curvature::Unknown => true,
        })
    }

    /// It is undefined once an entry or an eigenvalue is just outside.
    fn domain_ends(&mut self) -> Option<bool> {
        let mut arguments = self.arguments();
        let a = &mut arguments[pick(&mut self.random, &[0, usize::from(self.reads_both)])];
        match self.claims.domain {
            Domain::All => return Some(true),
            Domain::Nonnegative => a[1] = -1e-3,
            Domain::Stable => a.neg_mut(),
            Domain::Unit => a[1] = pick(&mut self.random, &[-1.001, 1.001]),
            Domain::Semidefinite => {
                *a -= Matrix::identity(ORDER, ORDER) * (a.symmetric_eigenvalues().min() + 1e-3)
            }
        }
        Some(self.value(&arguments).is_none())
    }

    /// The first column that a sample disproves.
    fn false_column(mut self) -> Option<&'static str> {
        let columns = [
            ("shape", Self::shape_holds as fn(&mut Self) -> Option<bool>),
            ("slope", Self::slope_holds),
            ("sign", Self::sign_holds),
            ("curvature", Self::curvature_holds),
            ("edge of the domain", Self::domain_ends),
        ];
        columns.into_iter().find_map(|(column, holds)| {
            let failure = (0..SAMPLES).map(|_| holds(&mut self)).find(|holds| *holds != Some(true))?;
            Some(if failure.is_none() { "domain" } else { column })
        })
    }
}

#[test]
fn every_line_of_the_table_is_true() {
    for function in BuiltIn::all() {
        let call = function.call("A", "B");
        assert_eq!(Trial::new(&call, function.traits).false_column(), None, "{call}");
    }
    // These take polynomials, which no sample covers.
    assert!(Symbolic::ALL.iter().all(|function| function.traits() == Traits::UNKNOWN));
}

#[test]
fn the_traits_of_each_power_are_true() {
    for exponent in [-3.0, -2.0, -1.0, -0.5, 0.0, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0f64] {
        let call = format!("A.powf({exponent})");
        assert_eq!(Trial::new(&call, Traits::of_power(exponent)).false_column(), None, "{call}");
        // The root gives a whole power the same domain.
        let call = format!("sqrt(A).powf({})", 2.0 * exponent);
        assert_eq!(
            Trial::new(&call, Traits::of_power_of_nonnegative(exponent)).false_column(),
            None,
            "{call}"
        );
    }
}

#[test]
fn the_samples_disprove_false_claims() {
    let none = Traits { shape: ShapeClass::Entrywise, ..Traits::UNKNOWN };
    let spectral = Traits { shape: ShapeClass::HermitianToHermitian, ..none };
    for (call, claims, column) in [
        ("sum(A)", none, "shape"),
        ("cosh(A)", Traits { slope: Slope::Rising, ..none }, "slope"),
        ("exp(A)", Traits { slope: Slope::Magnitude, ..none }, "slope"),
        ("max(A, B)", Traits { slope: Slope::Bilinear, ..none }, "slope"),
        ("expm(A)", Traits { slope: Slope::Rising, ..spectral }, "slope"),
        ("sinh(A)", Traits { sign: ValueSign::Nonnegative, ..none }, "sign"),
        ("sin(A)", Traits { sign: ValueSign::OfAll, ..none }, "sign"),
        ("A + B", Traits { sign: ValueSign::OfProduct, ..none }, "sign"),
        ("A + B", Traits { sign: ValueSign::OfExtreme, ..none }, "sign"),
        ("tanh(A)", Traits { curvature: Curvature::Concave, ..none }, "curvature"),
        ("abs(A)", Traits { curvature: Curvature::Affine, ..none }, "curvature"),
        ("ln(A)", none, "domain"),
        ("atan(A)", Traits { domain: Domain::Unit, ..none }, "edge of the domain"),
        ("expm(A)", Traits { domain: Domain::Semidefinite, ..spectral }, "edge of the domain"),
    ] {
        assert_eq!(Trial::new(call, claims).false_column(), Some(column), "{call}");
    }
}
