nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar, y: Scalar = 2 * x }
    }
}

fn main() {}
