nsdp::nsdp_problem! {
    struct Model {
        vars { x: Vector<3> }
        minimize x[3];
    }
}

fn main() {}
