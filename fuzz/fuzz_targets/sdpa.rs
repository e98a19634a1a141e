//! The reader never panics, and what it reads comes back the same once written.

#![no_main]

use nsdp_core::sdpa::{Format, Program};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for format in [Format::Sparse, Format::Dense] {
        if let Ok(program) = Program::read(bytes, format) {
            assert_eq!(Program::read(program.to_string().as_bytes(), Format::Sparse), Ok(program));
        }
    }
});
