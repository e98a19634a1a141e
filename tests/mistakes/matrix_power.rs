nsdp::nsdp_problem! {
    struct Model {
        params { A: Matrix<n, m>, b: Vector<n> }
        vars { x: Vector<m>, X: Symmetric<n> }
        minimize trace(X^2);
    }
}

fn main() {}
