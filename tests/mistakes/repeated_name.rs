nsdp::nsdp_problem! {
    struct Model {
        params { A: Matrix<n, m>, b: Vector<n> }
        vars { A: Scalar }
        minimize A;
    }
}

fn main() {}
