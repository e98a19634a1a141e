nsdp::nsdp_problem! {
    struct Model {
        vars { x: Vector<n> }
        minimize sum(x);
    }
}

fn main() {}
