nsdp::nsdp_problem! {
    struct Model {
        params { edges: [(usize, usize); m], v: Vector<n> }
        vars { x: Vector<n> }
        subject_to {
            for (i, j, w) in edges => x[i] >= w;
            for e in edges => x[e] >= 0;
            for a in v => x >= a;
            for i in 0..n if v[i] > 0 => x[i] >= 0;
            both: for i in 0..n => { x[i] >= 0; x[i] <= 1; }
        }
    }
}

fn main() {}
