//! The commands of the `nsdp-examples` binary. This library exists so that they can be tested and
//! timed, and is not a stable interface: copy from the demos, and depend on `nsdp`.

#![doc(hidden)]
#![allow(missing_docs)]

/// Prints a line. A reader that has gone away, as `head` does, is no reason to lose the result files.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stdout(), $($text)*);
    }};
}

pub mod benchmark;
pub mod control;
pub mod demos;
pub mod failure;
pub mod input;
mod options;
mod plot;
pub mod sdpa;
pub mod textbook;
