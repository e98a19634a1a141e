//! Linear SDPs in the SDPA file formats.
//!
//! A file means: minimise c'x subject to X = x₁ F₁ + ... + xₘ Fₘ - F₀ ⪰ 0. Its dual is: maximise
//! <F₀, Y> subject to <Fᵢ, Y> = cᵢ and Y ⪰ 0.
//!
//! ```
//! use nsdp::sdpa::{Format, Program};
//!
//! // Minimise x subject to [x, 1; 1, x] ⪰ 0.
//! let text = "1\n1\n2\n1.0\n0 1 1 2 -1.0\n1 1 1 1 1.0\n1 1 2 2 1.0\n";
//! let program = Program::read(text.as_bytes(), Format::Sparse)?;
//! let solution = nsdp::Solver::new(&program).solve()?;
//! assert!((solution.objective - 1.0).abs() < 1e-7);
//! # Ok::<(), nsdp::Error>(())
//! ```

mod export;
mod program;
mod read;
mod solution;
mod text;

pub use program::Program;
pub use read::Format;
