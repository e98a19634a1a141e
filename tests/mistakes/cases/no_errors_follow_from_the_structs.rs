//! Models whose errors reach the generated structs. The compiler must add none of its own.

nsdp::nsdp_problem! {
    struct IntegerVariable {
        vars { k: usize }
    }
}

nsdp::nsdp_problem! {
    struct MisspeltShape {
        params { A: Symetric<n> }
        vars { X: Symmetric<n> }
        minimize dot(A, X);
    }
}

nsdp::nsdp_problem! {
    struct NoVariables {
        params { a: Scalar }
    }
}

nsdp::nsdp_problem! {
    struct PolynomialDeclarations {
        indeterminates { x: Vector<2>, w: Scalar, X: Matrix<2, 2> }
        params { f: Sos<x> }
        vars { V: Polynomial<x>, U: Polynomial<(w, x), 2>, W: Polynomial<y, 2>, p: Polynomial<w, 2> = x[0], c: Scalar = w }
    }
}

nsdp::nsdp_problem! {
    struct RaggedItemsDiffer {
        params { k: usize }
        vars { X: [Symmetric<i + 2>; i in 0..k], S: Sparse<k, k> }
        subject_to { for i in 1..k => X[i] >> X[i - 1]; }
    }
}

nsdp::nsdp_problem! {
    struct RepeatedConstraintName {
        params { A: Matrix<n, m>, b: Vector<n> }
        vars { x: Vector<m>, X: Symmetric<n> }
        subject_to { bound: x >= 0; bound: x <= 1; }
    }
}

nsdp::nsdp_problem! {
    struct RepeatedName {
        params { A: Matrix<n, m>, b: Vector<n> }
        vars { A: Scalar }
        minimize A;
    }
}

nsdp::nsdp_problem! {
    struct RepeatedRawName {
        vars { x: Scalar, r#x: Scalar }
    }
}

nsdp::nsdp_problem! {
    struct SectionsOutOfOrder {
        vars { x: Scalar }
        params { a: Scalar }
    }
}

nsdp::nsdp_problem! {
    struct SizeNotReadable {
        params { b: Vector<m + n> }
        vars { x: Vector<m> }
    }
}

nsdp::nsdp_problem! {
    struct UnknownSize {
        vars { x: Vector<n> }
        minimize sum(x);
    }
}

nsdp::nsdp_problem! {
    struct VariableInSize {
        vars { x: Scalar, y: Vector<x> }
    }
}

nsdp::nsdp_problem! {
    struct LoopOfWrongKind {
        params { edges: [(usize, usize); m], v: Vector<n> }
        vars { x: Vector<n> }
        subject_to {
            for (i, j, w) in edges => x[i] >= w;
            for e in edges => x[e] >= 0;
            for a in v => x >= a;
            for i in 0..n if v[i] > 0 => x[i] >= 0;
            both: for i in 0..n => { x[i] >= 0; x[i] <= 1; }
        }
    }
}

nsdp::nsdp_problem! {
    struct ComplexWhereRealIsNeeded {
        params { A: ComplexMatrix<n, n> }
        vars { X: Hermitian<n>, x: Scalar = im, z: Complex }
        minimize trace(A * X);
        subject_to { X[0, 1] <= 1; ln(z) == max(z, 1); z^0.5 == 2^z; det(X) == 1; }
    }
}

fn main() {}
