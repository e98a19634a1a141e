nsdp::nsdp_problem! {
    struct Model {
        params { k: usize }
        vars { X: [Symmetric<i + 2>; i in 0..k], S: Sparse<k, k> }
        subject_to { for i in 1..k => X[i] >> X[i - 1]; }
    }
}

fn main() {}
