nsdp::nsdp_problem! {
    struct Model {
        params { x: Vector<n> }
        vars { X: Hermitian<4> }
        subject_to { partial_trace(X, [2, 3], 0) >> 0; partial_transpose(X, [2, 2], 2) >> 0; }
    }
}

fn main() {}
