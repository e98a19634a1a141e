nsdp::nsdp_problem! {
    struct Model {
        vars { x: Scalar, y: Scalar }
        minimize sin(abs(x)) + y * abs(x) + (abs(x) - 1)^2 + sqrt(abs(x)) + 1 / abs(x) + max(min(x, y), 0);
    }
}

fn main() {}
