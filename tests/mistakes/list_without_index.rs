nsdp::nsdp_problem! {
    struct Model {
        vars { X: [Symmetric<2>; 3] }
        subject_to { X >> 0; }
    }
}

fn main() {}
