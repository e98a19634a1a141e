nsdp::nsdp_problem! {
    struct Model {
        vars { x: Vector<3> = [1, 2] }
    }
}

fn main() {}
