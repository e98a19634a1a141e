//! Spans through `macro_rules!`, `cfg`, warnings, and the absence of errors that follow from others.
//!
//! The text and the place of every other error are tested in `nsdp-language`.

#[test]
fn mistakes_fail_to_compile_with_one_clear_error() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
