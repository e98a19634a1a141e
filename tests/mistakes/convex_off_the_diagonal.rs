nsdp::nsdp_problem! {
    struct Model {
        vars { X: Symmetric<2> }
        subject_to { abs(X) << eye(2); }
    }
}

fn main() {}
