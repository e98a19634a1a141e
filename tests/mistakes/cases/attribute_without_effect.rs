#![deny(warnings)]

nsdp::nsdp_problem! {
    struct Model {
        #[derive(Default)]
        vars { x: Scalar }
        #[inline]
        let y = x - 1;
        /// A doc comment joins the model's.
        #[cfg_attr(all(), must_use)]
        minimize y^2;
        subject_to {
            #[cgf(test)]
            x >= 0;
        }
    }
}

fn main() {}
