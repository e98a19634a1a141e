nsdp::nsdp_problem! {
    struct Model {
        vars { gamma: Scalar }
        minimize gama^2 + gama;
    }
}

fn main() {}
