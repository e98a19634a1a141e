nsdp::nsdp_problem! {
    struct Model {
        params { n: usize }
        vars { x: Vector<n> }
        let rows = vector(i in 0..n, x);
        let ragged = matrix(i in 0..n, j in 0..i, x[j]);
        minimize max(i in 0..n, x[i]);
    }
}

fn main() {}
