nsdp::nsdp_problem! {
    struct Model {
        params { A: Symetric<n> }
        vars { X: Symmetric<n> }
        minimize dot(A, X);
    }
}

fn main() {}
