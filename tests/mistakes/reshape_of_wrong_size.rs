nsdp::nsdp_problem! {
    struct Model {
        params { n: usize }
        vars { x: Vector<n>, X: Hermitian<6> }
        subject_to { reshape(x, n, 2) == 0; partial_trace(X, [2, 3], 0) == eye(2); }
    }
}

fn main() {}
