//! The checker reads a model's text and the core its graph. On random expressions, the two must agree.

use nsdp_syntax::ShapeClass;

use super::syntax::{Curvature, Slope, ValueSign};
use super::testing::{BuiltIn, check, number, pick, value_of_let};
use super::{Inputs, build};
use crate::budget::Budget;
use crate::random::Random;

/// Each param, and the same number as text.
const PARAMS: [(&str, f64, &str); 4] =
    [("plus", 2.0, "2"), ("minus", -2.0, "(-2)"), ("root", 0.5, "(1/2)"), ("steep", 1.5, "(3/2)")];

/// Whether the checker, and whether the core, lets the nonsmooth functions stand where they do.
fn verdicts(statements: &str) -> [bool; 2] {
    let params = PARAMS.map(|(name, ..)| format!("{name}: Scalar")).join(", ");
    let (definition, errors) = check(&format!("params {{ {params} }} vars {{ v: Vector<16> }} {statements}"));
    let is_of_kinks = |error: &String| error.contains("with kinks") || error.contains("has kinks");
    assert!(errors.iter().all(is_of_kinks), "{statements}: {errors:?}");
    let data = PARAMS.map(|(_, value, _)| number(value));
    let refusal =
        build(&Inputs::new(definition, &data), &Budget::default()).err().map(|error| error.to_string());
    assert!(
        refusal.as_ref().is_none_or(|error| error.contains("with these params")),
        "{statements}: {refusal:?}"
    );
    [errors.is_empty(), refusal.is_none()]
}

/// A nonsmooth function inside one operation after another, each with new variables so that nothing cancels.
struct Chain {
    random: Random,
    lets: Vec<String>,
    variables: usize,
    /// Whether the core may know a sign that the text does not show, as that of `exp(abs(x)) - 1`, or
    /// may join a root with a power.
    is_blurred: bool,
    /// Whether an operation has depended on that, so that the core may accept more.
    core_knows_more: bool,
}

impl Chain {
    fn new(seed: u64) -> Self {
        let random = Random::new(seed);
        let mut chain =
            Self { random, lets: Vec::new(), variables: 0, is_blurred: false, core_knows_more: false };
        let kinks = [
            "abs(#)",
            "norm([#, #])",
            "max(#, #)",
            "max(#, 0)",
            "min(#, #)",
            "min(#, 0)",
            "lambda_min([[#, #], [_, #]])",
        ];
        let kink = pick(&mut chain.random, &kinks);
        chain.push(kink);
        for _ in 0..pick(&mut chain.random, &[1, 1, 2, 2, 3, 4]) {
            chain.wrap();
        }
        chain
    }

    /// `@` is the expression so far, and each `#` a new variable.
    fn push(&mut self, pattern: &str) {
        let mut text = pattern.replace('@', &self.last());
        while text.contains('#') {
            text = text.replacen('#', &format!("v[{}]", self.variables), 1);
            self.variables += 1;
        }
        self.lets.push(format!("let e{} = {text};", self.lets.len() + 1));
    }

    fn last(&self) -> String {
        format!("e{}", self.lets.len())
    }

    fn wrap(&mut self) {
        let random = &mut self.random;
        let other = pick(random, &["#", "exp(#)", "(-exp(#))"]);
        let constant = pick(random, &["2", "(-2)", "plus", "minus"]);
        let (pattern, needs_sign, blurs) = match pick(random, &[0, 1, 2, 3, 3, 4, 4, 4]) {
            0 => (
                pick(random, &["@ * $", "$ * @", "@ / $", "$ / @", "@ + $", "$ - @"]).replace('$', other),
                false,
                false,
            ),
            1 => (pick(random, &["$ * @", "@ / $"]).replace('$', constant), false, false),
            2 => (format!("@ + {constant}"), false, true),
            3 => {
                let exponents =
                    ["0.5", "(1/2)", "(1 - 0.75)", "root", "1", "1.5", "steep", "3", "(2 * 2)", "-1", "-0.5"];
                (format!("@^{}", pick(random, &exponents)), true, true)
            }
            _ => {
                // The imaginary part of a real is zero, and the others read no array.
                let mut functions = BuiltIn::all();
                functions.retain(|function| !["imag", "eye", "zeros", "ones"].contains(&function.name));
                let function @ BuiltIn { traits, .. } = pick(random, &functions);
                let filler = match traits.shape {
                    ShapeClass::Entrywise => "1",
                    class if class.needs_hermitian() => "eye(4)",
                    _ => "ones(4, 4)",
                };
                let call = function.call(&format!("@ * {filler}"), &format!("{other} * {filler}"));
                // The core sees the signs of the factors of a product.
                self.core_knows_more |= function.name == "prod";
                let blurs = traits.sign == ValueSign::Unknown || traits.curvature == Curvature::Concave;
                (format!("sum({call})"), traits.slope == Slope::Magnitude || call.contains("pow"), blurs)
            }
        };
        self.core_knows_more |= needs_sign && self.is_blurred;
        self.is_blurred |= blurs;
        self.push(&pattern);
    }

    fn statements(&mut self) -> String {
        let places = [
            "minimize @;",
            "maximize @;",
            "subject_to { @ <= 1; }",
            "subject_to { @ >= 1; }",
            "subject_to { [[@, 0], [0, 1]] >> 0; }",
            "subject_to { [[@, 0], [0, -1]] << 0; }",
            "subject_to { [[1, @], [_, 1]] >> 0; }",
            "subject_to { @ == 1; }",
        ];
        self.lets.join(" ") + &pick(&mut self.random, &places).replace('@', &self.last())
    }
}

