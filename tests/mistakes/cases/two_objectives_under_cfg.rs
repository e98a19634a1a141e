nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar }
        #[cfg(true)]
        minimize x^2;
        #[cfg(not(false))]
        maximize -x^2;
    }
}

fn main() {}
