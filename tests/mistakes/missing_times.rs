nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        minimize 2x;
    }
}

fn main() {}
