nsdp::nsdp_problem! {
    struct Model {
        vars { Z: ComplexMatrix<2, 2>, K: Skew<2>, p: Vector<3> }
        maximize entropy(Z) + entropy(p);
        subject_to { Z >> 0; 0 << K << eye(2); }
    }
}

fn main() {}