#[test]
fn they_agree_on_where_a_nonsmooth_function_may_stand() {
    let (mut accepted, mut refused, mut left_to_the_core) = (0, 0, 0);
    for seed in 0..2000 {
        let mut chain = Chain::new(seed);
        let with_params = chain.statements();
        let text =
            PARAMS.iter().fold(with_params.clone(), |text, (name, _, value)| text.replace(name, value));
        let [checker, core] = verdicts(&text);
        assert!(checker == core || (core && chain.core_knows_more), "the core says {core} to {text}");
        *(if checker { &mut accepted } else { &mut refused }) += 1;
        if text != with_params {
            let [early, late] = verdicts(&with_params);
            assert_eq!(late, core, "{with_params}");
            // A power by a param is refused unless its base cannot be negative.
            let has_exponent = with_params.contains("^root") || with_params.contains("^steep");
            assert!(early || !checker || has_exponent, "{with_params}");
            left_to_the_core += usize::from(early && !late);
        }
    }
    assert!(accepted.min(refused) > 200 && left_to_the_core > 30, "{accepted} {refused} {left_to_the_core}");
}

#[test]
fn a_root_holds_only_what_is_concave_however_it_is_written() {
    for root in ["sqrt(@)", "@^0.5", "@^(1/2)", "@^half", "@^(2^-1)", "@.powf(1 - 0.5)", "ln(1 + @)"] {
        let of = |inner: &str| root.replace('@', inner);
        assert_eq!(verdicts(&format!("let half = 1/2; minimize {};", of("abs(v[0])"))), [false; 2], "{root}");
        assert_eq!(verdicts(&format!("let half = 1/2; maximize {};", of("min(v)"))), [true; 2], "{root}");
    }
    for objective in ["abs(v[0])^root", "ln(1 + plus * abs(v[0]))"] {
        assert_eq!(verdicts(&format!("minimize {objective};")), [true, false], "{objective}");
    }
}

/// An expression in the scalar `s`. Each size that is not 1 stands between `<` and `>`.
fn array(random: &mut Random, depth: usize) -> String {
    if depth == 0 {
        let shapes = [
            "1, 1", "<2>, 1", "<4>, 1", "1, <4>", "<2>, <4>", "<4>, <2>", "<2>, <2>", "<4>, <4>", "<4>, <4>",
        ];
        return format!("(s * ones({}))", pick(random, &shapes));
    }
    let inner = pick(random, &[0, depth - 1]);
    let (a, b) = (array(random, depth - 1), array(random, inner));
    if random.signed() < 0.4 {
        // A constant could be outside the domain of the next function.
        let mut functions = BuiltIn::all();
        functions.retain(|function| !["imag", "zeros"].contains(&function.name));
        return format!("(s * {})", pick(random, &functions).call(&a, &b));
    }
    let patterns = ["(@ + $)", "(@ * $)", "[@, $]", "[[@, $]]", "[[@, $], [_, s]]", "@[3, 1]", "@[0..2, ..]"];
    pick(random, &patterns).replace('@', &a).replace('$', &b)
}

#[test]
fn they_agree_on_shapes() {
    let checked = |value: &str| {
        let (definition, mut errors) =
            check(&format!("params {{ k: usize }} vars {{ s: Scalar }} let e = {value};"));
        errors.retain(|error| !error.contains("with kinks"));
        (definition, errors)
    };
    let model =
        |value: &str| Some(checked(value)).filter(|(_, errors)| errors.is_empty()).map(|(model, _)| model);
    let (mut random, mut accepted, mut refused) = (Random::new(1), 0, 0);
    for case in 0..1000 {
        let pattern = array(&mut random, 1 + case % 3);
        let known = pattern.replace(['<', '>'], "");
        // The checker cannot follow a division, so it leaves these sizes to the core.
        let hidden = pattern.replace('<', "2 * ").replace('>', " * k / 2");
        let in_core =
            |text: &str| Some(value_of_let(model(text)?, &[number(1.0)]).map(|value| value.shape()));
        match (in_core(&known), in_core(&hidden)) {
            // A zero off a diagonal is a constant too.
            (Some(Err(error)), _) => {
                let is_undefined = ["not finite", "singular", "definite"]
                    .iter()
                    .any(|cause| error.to_string().contains(cause));
                assert!(is_undefined, "{known}: {error}");
            }
            (Some(Ok((rows, columns))), late) => {
                assert!(late.is_none_or(|late| late.is_ok_and(|shape| shape == (rows, columns))), "{hidden}");
                let fits = |rows, columns| model(&format!("dot({known}, ones({rows}, {columns}))")).is_some();
                assert!(
                    fits(rows, columns) && !fits(rows + 1, columns) && !fits(rows, columns + 1),
                    "{known}"
                );
                accepted += 1;
            }
            (None, Some(late)) => {
                // The core can give a meaning to what the language forbids as ambiguous.
                let is_ambiguous = || checked(&known).1.iter().any(|error| error.contains("is ambiguous"));
                assert!(late.is_err() || is_ambiguous(), "only the checker refuses {known}");
                refused += usize::from(late.is_err());
            }
            (None, None) => {}
        }
    }
    assert!(accepted.min(refused) > 300, "{accepted} {refused}");
}
