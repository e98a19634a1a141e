nsdp::nsdp_problem! {
    struct Model {
        params { a: Scalar }
    }
}

fn main() {}
