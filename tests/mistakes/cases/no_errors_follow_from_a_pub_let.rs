fn main() {
    nsdp::nsdp_problem! {
        struct Model {
            vars { x: Scalar }
            pub let wrong = x + y;
            pub let right = 2 * x;
        }
    }
    let ModelValues { wrong, right } = Model {}.evaluate(&ModelVars { x: 1.0 }).unwrap();
    println!("{}", wrong.abs() + right);
}
