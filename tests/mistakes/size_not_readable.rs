nsdp::nsdp_problem! {
    struct Model {
        params { b: Vector<m + n> }
        vars { x: Vector<m> }
    }
}

fn main() {}
