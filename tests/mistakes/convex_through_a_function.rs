nsdp::nsdp_problem! {
    struct Model {
        vars { x: [Vector<2>; 3] }
        let length(v) = norm(v);
        subject_to { for v in x => { let size = 2 * length(v); size >= 1; } }
    }
}

fn main() {}
