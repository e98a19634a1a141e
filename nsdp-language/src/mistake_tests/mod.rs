//! The text and the place of each error. What only the compiler can show is in `tests/mistakes`.

mod constraints;
mod declarations;
mod directions;
mod expressions;
mod grammar;
mod indices;
mod names;
mod polynomials;
mod shapes;

/// The model must have these errors, in this order, and no others. Each is its line, its column after the
/// indentation, the text that it underlines, and its message. Lines and columns count from 1.
#[track_caller]
fn assert_errors(model: &str, expected: &[(usize, usize, &str, &str)]) {
    let describe = |error: &syn::Error| {
        let start = error.span().start();
        let indentation = model.lines().nth(start.line - 1).unwrap().find(|letter| letter != ' ').unwrap();
        (start.line, start.column - indentation + 1, error.span().source_text().unwrap(), error.to_string())
    };
    let found = Vec::from_iter(crate::errors_in(model).iter().map(describe));
    let found = found.iter().map(|(line, column, text, message)| (*line, *column, &text[..], &message[..]));
    assert_eq!(Vec::from_iter(found), expected);
}
