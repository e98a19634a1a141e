//! Reading and writing SDPA files.

use nsdp::Solver;
use nsdp::nalgebra::{DMatrix, DVector};
use nsdp::prelude::*;
use nsdp::sdpa::{Format, Program};
use proptest::prelude::*;

use crate::{assert_fails, assert_near, seeded};

/// Minimise a + 4 b subject to [a, 1; 1, b] ⪰ 0 and a ≥ 0.5. The optimum is 4, at (2, 0.5).
const PLAIN: &str = "2\n2\n2 -1\n1 4\n0 1 1 2 -1\n0 2 1 1 0.5\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n";

fn read(text: &str) -> Result<Program, nsdp::Error> {
    Program::read(text.as_bytes(), Format::Sparse)
}

#[test]
fn a_file_is_solved_and_written_in_the_layout_of_csdp() {
    let program = read(PLAIN).unwrap();
    let solution = Solver::new(&program).solve().unwrap();
    assert!(program.dimacs_errors(&solution).unwrap().iter().all(|error| error.abs() < 1e-7));
    let mut out = Vec::new();
    program.write_solution(&solution, &mut out).unwrap();
    let written: Vec<f64> =
        String::from_utf8(out).unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect();
    let expected =
        "2 0.5  1 1 1 1 2  1 1 1 2 1  1 1 2 2 0.5  1 2 1 1 1.5  2 1 1 1 1  2 1 1 2 -2  2 1 2 2 4  2 2 1 1 0";
    assert_eq!(written.len(), expected.split_whitespace().count());
    written
        .iter()
        .zip(expected.split_whitespace())
        .for_each(|(&value, expected)| assert_near(value, expected.parse().unwrap(), 1e-3));

    let mut wrong = solution.clone();
    (wrong.vars[0], wrong.duals[1][0]) = (0.0, -1.0);
    assert_eq!(
        program.dimacs_errors(&wrong).unwrap().map(|error| error.abs() > 0.1),
        [true, true, false, true, true, true]
    );
}

#[test]
fn every_dialect_gives_the_same_program() {
    let decorated = "\"a title {1, 2}\n* more\n\n 2 = mDIM\n2=nBLOCK\n(2,\n-1) = bLOCKsTRUCT\n{+1.0,\n 0.4D+01} costs\n\
        0 1 2 1 -1\n0 1 1 2 -1\n* 9 9 9 9 9\n\n0,2,1,1,.5\n1\t1\t1\t1\t1\n1 2 1 1 1d0 * one\n2 1 1 1 0\n2 1 2 2 1";
    let files = [
        decorated.into(),
        format!("\u{feff}{}", PLAIN.replace('\n', "\r\n")).into(),
        PLAIN.replace('\n', "\r").into(),
        [b"\"caf\xe9\n", PLAIN.as_bytes()].concat(),
        PLAIN.replacen('\n', "\r\n", 4).replace("0 2 1 1", "* note\r0 2 1 1").into(),
    ];
    for bytes in files {
        assert_eq!(Program::read(&bytes, Format::Sparse), read(PLAIN));
    }
    let dense = "2\n2\n2 -1\n{1, 4}\n{ {{0, -1}, {-1, 0}} {0.5} }\n1 0 0 0 1\n0 0\n0 1\n0\n";
    assert_eq!(Program::read(dense.as_bytes(), Format::Dense), read(PLAIN));
    assert_fails(
        Program::read(dense.replace("{-1, 0}", "{-2, 0}").as_bytes(), Format::Dense),
        &["line 5", "mirror"],
    );
    assert_fails(
        Program::read(&dense.as_bytes()[..dense.len() - 2], Format::Dense),
        &["ends before", "block 2 of F2"],
    );
}

#[test]
fn utf16_is_refused_as_such() {
    for mark in ["", "\u{feff}"] {
        let bytes = Vec::from_iter(format!("{mark}{PLAIN}").encode_utf16().flat_map(u16::to_le_bytes));
        assert_fails(Program::read(&bytes, Format::Sparse), &["line 1", "not text in UTF-8"]);
    }
}

#[test]
fn a_fault_gives_its_line_and_cause() {
    for (line, cause) in [
        ("3 1 1 1 1", "matrix number is 3"),
        ("1 3 1 1 1", "block number is 3"),
        ("1 1 0 1 1", "row is 0"),
        ("1 1 5000000000 1 1", "row is 5000000000"),
        ("1 1 1 99999999999999999999 1", "outside 1 to 2"),
        ("1 1 1 2", "five numbers"),
        ("1 1 1 2 \n1", "five numbers"),
        ("1 1 1 2-1", "five numbers"),
        ("1 1 1 2 0,5", "decimal mark"),
        ("1 1 1 2 NaN", "finite"),
        ("1 1 1.5 2 1", "whole number"),
        ("1 1 1 1 1", "already given on line 7"),
        ("0 1 2 1 7", "mirror image"),
        ("*INTEGER", "integer variables"),
        ("* integer variables:\n*1", "integer variables"),
        ("*RANK1\n*1", "rank one"),
        ("*INDICATOR", "indicator constraints"),
        ("-2 2 1 1 1", "indicator constraints"),
        ("*SOS1\n\n* 2", "`*SOS1`"),
    ] {
        assert_fails(read(&format!("{PLAIN}{line}\n")), &["line 10", cause]);
    }
    assert_fails(read("1\n1\n-2\n1\n1 1 1 2 1\n"), &["line 5", "diagonal"]);
    assert_fails(read("1\n1\n2\n1 2\n"), &["line 4", "more than"]);
    assert_fails(read(""), &["ends before"]);
    assert_fails(read("4000000000\n1\n1\n1\n"), &["ends before"]);
}

