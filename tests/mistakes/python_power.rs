nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        minimize x**2;
    }
}

fn main() {}
