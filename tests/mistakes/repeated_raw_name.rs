nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar, r#x: Scalar }
    }
}

fn main() {}
