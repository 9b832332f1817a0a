//! A server follows references to matrix files in its own folder, and never in what a client sends.

use fbrs_control::{Catalog, Rejection, Session};
use fbrs_messages::v1::{self, open};
use tempfile::TempDir;

fn controller(matrix_file: &str) -> String {
    format!(
        "period = 1\nmodel = {{ time = 'discrete', A = {{ file = {matrix_file:?} }}, B = [[1]] }}\n\
         mpc = {{ horizon = 3, output_weight = [1] }}"
    )
}

/// The request as a recording would hold it.
fn opened(catalog: &Catalog, controller: open::Controller) -> Result<v1::Open, Rejection> {
    let mut open = v1::Open { controller: Some(controller), ..Default::default() };
    Session::open(catalog, &mut open, |_bytes| Ok(()))?;
    Ok(open)
}

#[test]
fn a_served_controller_follows_its_matrix_file() {
    let folder = TempDir::new().unwrap();
    let matrix = folder.path().join("A.csv");
    std::fs::write(folder.path().join("lag.toml"), controller("A.csv")).unwrap();
    std::fs::write(&matrix, "0.5").unwrap();
    let catalog = Catalog::default().with_folder(folder.path()).unwrap();
    let served = || match opened(&catalog, open::Controller::Name("lag".into())) {
        Ok(v1::Open { controller: Some(open::Controller::File(text)), .. }) => {
            String::from_utf8(text).unwrap()
        }
        other => format!("{other:?}"),
    };

    assert!(served().contains("A = [[0.5]]"));
    std::fs::write(&matrix, "0.75").unwrap();
    assert!(served().contains("A = [[0.75]]"));
    std::fs::remove_file(&matrix).unwrap();
    assert!(served().contains("lag.toml: line 2: model.A: A.csv: cannot be read"));
    std::fs::write(&matrix, "0.25").unwrap();
    assert!(served().contains("A = [[0.25]]"));
}

#[test]
fn a_reference_from_a_client_is_refused_whether_or_not_its_file_is_there() {
    let folder = TempDir::new().unwrap();
    let matrix = folder.path().join("A.csv");
    std::fs::write(&matrix, "0.5").unwrap();
    let catalog = Catalog::default().with_folder(folder.path()).unwrap();
    let refusal = |controller| opened(&catalog, controller).unwrap_err().message;

    let absent = refusal(open::Controller::File(controller("absent.csv").into()));
    assert!(absent.contains("model.A: refers to a file") && absent.contains("must send the numbers"));
    for path in ["A.csv", matrix.to_str().unwrap()] {
        assert_eq!(refusal(open::Controller::File(controller(path).into())), absent);
        let definition = v1::Definition { keys: format!("model.file = {path:?}"), ..Default::default() };
        let message = refusal(open::Controller::Definition(definition));
        assert!(message.contains("model.file: refers to a file"), "{message}");
    }
}
