//! Models that a `macro_rules!` writes, with each kind of fragment in each place.

use nsdp::nalgebra::{DVector, dmatrix, dvector};
use nsdp::prelude::*;

use crate::{assert_fails, assert_near, run};

#[track_caller]
fn assert_entries(x: &DVector<f64>, expected: &[f64]) {
    assert_near((x - DVector::from_column_slice(expected)).amax(), 0.0, 1e-6);
}

#[test]
fn an_expression_keeps_its_grouping() {
    macro_rules! values {
        ($e:expr) => {
            run! {
                vars { x: Vector<9> }
                subject_to { x == [10 - $e, $e * 2, 6 / $e, $e^2, 2^$e, -$e, 2^-$e, $e.powi(3), $e - 1]; }
            }
            .vars
            .x
        };
    }
    assert_entries(&values!(1 + 2), &[7.0, 6.0, 2.0, 9.0, 8.0, -3.0, 0.125, 27.0, 2.0]);
    assert_entries(&values!(-1), &[11.0, -2.0, -6.0, 1.0, 0.5, 1.0, 2.0, -1.0, -2.0]);
    assert_entries(&values!(4 / 2), &[8.0, 4.0, 3.0, 4.0, 4.0, -2.0, 0.25, 8.0, 1.0]);
    assert_entries(&values!(1 ^ 3), &[9.0, 2.0, 6.0, 1.0, 2.0, -1.0, 0.5, 1.0, 0.0]);
}

#[test]
fn a_method_or_an_index_applies_to_the_whole_expression() {
    macro_rules! values {
        ($e:expr, $method:ident, $index:expr) => {
            run! { vars { x: Vector<3> } subject_to { x == [$e[0], $e.$method() * [1, 0], $e $index]; } }
                .vars
                .x
        };
    }
    assert_entries(&values!([1, 2] + [10, 20], t, [1]), &[11.0, 11.0, 22.0]);
}

#[test]
fn sizes_indices_ranges_and_starts_take_expressions() {
    macro_rules! model {
        ($n:expr, $range:expr) => {
            nsdp_problem! {
                struct Model {
                    params { a: Vector<2 * $n> }
                    vars { x: Vector<6>, start: Scalar = 2 * $n }
                    subject_to {
                        x[0] == a[5 - $n];
                        x[1] == a[7 % $n];
                        x[2] == sum(a[$n..2 * $n]);
                        x[3] == sum(i in $n..=$n, i);
                        x[4] == sum(i in $range, i) + sum(a[$range]);
                        each: for i in $range => x[5] >= i;
                        x[5] <= 2;
                    }
                }
            }
        };
    }
    model!(1 + 2, 1..2 + 1);
    let model = Model { a: dvector![10.0, 20.0, 30.0, 40.0, 50.0, 60.0] };
    let solution = model.solver().run().unwrap();
    assert_entries(&solution.vars.x.rows(0, 5).into(), &[30.0, 20.0, 150.0, 3.0, 53.0]);
    assert_eq!(solution.duals.each.len(), 2);
    assert_near(solution.vars.start, 6.0, 1e-9);
}

mod params {
    pub fn cube<D: nsdp::prelude::DualNum + Copy>(a: D) -> D {
        a * a * a
    }
}

#[test]
fn every_other_kind_of_fragment_has_its_place() {
    macro_rules! model {
        (
            $(#[$meta:meta])* $vis:vis $name:ident, $path:path, $call:path, $literal:literal, $binding:stmt,
            $($var:ident: $shape:ty),* => $constraints:block
        ) => {
            nsdp_problem! {
                $(#[$meta])*
                $vis struct $name {
                    vars { $($var: $shape = $literal),* }
                    use fn $path;
                    $binding;
                    minimize 0 $(+ sum_squares($var - $literal^2 - $call($literal) - shift))*;
                    subject_to $constraints
                }
            }
        };
    }
    model! {
        #[derive(Default)] #[cfg(test)] pub(crate) Public, params::cube, cube, -2, let shift = 1 + 2,
        a: Scalar, b: Vector<2> => { b[0] >= 5; }
    }
    model! { Private, params::cube, cube, 2, let shift = 0, a: Scalar => {} }
    let vars = <Public as Default>::default().solve().unwrap().vars;
    assert_entries(&dvector![vars.a, vars.b[0], vars.b[1]], &[-1.0, 5.0, -1.0]);
    assert_near(Private {}.solve().unwrap().vars.a, 12.0, 1e-6);
}

#[test]
fn a_fragment_keeps_its_grouping_through_other_macros() {
    macro_rules! nearest {
        ($e:expr) => {
            run! { vars { x: Scalar } minimize (x - $e)^2; }.vars.x
        };
    }
    macro_rules! twice {
        ($e:expr) => {
            nearest!(2 * $e - $e + $e)
        };
    }
    assert_near(twice!(1 + 2), 6.0, 1e-6);
}

#[test]
fn a_zero_a_row_and_a_constraint_can_be_fragments() {
    macro_rules! model {
        ($zero:expr, $row:expr, $($constraint:expr),*) => {
            run! {
                vars { M: Matrix<2, 2>, S: Symmetric<3>, x: Scalar }
                minimize trace(S) + x;
                subject_to {
                    M == [$row, [3, 4]];
                    S - [[eye(2), $zero], [$zero, 2]] >> $zero;
                    $($constraint;)*
                }
            }
        };
    }
    let solution = model!(0, [1, 2], x >= 1, 2 * x - 1 >= 2);
    assert_near((solution.vars.M - dmatrix![1.0, 2.0; 3.0, 4.0]).amax(), 0.0, 1e-9);
    assert_near(solution.objective, 5.5, 1e-6);
}

#[test]
fn a_message_shows_the_grouping_and_the_line() {
    macro_rules! model {
        ($left:expr, $e:expr) => {
            nsdp_problem! {
                struct Model { params { k: usize } vars { x: Vector<2> } subject_to { $left >= $e * x[$e]; } }
            }
        };
    }
    let line = line!() + 1;
    model!(x[0] - 1, k + 1);
    assert_fails(Model { k: 1 }.solve(), &[&format!("`x[0] - 1 >= (k + 1) * x[k + 1]` (line {line})")]);
}
