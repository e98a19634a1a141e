nsdp::nsdp_problem! {
    struct Model {
        params { B: Matrix<n, m> }
        vars { P: Diagonal<n> }
        let he(M) = M + M.t();
        let again(M) = again(M) + unknown;
        subject_to { he(P * B) << 0; he(P, P) << 0; he >> 0; }
    }
}

fn main() {}
