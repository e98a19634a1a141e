//! The real macro, and the signatures of `nsdp` that its expansion names, for programs that never run.
//!
//! The bounds are those of the real items, since an unmet one is how an error would follow from another.

pub use __private::{
    Diagnosis, Error, Evaluate, Polynomial, Sensitivity, Solution, Solver, SosProof, System,
};

#[macro_export]
macro_rules! nsdp_problem {
    ($($model:tt)*) => {
        $crate::__private::nsdp_problem! { crate = $crate; $($model)* }
    };
}

pub mod nalgebra {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Complex<T>(T);
    #[derive(Clone, Debug, PartialEq)]
    pub struct DMatrix<T>(T);
    pub type DVector<T> = Box<[T]>;
}

pub mod nalgebra_sparse {
    #[derive(Clone, Debug, PartialEq)]
    pub struct CscMatrix<T>(T);
}

pub mod __private {
    use std::marker::PhantomData;
    use std::vec::IntoIter;

    pub use nsdp_macros::{configured, nsdp_problem};
    pub use nsdp_syntax::*;

    use super::nalgebra::{Complex, DMatrix, DVector};
    use super::nalgebra_sparse::CscMatrix;

    #[derive(Clone, Debug, PartialEq)]
    pub struct Polynomial;
    #[derive(Clone, Debug, PartialEq)]
    pub struct SosProof;
    #[derive(Clone, Debug, PartialEq)]
    pub struct System;
    #[derive(Debug)]
    pub struct Error;
    pub struct Diagnosis;
    pub struct Sensitivity<V, D>(PhantomData<(V, D)>);
    pub struct Solver<'a, V, D>(PhantomData<&'a (V, D)>);

    pub struct Solution<V, D> {
        pub vars: V,
        pub duals: D,
    }

    impl<V, D> Solver<'_, V, D> {
        pub fn solve(self) -> Result<Solution<V, D>, Error> {
            Err(Error)
        }

        pub fn diagnose(&self, _: &Solution<V, D>) -> Result<Diagnosis, Error> {
            Err(Error)
        }

        pub fn sensitivity<M>(&self, _: &Solution<V, D>, _: &M) -> Result<Sensitivity<V, D>, Error>
        where
            M: Model<Vars = V, Duals = D>,
        {
            Err(Error)
        }
    }

    pub struct Data;
    pub struct UserFunction;

    pub trait Model {
        type Vars;
        type Duals;
        const NAMED: &'static [usize];
        fn definition() -> &'static Definition<'static, UserFunction>;
        fn params(&self) -> Vec<Data>;
        fn write_vars(vars: &Self::Vars) -> Vec<Data>;
        fn read_vars(fields: &mut IntoIter<Data>) -> Self::Vars;
        fn read_duals(fields: &mut IntoIter<Data>) -> Self::Duals;
    }

    pub trait Evaluate {
        type Vars;
        type Values;
        fn evaluate(&self, vars: &Self::Vars) -> Result<Self::Values, Error>;
    }

    pub fn evaluate<M: Model>(_: &M, _: &M::Vars) -> Result<IntoIter<Data>, Error> {
        Err(Error)
    }

    pub trait Field {
        fn to_data(&self) -> Data {
            Data
        }
    }

    impl Field for f64 {}
    impl Field for usize {}
    impl Field for Complex<f64> {}
    impl Field for CscMatrix<f64> {}
    impl Field for Polynomial {}
    impl Field for SosProof {}
    impl Field for System {}
    impl<T: Field> Field for DVector<T> {}
    impl<T: Field> Field for DMatrix<T> {}
    impl<T: Field> Field for Vec<T> {}
    impl<A: Field, B: Field> Field for (A, B) {}

    pub fn next_field<T: Field>(_: &mut IntoIter<Data>) -> T {
        unreachable!("these programs fail to compile")
    }

    pub fn solver<M: Model>(_: &M) -> Solver<'_, M::Vars, M::Duals> {
        Solver(PhantomData)
    }
}
