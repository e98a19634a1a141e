nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        minimize log(x);
    }
}

fn main() {}
