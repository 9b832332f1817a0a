//! What SciPy, NumPy and Octave write.

use crate::support::{B, Beside, assert_refused, fixture, fixtures_in};
use fbrs_files::ControllerFile;

const REFERRING: &str = r#"period = 0.5

[model]
time = "continuous"
file = "m"

[mpc]
horizon = 8
output_weight = { file = "m", name = "Q" }
move_weight = { file = "m", name = "S" }

[limits]
input_max = { file = "m", name = "top" }
"#;

/// The model and the design, to the last digit.
fn described(file: &ControllerFile) -> String {
    let all = format!("{file:?}");
    let (description, _text) = all.split_once("has_name").unwrap();
    assert!(description.contains("0.125"));
    description.to_owned()
}

#[test]
fn each_file_gives_the_controller_of_the_toml() {
    let written = ControllerFile::parse(&fixture("plant.toml"), "").unwrap();
    for name in fixtures_in("good") {
        let read =
            Beside::new(fixture(&name)).parse(REFERRING).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(described(&read), described(&written), "{name}");
        read.controller().unwrap();
    }
}

#[test]
fn a_file_of_one_array_needs_no_name() {
    for name in fixtures_in("B") {
        assert_eq!(Beside::new(fixture(&name)).value("model.B", "").as_deref(), Ok(B), "{name}");
    }
}

#[test]
fn octaves_sparse_logical_matrix_is_read() {
    assert_eq!(Beside::new(fixture("odd/sparse-logical.mat")).variable("C").unwrap(), "[[1,0,0],[0,1,1]]");
}

#[test]
fn doubles_arrive_bit_for_bit() {
    let expected = [0.1, std::f64::consts::PI, 1.0 / 3.0, 5e-324, f64::MAX, -1e22, 2f64.powi(63), -0.0];
    for name in ["odd/scipy.mat", "odd/numpy.npz"] {
        let list = Beside::new(fixture(name)).value("limits.exact", "").unwrap();
        let read: Vec<f64> = list.parse::<toml::Value>().unwrap().try_into().unwrap();
        assert_eq!(
            read.iter().map(|x| x.to_bits()).collect::<Vec<_>>(),
            expected.map(f64::to_bits),
            "{name}"
        );
    }
}

#[test]
fn a_variable_that_cannot_be_read_is_named_and_spoils_no_other() {
    let of_both = [
        ("complex", "\"complex\" has complex numbers"),
        ("cube", "\"cube\" has 3 dimensions"),
        ("text", "\"text\" is text"),
        ("unknown", "has NaN"),
        ("empty", "is empty"),
        ("Bd", "has no variable \"Bd\": it has "),
        ("Bd", "complex, cube"),
    ];
    let of_mat = [
        ("sys", "is a MATLAB ss object"),
        ("sys", "[A,B,C,D] = ssdata(sys); save('plant.mat','A','B','C','D','-v7')"),
        ("record", "is a struct: save its fields, with save('plant.mat','-struct','record','-v7')"),
        ("cell", "is a cell array"),
    ];
    let of_npz = [
        ("cell", "is a pickled Python object"),
        ("pickled", "scipy.sparse.save_npz"),
        ("record", "is a structured array"),
        ("half", "astype(float)"),
    ];
    for (name, own) in [("odd/scipy.mat", of_mat), ("odd/numpy.npz", of_npz)] {
        let beside = Beside::new(fixture(name));
        assert_eq!(beside.variable("B").unwrap(), B);
        for (variable, cause) in of_both.iter().chain(&own) {
            assert_refused(beside.variable(variable), &["line 1: model.B: m: ", cause]);
        }
    }
}

#[test]
fn a_file_with_only_a_system_says_how_to_save_its_matrices() {
    let beside = Beside::new(fixture("odd/object.mat"));
    assert_refused(beside.read(REFERRING), &["m: has no variable", "it has sys", "tf object", "ssdata(sys)"]);
    assert_refused(beside.read("model.file = 'm'"), &["model.file: m: has no variable \"A\"", "ssdata(sys)"]);
    assert_refused(beside.value("model.A", ""), &["model.A: m: \"sys\" is a MATLAB tf object"]);
}

#[test]
fn other_formats_are_told_apart() {
    let mut version_7_3 = format!("{:124}\0\x02IM{:384}", "MATLAB 7.0 MAT-file", "").into_bytes();
    version_7_3.extend(fixture("odd/hdf5.mat"));
    for (contents, format) in [
        (version_7_3, "version 7.3"),
        (fixture("odd/hdf5.mat"), "HDF5"),
        (fixture("odd/text.mat"), "Octave's text format"),
        (fixture("odd/binary.mat"), "Octave's binary format"),
        (fixture("odd/v4.mat"), "version 4"),
    ] {
        assert_refused(Beside::new(contents).value("model.A", ""), &["model.A: m: ", format, "'-v7'"]);
    }
}
