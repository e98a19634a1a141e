nsdp::nsdp_problem! {
    struct Model {
        vars { x: Vector<2>, y: Vektor<2> }
        let a = x * x;
        minimize a + y;
        subject_to {
            low: x > 0;
            high: x[2] <= 1;
        }
    }
}

fn main() {
    let solution = Model {}.solve().unwrap();
    let _: f64 = solution.duals.high + solution.duals.low[0] + solution.vars.y[0] + solution.vars.x[0];
}
