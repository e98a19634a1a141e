nsdp::nsdp_problem! {
    struct Model {
        vars { x: Vector<2>, A: Matrix<2, 2> }
        minimize norm(x, 1) + max(x, x, x) + lambda_max(A) + sum(max(x, A));
    }
}

fn main() {}
