//! How references are written, and what takes their place.

use crate::support::{B, Beside, assert_refused, fixture};
use fbrs_files::{ControllerFile, read_controller};

fn plant() -> Beside {
    Beside::new(fixture("good/numpy.npz"))
}

#[test]
fn a_file_with_no_references_comes_back_as_it_is() {
    let utf16: Vec<_> = "\u{feff}period = 1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let own_names =
        b"[model]\nParameters = { file = 2 }\n[model.tables.file]\nvalues = [1]\n# A = { file = 'm' }\r\n";
    let beside = plant();
    for contents in
        [&utf16[..], own_names, b"not = toml = \xff", b"[broken", b"scenario.plant.parameters.file = 1"]
    {
        beside.write("plain.toml", contents);
        assert_eq!(read_controller(&beside.path("plain.toml")).unwrap(), contents);
    }
}

#[test]
fn each_key_gets_the_form_that_it_takes() {
    let row = Beside::new("2,3");
    let column = Beside::new("2\n3");
    let square = Beside::new("1,2\n3,4");
    let flat = plant();
    let matrix = Some("[[1,2],[3,4]]");
    for (key, of_row, of_column, of_flat, of_square) in [
        ("limits.input_max", "[2,3]", "[2,3]", "[2,3]", None),
        ("MPC.Output_Weight", "[2,3]", "[2,3]", "[2,3]", matrix),
        ("model.b", "[[2,3]]", "[[2],[3]]", "[[2],[3]]", matrix),
        ("model.D", "[[2,3]]", "[[2],[3]]", "[[2],[3]]", matrix),
        ("scenario.plant.C", "[[2,3]]", "[[2],[3]]", "[[2,3]]", matrix),
        ("stages.output_weight", "[[2,3]]", "[[2],[3]]", "[[2],[3]]", matrix),
        ("model.tables.file.values", "[2,3]", "[2,3]", "[2,3]", matrix),
        ("model.tables.parameters.values", "[2,3]", "[2,3]", "[2,3]", matrix),
    ] {
        assert_eq!(row.value(key, "").unwrap(), of_row, "{key}");
        assert_eq!(column.value(key, "").unwrap(), of_column, "{key}");
        assert_eq!(flat.value(key, ", NAME = 'Q'").unwrap(), of_flat, "{key}");
        assert_eq!(square.value(key, "").ok().as_deref(), of_square, "{key}");
    }
    assert_refused(square.value("limits.input_max", ""), &["is 2×2, expected one row or one column"]);
    assert_refused(flat.value("mpc.move_weight", ", name = 'B'"), &["is 3×2, expected a diagonal"]);
}

#[test]
fn references_are_found_inside_lists() {
    let text = "model.tables.T.breakpoints = [@, [1]]\n[[limits.rows]]\nstate = @\n[scenario]\nreference = [{ value = @ }]";
    let read = Beside::new("2\n3").read(&text.replace('@', "{ file = 'm' }"));
    assert_eq!(read.unwrap(), text.replace('@', "[2,3]"));
}

#[test]
fn the_name_defaults_to_the_key() {
    assert_eq!(plant().value("model.b", "").unwrap(), B);
    assert_eq!(plant().value("limits.TOP", "").unwrap(), "[1.5,inf]");
    assert_refused(
        plant().value("limits.input_max", ""),
        &["no variable \"input_max\": it has A, B, C, D, E, F, Q"],
    );
    let only_c = Beside::new(fixture("odd/sparse-logical.mat"));
    assert_refused(only_c.value("model.B", ""), &["no variable \"B\": it has C"]);
}

#[test]
fn the_models_file_gives_what_the_controller_file_does_not() {
    let keys = |text: &str| -> toml::Table { plant().read(text).unwrap().parse().unwrap() };
    let expected = format!("[model]\nc = 1\nA = 2\nB = {B}\nE = [[0], [1], [0]]").parse().unwrap();
    for text in [
        "[model]\nc = 1\n  FILE = 'm' # the plant\nA = 2",
        "model.c = 1\nmodel . \"file\" = 'm'\nmodel.A = 2",
        "model = { c = 1, file = 'm', A = 2 }",
    ] {
        assert_eq!(keys(text), expected, "{text}");
    }
    let mixed = keys("[model]\nE = { file = 'm', name = 'B' }\nfile = 'm'");
    assert_eq!(mixed["model"]["E"], mixed["model"]["B"]);
}

#[test]
fn feedthrough_that_is_not_zero_is_taken() {
    let mut mat = fixture("good/scipy.mat");
    // The name, padded to four bytes, and the tag of its numbers.
    let first_number = mat.windows(5).position(|bytes| bytes == b"D\0\0\0\x09").unwrap() + 12;
    mat[first_number..first_number + 8].copy_from_slice(&0.5f64.to_le_bytes());
    assert!(Beside::new(mat).read("model.file = 'm'").unwrap().contains("model.D = [[0.5,0],[0,0]]"));
}

#[test]
fn later_faults_keep_their_lines() {
    let text = "period = 1\n[model]\nfile = 'm'\ntime = 'discrete'\n[mpc]\n\
                output_weight = {\n file = 'm',\n name = 'Q' }\nhorizon = 5\nmove_weight = [1, 1]\n";
    plant().parse(text).unwrap();
    for (good, bad, message) in [
        ("[1, 1]", "[1]", "line 10: mpc.move_weight"),
        ("horizon = 5", "horizon = 'far'", "(in `horizon = 'far'`)"),
        ("horizon = 5", "horizon = 'far'", "line 9: "),
        ("'discrete'", "'soon'", "line 4: model.time"),
        ("[model]\n", "[model]\nA = [[1]]\n", "line 4: model.B"),
    ] {
        assert_refused(plant().parse(&text.replace(good, bad)), &[message]);
    }
}

#[test]
fn a_faulty_reference_names_its_key() {
    for (text, message) in [
        ("\nmodel.A = { file = 'absent.mat' }", "line 2: model.A: absent.mat: cannot be read"),
        ("model.A = { file = '.' }", "model.A: .: is not a regular file"),
        ("model.A = { file = 'm', variable = 'A' }", "model.A: expected { file"),
        ("model.A = { file = 'm', name = 1 }", "model.A: expected { file"),
        ("model.A.file = 'm'", "in braces"),
        ("[model.A]\nfile = 'm'", "in braces"),
        ("model.file = 3", "model.file: expected a path"),
        (
            "model = { file = 'm', A = 1, B = 1, C = 1, E = 1 }",
            "that the controller file does not give itself",
        ),
    ] {
        assert_refused(plant().read(text), &[message]);
    }
    let npy = Beside::new(fixture("B/c-order.npy"));
    assert_refused(npy.variable("B"), &["one array with no name"]);
    assert_refused(npy.read("model.file = 'm'"), &["one array with no name"]);
}

#[test]
fn contents_alone_follow_no_reference() {
    let beside = plant();
    let path = beside.path("m");
    for (key, value) in
        [("model.file", format!("{path:?}")), ("limits.top", format!("{{ file = {path:?} }}"))]
    {
        let text = format!("period = 1\n{key} = {value}");
        beside.read(&text).unwrap();
        let place = format!("line 2: {key}: refers to a file");
        assert_refused(
            ControllerFile::parse(text.as_bytes(), ""),
            &[&place, "must send the numbers", "in its place"],
        );
    }
}
