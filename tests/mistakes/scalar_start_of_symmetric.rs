nsdp::nsdp_problem! {
    struct Model {
        vars { X: Symmetric<2> = 1 }
    }
}

fn main() {}
