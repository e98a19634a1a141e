nsdp::nsdp_problem! {
    struct Model {
        params { A: Matrix<n, m>, b: Vector<n> }
        vars { x: Vector<m>, X: Symmetric<n> }
        minimize sum(A + A.t());
    }
}

fn main() {}
