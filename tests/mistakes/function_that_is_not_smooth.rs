nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        minimize abs(x);
    }
}

fn main() {}
