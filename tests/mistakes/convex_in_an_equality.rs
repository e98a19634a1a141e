nsdp::nsdp_problem! {
    struct Model {
        vars { s: Scalar, t: Scalar }
        let size = abs(s);
        subject_to { size == t; }
    }
}

fn main() {}
