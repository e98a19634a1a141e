//! Proofs that are split by their indeterminates or their terms.

use nsdp::Polynomial;

use crate::squares::{Bound, free, proved};
use crate::{assert_fails, assert_near};

/// Its minimum is 3, at ±(1, .., 1).
fn chain(x: &[Polynomial]) -> Polynomial {
    let link = |pair: &[Polynomial]| (&pair[1] * &pair[1] - 1.0).pow(2) + (&pair[0] * &pair[1] - 1.0).pow(2);
    x.windows(2).map(link).sum::<Polynomial>() + 3.0
}

#[test]
fn a_chain_costs_its_small_blocks() {
    let model = free(chain(&Polynomial::indeterminates(60)));
    let (least, proof) = proved(&model);
    assert_near(least, 3.0, 1e-6);
    // A dense one has 1,891 monomials.
    assert!(proof.basis.len() <= 180);
    let points = proof.minimizers();
    assert_eq!(points.len(), 2);
    assert!(points[0].add_scalar(1.0).amax() < 1e-4 && points[1].add_scalar(-1.0).amax() < 1e-4);

    let x = Polynomial::indeterminates(40);
    let boxed = Bound { g: x.iter().flat_map(|x| [x + 0.5, 0.5 - x]).collect(), ..free(chain(&x)) };
    assert_near(proved(&boxed).0, 3.0 + 39.0 * 2.0 * 0.75 * 0.75, 1e-5);
}

/// The example of Nie and Demmel (2008), whose sparse bound is 0 and whose dense one is 0.8498, beside a chain.
fn lossy(links: usize) -> Bound {
    let x = Polynomial::indeterminates(3 + links);
    let hard =
        x[0].pow(4) + (&x[0] * &x[1] - 1.0).pow(2) + (&x[1] * &x[2]).pow(2) + (x[2].pow(2) - 1.0).pow(2);
    free(hard + chain(&x[3..]) - 3.0)
}

#[test]
fn a_sparse_proof_that_loses_is_widened() {
    let dense = proved(&lossy(0)).0;
    assert_near(dense, 0.8498, 1e-4);
    let model = lossy(12);
    assert_near(proved(&model).0, dense, 1e-5);
    let solution = model.solve().unwrap();
    assert_near(model.solver().warm_start(&solution).solve().unwrap().objective, dense, 1e-5);
    assert_eq!(model.diagnose(&solution).unwrap().constraints.len(), 1);
}

#[test]
fn a_bound_that_may_be_worse_than_the_dense_one_is_not_optimal() {
    // Motzkin's polynomial has no bound at any width, so only the dense proof can settle it.
    let x = Polynomial::indeterminates(50);
    let motzkin = (&x[0] * &x[1]).pow(2) * (x[0].pow(2) + x[1].pow(2) - 3.0);
    let model = free(motzkin + chain(&x[1..]));
    assert_fails(model.solver().memory_limit(100_000_000).solve(), &["a sparse proof", "a wider one"]);
}

#[test]
fn few_terms_give_small_blocks_though_a_ball_joins_them_all() {
    let x = Polynomial::indeterminates(20);
    let f = x.iter().map(|x| x.pow(4) - x).sum::<Polynomial>();
    let model = Bound { g: vec![5.0 - x.iter().map(|x| x * x).sum::<Polynomial>()], ..free(f) };
    assert_near(
        model.solver().memory_limit(100_000_000).solve().unwrap().objective,
        20.0 * (1.0 / 16.0 - 0.5),
        1e-5,
    );
}
