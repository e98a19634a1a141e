nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        subject_to { [[x, 1], [2, x]] >> 0; }
    }
}

fn main() {}
