nsdp::nsdp_problem! {
    struct Model {
        vars { K: Matrix<2, 2> }
        subject_to { K >> eye(2); }
    }
}

fn main() {}
