nsdp::nsdp_problem! {
    struct Model {
        vars { k: usize }
    }
}

fn main() {}
