nsdp::nsdp_problem! {
    struct Model {
        params { A: ComplexMatrix<n, n> }
        vars { X: Hermitian<n>, x: Scalar = im, z: Complex }
        minimize trace(A * X);
        subject_to { X[0, 1] <= 1; ln(z) == max(z, 1); z^0.5 == 2^z; det(X) == 1; }
    }
}

fn main() {}
