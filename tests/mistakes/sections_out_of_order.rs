nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        params { a: Scalar }
    }
}

fn main() {}