#[test]
fn a_comment_that_only_resembles_a_section_is_skipped() {
    for comment in ["*END", "* rank1 solutions exist", "*INTEGER data only", "* version\n*2"] {
        assert_eq!(read(&format!("{PLAIN}{comment}\n")), read(PLAIN), "{comment}");
    }
    assert_eq!(read(&format!("*SDPLIB\n*1999\n{PLAIN}")), read(PLAIN));
}

#[test]
fn a_type_letter_may_only_confirm_the_sign_of_a_size() {
    let with_sizes = |sizes| read(&PLAIN.replacen("2 -1", sizes, 1));
    for sizes in ["2S -1", "(2S, -1L) = bLOCKsTRUCT", "+2s -1l"] {
        assert_eq!(with_sizes(sizes), read(PLAIN));
    }
    for (sizes, word) in [("2Q -1", "`2Q`"), ("2L -1", "`2L`"), ("2 -1S", "`-1S`")] {
        assert_fails(with_sizes(sizes), &["line 3", "type letter", word]);
    }
    assert_fails(with_sizes("2SS -1"), &["line 3", "whole number"]);
    assert_fails(with_sizes("2S -1L 3S"), &["line 3", "more than"]);
}

#[test]
fn a_huge_block_is_refused_before_it_is_allocated() {
    for size in ["1000000000", "-1000000000"] {
        assert_fails(
            Solver::new(&read(&format!("1\n1\n{size}\n1\n1 1 1 1 1\n")).unwrap()).run(),
            &["MB", "limit"],
        );
    }
}

nsdp_problem! {
    struct Affine {
        params { C: Symmetric<n>, a: Vector<n>, power: Scalar }
        vars { X: Symmetric<n>, unused: Scalar }
        maximize dot(C, X);
        subject_to { X >> 0; size: trace(X)^power == 1; X * a <= 10; }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_written_model_reads_back_exactly_and_has_the_same_optimum(numbers in prop::collection::vec(-1.0..1.0f64, 30), n in 1..6usize) {
        let mut model = Affine { C: DMatrix::from_column_slice(n, n, &numbers[..n * n]).symmetric_part(), a: DVector::from_column_slice(&numbers[25..25 + n]), power: 1.0 };
        let program = model.solver().to_sdpa().unwrap();
        prop_assert_eq!(&read(&program.to_string()).unwrap(), &program);
        prop_assert!((Solver::new(&program).solve().unwrap().objective + model.C.symmetric_eigenvalues().max()).abs() < 1e-7);
        model.power = 3.0;
        assert_fails(model.solver().to_sdpa(), &["`size`", "not affine"]);
    }

    /// Least c'x with [x₁, 1; 1, x₂] ⪰ 0, which is not attained if x₁ costs nothing.
    #[test]
    fn a_solved_status_keeps_the_dimacs_errors_small_in_any_units(exponents in prop::array::uniform6(-6.0..6.0f64), is_attained: bool) {
        let [a, b, first, second, cost, corner] = exponents.map(|exponent| 10f64.powf(exponent));
        let text = format!(
            "2\n1\n2\n{} {}\n0 1 1 2 {}\n1 1 1 1 {}\n2 1 2 2 {}\n",
            if is_attained { cost * a } else { 0.0 }, cost * b, corner * first * second, a * first * first, b * second * second,
        );
        let program = read(&text).unwrap();
        let solution = Solver::new(&program).run().unwrap();
        prop_assert!(solution.status.is_solved() || (solution.status == Status::Stalled && !is_attained), "{}{}", text, solution);
        let errors = program.dimacs_errors(&solution).unwrap();
        prop_assert!(!solution.status.is_solved() || errors.iter().all(|error| error.abs() <= 1e-5), "{}{:?}", text, errors);
        prop_assert!(!is_attained || (solution.objective / (2.0 * cost * corner) - 1.0).abs() < 1e-4, "{}{}", text, solution);
    }

    #[test]
    fn a_comment_after_an_entry_changes_nothing(line in "([0-2][ ,\t]|[12] [ 0+]?){4}-?[0-9]\\.?[0-9]?([ed]-?[0-9])?[ \r]?") {
        prop_assert_eq!(read(&format!("{PLAIN}{line}\n")), read(&format!("{PLAIN}{line} * note\n")));
    }

    #[test]
    fn damaged_files_never_panic(edits in prop::collection::vec((0..PLAIN.len(), prop::sample::select(b"0129-+.e \n*\xff\0".to_vec())), 1..4)) {
        let mut bytes = PLAIN.as_bytes().to_vec();
        edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        match Program::read(&bytes, Format::Sparse) {
            Ok(program) => prop_assert!(Solver::new(&program).run().is_ok()),
            Err(error) => prop_assert!(error.to_string().starts_with("line ")),
        }
    }
}
