//! A controller file that is given by its path.

use fbrs_client::{Controller, ErrorKind, Loop};

const LAG: &str = "period = 1\nmodel = { time = 'discrete', A = [[0.5]], B = { file = 'B.csv' } }\n\
                   mpc = { horizon = 3, output_weight = [1], input_weight = [1, 1] }";

#[test]
fn its_matrix_files_are_read_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lag.toml");
    std::fs::write(&path, LAG).unwrap();
    let error = Controller::from_path(&path).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Invalid);
    assert!(error.message.contains("lag.toml: line 2: model.B: B.csv: cannot be read"), "{error}");

    std::fs::write(folder.path().join("B.csv"), "1,2").unwrap();
    let controller = Controller::from_path(&path).unwrap();
    folder.close().unwrap();
    assert_eq!(Loop::local(controller).unwrap().description().inputs.len(), 2);
}
