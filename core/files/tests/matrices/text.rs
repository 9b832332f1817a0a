//! Matrices as CSV, the ways that people save it.

use crate::support::{Beside, assert_refused};

const MATRIX: &str = "[[1.5,-2],[0,1500]]";

#[test]
fn dialects_give_the_same_matrix() {
    for text in [
        "1.5,-2\n0,1500",
        "\u{feff}1,5;\u{2212}2;\r\n0;1500;\r\n;;\r\n",
        "sep=;\n\"1,5\";-2\n0;1500\n",
        "\"1,5\",\"-2\"\n\"0\",\"1500\"\n",
        "1.5\t-2\n0\t1.5e3\t\n",
        "1.5,\t-2\n0,\t1500\n",
        "# B\n% of the plant\n  1.5e+00  -2.0e+00\n\n  0.0e+00   1.5e+03\n",
        "1,5|-2\n0|1500\n",
        "Run 7\n\nu1,u2\n[1],1/s\n1.5,-2\n0,1500\n",
        ",0,1\n0,1.5,-2.0\n1,0.0,1500.0\n",
        ",u1,u2\n0,1.5,-2.0\n1,0.0,1500.0\n",
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,-2\n\"2\",0,1500\n",
        "state;u1;u2\nx1;1,5;-2\nx2;0;1500\n",
        "x1 1.5 -2\nx2 0 1500\n",
    ] {
        assert_eq!(Beside::new(text).value("model.B", "").as_deref(), Ok(MATRIX), "{text:?}");
    }
    let utf16: Vec<_> = "\u{feff}1.5\t-2\r\n0\t1500\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(Beside::new(utf16).value("model.B", "").unwrap(), MATRIX);
}

#[test]
fn numbers_are_not_taken_for_headings() {
    for (text, expected) in
        [("0,1\n-0.5,-0.4", "[[0,1],[-0.5,-0.4]]"), ("Inf\n-inf\n3", "[[inf],[-inf],[3]]")]
    {
        assert_eq!(Beside::new(text).value("model.A", "").unwrap(), expected);
    }
}

#[test]
fn a_name_picks_a_column() {
    let beside = Beside::new("hour,price\n00:00,0.25\n01:00,0.5\n");
    assert_eq!(beside.value("stages.input_price", ", name = 'price'").unwrap(), "[[0.25],[0.5]]");
    assert_refused(beside.variable("cost"), &["no column \"cost\""]);
}

#[test]
fn ambiguous_or_broken_text_names_the_line_and_the_cause() {
    for (text, message) in [
        ("# B\n\n1,2\n3\n4,5", "line 4: has 1 fields, but line 3 has 2"),
        ("1;1,500\n2;3", "line 1: column 2: \"1,500\" is ambiguous"),
        ("1,5;1.500", "has a point"),
        ("0,05\n1,25", "looks like part of a number"),
        ("price\n0,5\n1,25", "decimal commas"),
        ("0,1\n1.0,2.5", "line 1: could be numbers or the header that pandas writes"),
        ("1,2x\n3,4", "line 1: column 2: \"2x\" is not a finite number"),
        ("x,2\n3,4", "line 1: column 1"),
        (",2\n3,4", "line 1: column 1"),
        ("O.5\n3", "line 1: column 1"),
        ("nan\n3", "line 1: column 1"),
        ("1\n\"\"\n3", "line 2: column 1"),
        ("1,,2\n3,4,5", "line 1: column 2"),
        ("a,b,c\n1,2,\n3,4,", "line 2: has 2 fields, but the header has 3"),
        ("1,2\n#DIV/0!,4", "line 2: starts with a spreadsheet's error"),
        ("a,b\n", "has no rows"),
        ("", "has no rows"),
    ] {
        assert_refused(Beside::new(text).value("model.B", ""), &["model.B: m: ", message]);
    }
}
