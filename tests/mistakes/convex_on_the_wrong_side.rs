nsdp::nsdp_problem! {
    struct Model {
        vars { x: Vector<2>, S: Symmetric<2> }
        maximize norm1(x);
        subject_to {
            norm(x) >= 1;
            lambda_min(S) <= 1;
            1 - max(x) <= 0;
            0 <= norm_inf(x) <= 1;
        }
    }
}

fn main() {}
