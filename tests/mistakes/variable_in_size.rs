nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar, y: Vector<x> }
    }
}

fn main() {}
