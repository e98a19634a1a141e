macro_rules! model {
    ($e:expr) => {
        nsdp::nsdp_problem! {
            struct Model {
                vars { x: Vector<2> }
                minimize $e[0, 1, 2];
            }
        }
    };
}

model!(x + 1);

fn main() {}
