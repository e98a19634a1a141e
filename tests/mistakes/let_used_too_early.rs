nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        let a = b + 1;
        let b = x;
    }
}

fn main() {}
