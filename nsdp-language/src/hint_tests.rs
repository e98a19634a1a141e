//! Every spelling that a message or the phrase table offers is put into a model, which must have no error.

use std::fs;
use std::path::Path;

use crate::errors_in;

/// Has every name that those spellings use. `n` is `m * m`.
const PARAMS: &str = "m: usize, k: usize, p: usize, r: Scalar, lo: Scalar, hi: Scalar, x0: Vector<m * m>, G: System<m * m, m * m>, H: System<m * m, m * m>";
const INDETERMINATES: &str = "y: Vector<m * m>";
const VARS: [(&str, &str); 7] = [
    ("R", "Matrix<m, k>"),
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
    let spelling = spelling.replace("=> constraint", "=> s >= 0");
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
        ["check", "parse", "message.rs"]
            .map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder)),
    );
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let code = fs::read_to_string(path).unwrap();
        let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
        let is_whole =
            |text: &&str| text.contains(['(', '[', '*', '^']) && text.len() > 2 && !text.contains('{');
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

/// The only error in this constraint offers just these spellings, in this order, and each compiles.
#[track_caller]
fn assert_offers(constraint: &str, expected: &[&str]) {
    let messages: Vec<_> = errors_in(&model("", &format!("subject_to {{ {constraint}; }}")))
        .iter()
        .map(ToString::to_string)
        .collect();
    let [message] = &messages[..] else { panic!("{constraint}: {messages:?}") };
    let offered: Vec<_> = quoted(message).filter(|spelling| expected.contains(spelling)).collect();
    assert!(
        offered == expected && expected.iter().all(|spelling| compiles(spelling)),
        "{constraint}: {message}"
    );
}

#[test]
fn the_norms_of_other_tools_get_their_spelling() {
    for (call, expected) in [
        ("norm(A + B, \"fro\")", &["norm(A + B)"][..]),
        ("norm(A, \"nuc\")", &["nuclear_norm(A)"]),
        ("norm(x, 1)", &["norm1(x)"]),
        ("x.norm(2.0)", &["norm(x)"]),
        ("norm(x, \"inf\")", &["norm_inf(x)"]),
        ("norm(x, Inf)", &["norm_inf(x)"]),
        ("norm(x, 3)", &["sum(abs(x).powf(3))"]),
        ("norm(A, 2)", &["sigma_max(A)", "norm(A)"]),
        ("norm(R, 1)", &["max(ones(1, m) * abs(R))", "norm1(R)"]),
        ("norm(R, inf)", &["max(abs(R) * ones(k, 1))", "norm_inf(R)"]),
    ] {
        assert_offers(&format!("{call} <= 1"), expected);
        for spelling in expected {
            assert!(compiles(&format!("{spelling} <= 1;")), "{spelling}");
        }
    }
}

#[test]
fn the_syntax_of_other_tools_gets_its_spelling() {
    let axes = ["ones(1, n) * A", "A * ones(n, 1)"];
    for (side, expected) in [
        ("A.T", &[".t()"][..]),
        ("A.H", &[".h()"]),
        ("A.I", &["inv(A)"]),
        ("A .* B", &["hadamard(A, B)"]),
        ("A ./ B", &["hadamard(A, B.powi(-1))"]),
        ("x.^2", &["a.powf(p)"]),
        ("x^2", &["x.powf(2)"]),
        ("A / B", &["solve(A, B)", "inv(A)"]),
        ("A(:)", &["vec(A)"]),
        ("x[0:2]", &["x[0..k]"]),
        ("x[end]", &["x[n - 1]"]),
        ("[A B; B A]", &["[[A, B], [K, M]]"]),
        ("[s; t]", &["[[1, 2], [3, 4]]"]),
        ("sum(x[i] for i in range(n))", &["sum(i in 0..n, x[i])"]),
        ("sum(A, axis = 0)", &axes),
        ("sum(A, 2)", &axes),
        ("ones(m)", &["ones(m, 1)", "ones(m, m)"]),
        ("cp.trace(A)", &["trace(A)"]),
        ("|s|", &["abs(a)"]),
        ("log(x)", &["ln(a)", "logm(S)"]),
        ("eig(S)", &["lambda_max(S)", "lambda_min(S)"]),
        ("svd(A)", &["sigma_max(A)", "nuclear_norm(A)"]),
        ("mldivide(A, b)", &["solve(A, B)"]),
        ("mpower(A, 3)", &["A^k"]),
        ("arctan2(s, t)", &["atan2(b, a)"]),
        ("diff(x)", &["x[1..] - x[..n - 1]"]),
        ("cumsum(x)", &["vector(i in 0..n, sum(x[..=i]))"]),
        ("trace(S * ln(S))", &["S.map(ln)", "logm(S)"]),
    ] {
        assert_offers(&format!("{side} == 0"), expected);
    }
    for (side, operator) in [("A @ x", "`*`"), ("s**2", "`^`"), ("A[:, 0]", "`..`")] {
        assert!(errors_in(&model("", &format!("let probe = {side};")))[0].to_string().ends_with(operator));
    }
}

#[test]
fn a_comparison_of_matrices_gets_each_meaning_that_it_can_have() {
    assert_offers("X >= 0", &["X >> 0", "vec(X) >= 0"]);
    assert_offers("S + T <= r - 1", &["S + T << (r - 1) * eye(m * m)", "vec(S + T) <= r - 1"]);
    assert_offers("-10 <= X <= 10", &["-10 * eye(m * m) << X << 10 * eye(m * m)", "-10 <= vec(X) <= 10"]);
    for matrix in ["K", "R"] {
        assert_offers(&format!("-10 <= {matrix} <= 10"), &[&format!("-10 <= vec({matrix}) <= 10")]);
    }
}

#[test]
fn a_bound_on_a_quotient_is_multiplied_out() {
    let product = ["lambda_max(X) <= 10 * lambda_min(X)"];
    for constraint in
        ["lambda_max(X) / lambda_min(X) <= 10", "10 >= (lambda_max(X) / lambda_min(X))", "cond(X) <= 10"]
    {
        assert_offers(constraint, &product);
    }
    assert_offers("lambda_min(S + T) / trace(S) >= r + 1", &["lambda_min(S + T) >= (r + 1) * trace(S)"]);
    assert_offers("2 * norm(x) / (s + t) <= hi", &["2 * norm(x) <= hi * (s + t)"]);
    assert_offers("1 / min(x) <= 3", &["1 <= 3 * min(x)"]);
    assert_offers("cond(A) <= r", &["lambda_max(A.t() * A) <= r^2 * lambda_min(A.t() * A)"]);
    for constraint in ["cond(X) <= t", "1 + lambda_max(X) / lambda_min(X) <= t"] {
        assert_offers(constraint, &["lambda_max(X) <= r * lambda_min(X)", "exp(t)"]);
    }
    assert!(compiles("lambda_max(X) <= exp(t) * lambda_min(X);"));
}

/// The smooth form alone would let the model choose any eigenvalue.
#[test]
fn where_the_model_may_gain_from_a_smaller_value_the_bound_is_offered_too() {
    let both = ["lambda_max(S) <= t", "v.t() * S * v"];
    for constraint in [
        "s * lambda_max(X) <= 1",
        "1 / lambda_max(X) <= 1",
        "sqrt(lambda_max(X)) <= 1",
        "lambda_max(X) == 1",
        "0 <= lambda_max(X) <= 1",
    ] {
        assert_offers(constraint, &both);
    }
    assert_offers("norm(x) / norm(a) <= 2", &["norm(a) <= t", "t^2 == sum_squares(a)"]);
}
