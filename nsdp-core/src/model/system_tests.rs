//! Compares the derivatives of the functions of systems with differences of their values.

use super::testing::check;
use super::{Inputs, build_with_domains};
use crate::budget::Budget;
use crate::problem::{Problem, check_derivatives};

#[test]
fn each_function_of_a_system_has_the_derivatives_of_its_values() {
    let objectives = [
        "trace(lyap(F, eye(3) + K.t() * K))",
        "trace(dlyap(F / 4, eye(3) + K.t() * K) * (eye(3) + L * L.t()))",
        "sum_squares(lyap(F.t(), L * L.t() + eye(3)))",
        "dlyap(F / 4, eye(3) * (2 + k))[1, 0]^2",
        "h2_norm(ss(F, L, K, 0)) + h2_norm(ss(F / 4, L, K, K * L, 0.1))",
        "abscissa(F) + spectral_radius(F)",
        "hinf_norm(ss(F, L, K, K * L))",
        "hinf_norm(ss(F / 4, L + B, K, 0, 0.1))",
        "hinf_norm(ss(F, [[L, B]], K, 0)[0..1, ..])",
        "hinf_norm(feedback(delay(1 + k, 3) * tf([k, 1], [1, 1 + k, 4]), k))",
    ];
    for objective in objectives {
        let (definition, errors) = check(&format!(
            "vars {{ K: Matrix<2, 3>, L: Matrix<3, 2>, k: Scalar }}
            let B = [[1, 0], [0.5, 1], [0, -1]];
            let F = [[-0.5, 2, 0], [-2, -0.5, 1], [0, 0.3, -1]] + B * K + k * L * K;
            minimize {objective};"
        ));
        assert!(errors.is_empty(), "{objective}: {errors:?}");
        let model = build_with_domains(&Inputs::new(definition, &[]), &Budget::default()).unwrap();
        let mut x: Vec<_> =
            (0..model.own_start().len()).map(|i| 0.2 * (1.0 + 3.0 * i as f64).sin()).collect();
        model.settle(&mut x, 0.5);
        model.refocus(&mut x);
        // The peaks have then left their anchors.
        x[0] += 0.02;
        let found = check_derivatives(&model, &x).unwrap();
        assert!(found.mismatches.is_empty(), "{objective}: {found}");
    }
}
