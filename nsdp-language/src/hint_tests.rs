//! Every spelling that a message or the phrase table offers is put into a model, which must have no error.

use std::fs;
use std::path::Path;

use crate::errors_in;

/// Has every name that those spellings use. `n` is `m * m`.
const PARAMS: &str = "m: usize, k: usize, p: usize, r: Scalar, lo: Scalar, hi: Scalar, x0: Vector<m * m>";
const INDETERMINATES: &str = "y: Vector<m * m>";
const VARS: [(&str, &str); 6] = [
    ("a b v w x", "Vector<m * m>"),
    ("A B K M W", "Matrix<m * m, m * m>"),
    ("D P S T X", "Symmetric<m * m>"),
    ("s t", "Scalar"),
    ("z", "Complex"),
    ("q", "Polynomial<y, 2>"),
];

fn model(declaration: &str, body: &str) -> String {
    let declare = |(names, shape): (&str, &'static str)| {
        Vec::from_iter(names.split(' ').map(|name| format!("{name}: {shape}")))
    };
    let vars = VARS.map(declare).concat().join(", ");
    let given = format!("indeterminates {{ {INDETERMINATES} }} params {{ {PARAMS} }}");
    format!("struct Model {{ {given} vars {{ {vars}, {declaration} }} let n = m * m; {body} }}")
}

fn compiles(spelling: &str) -> bool {
    // Messages leave out what the user has written, and the name that the user chose.
    let spelling =
        spelling.replace("(..)", "(a)").replace("{name}", "name").replace("=> constraint", "=> s >= 0");
    let declared =
        spelling.split_once(": ").map_or("", |(_, shape)| shape).replace("n>", "m * m>").replace("q>", "m>");
    let places = [
        model("", &format!("let probe = {spelling};")),
        model("", &format!("let probe = A{spelling};")),
        model("", &format!("subject_to {{ {spelling} }}")),
        model("", &format!("subject_to {{ {spelling} 0; }}")),
        model(&format!("probe: {declared}"), ""),
    ];
    places.iter().any(|text| errors_in(text).is_empty())
}

fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

#[test]
fn the_phrase_table_compiles() {
    let table = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/phrases.md")).unwrap();
    let cells = table.lines().filter_map(|line| line.split('|').nth(2));
    // The rest are Rust.
    let spellings: Vec<_> = cells
        .flat_map(quoted)
        .filter(|text| !text.starts_with("model.") && !text.starts_with("solution."))
        .collect();
    assert!(spellings.len() > 30);
    assert_eq!(Vec::from_iter(spellings.into_iter().filter(|spelling| !compiles(spelling))), [""; 0]);
}

#[test]
fn every_call_that_a_message_offers_compiles() {
    let mut spellings = Vec::new();
    let mut paths = Vec::from(
        ["check", "parse"].map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder)),
    );
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let code = fs::read_to_string(path).unwrap();
        let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
        let is_whole = |text: &&str| {
            text.contains(['(', '[', '*', '^'])
                && text.len() > 2
                && !text.replace("{name}(M", "").replace("{name}(s", "").contains('{')
        };
        spellings.extend(
            lines
                .flat_map(quoted)
                .filter(is_whole)
                .filter(|text| !text.starts_with("[Shape"))
                .map(String::from),
        );
    }
    assert!(spellings.len() > 100);
    assert_eq!(Vec::from_iter(spellings.iter().filter(|spelling| !compiles(spelling))), [""; 0]);
}

#[test]
fn the_names_of_other_tools_get_their_spelling() {
    for (call, spelling) in [
        ("quad_form(x, S)", "x.t() * S * x"),
        ("tr(A)", "trace(A)"),
        ("log_det(S)", "logdet(S)"),
        ("geo_mean(x)", "exp(sum(ln(x)) / n)"),
        ("matrix_frac(x, S)", "dot(x, solve(S, x))"),
        ("bmat([[A, B], [B.t(), S]])", "[[A, B], [_, S]]"),
        ("hstack([A, x])", "[[A, B]]"),
        ("eigmin(S)", "lambda_min(S)"),
        ("cosm(S)", "expm(S)"),
        ("polar(A)", "let polar(M)"),
        ("softplus(s)", "use fn softplus;"),
    ] {
        let errors = errors_in(&model("", &format!("let probe = {call};")));
        let message = errors[0].to_string();
        assert!(message.contains(spelling) && errors.len() == 1, "{call}");
        assert_eq!(message.contains("use fn"), spelling.contains("use fn"), "{call}");
    }
    assert!(!compiles("quad_form(x, S)") && !compiles("A * x * A"));
}
