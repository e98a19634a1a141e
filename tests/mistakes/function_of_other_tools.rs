nsdp::nsdp_problem! {
    struct Model {
        vars { S: Symmetric<2>, x: Vector<2> }
        minimize quad_form(x, S) + trace(cosm(S)) + polar(S) + softplus(x[0]);
    }
}

fn main() {}
