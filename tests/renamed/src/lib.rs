//! Models in a crate that has no `nsdp`, only `optimiser`. `tests/user/hygiene.rs` solves them.

pub use optimiser::nsdp_problem;
pub use optimiser::prelude::DualNum;

optimiser::nsdp_problem! {
    /// `gen` is a keyword in the macro's edition, and a name in this one.
    pub struct Dispatch {
        params { demand: Vector<n> }
        vars { gen: Vector<n> }
        pub let Surplus = gen - demand;
        minimize sum_squares(gen);
        subject_to { met: gen >= demand; }
    }
}

/// A module without the standard prelude, whose names mean other things.
#[no_implicit_prelude]
#[allow(dead_code, non_camel_case_types, unused_imports, unused_macros)]
pub mod bare {
    struct Vec;
    struct Option;
    struct Result;
    struct Some;
    struct None;
    struct f64;
    struct usize;
    mod core {}
    mod std {}
    mod nsdp {}
    use ::core::prelude::v1::{Default as Clone, Default as Debug, Default as PartialEq};
    macro_rules! vec {
        () => {};
    }

    ::optimiser::nsdp_problem! {
        pub struct Floors {
            params { k: usize, floors: [Scalar; m] }
            vars { x: Vector<m> }
            pub let halves = x / 2;
            minimize sum(x[k..]) + sum(x[..k]);
            subject_to { above: for i in 0..m => x[i] >= floors[i]; }
        }
    }

    struct Complex;

    ::optimiser::nsdp_problem! {
        pub struct Shapes {
            params { pins: [(usize, Complex); m], A: Sparse<2, 2> }
            vars { z: ComplexVector<m>, X: [Hermitian<k>; k in 1..3] }
            minimize sum_squares(z) + sum(Y in X, trace(Y));
            subject_to { for (i, w) in pins => { pinned: z[i] == w; above: X[1] >> A; X[0] >> 0; } }
        }
    }
}
