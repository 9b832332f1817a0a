//! QP files: the awkward cases, the dialects of real writers, and a fuzz run.

use fbrs_files::{Qp, QpSequence, qp_json, try_qp_json};
use fbrs_solver::{MAX_VARIABLES, Matrix, Price, Problem, Settings, Solver};
use serde_json::Value;
use std::path::Path;

fn read(bytes: &[u8]) -> Result<Vec<Qp>, String> {
    QpSequence::new(bytes).and_then(Iterator::collect).map_err(|error| error.to_string())
}

fn solve(bytes: &[u8]) -> Result<(String, Vec<f64>), String> {
    let qp = read(bytes)?.pop().unwrap();
    let mut solver = Solver::new(&qp.problem, Settings::default()).map_err(|error| error.to_string())?;
    let solution = solver.solve();
    Ok((solution.status.to_string(), solution.z.clone()))
}

fn edge(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/data/edge/{name}.json"))).unwrap()
}

fn edge_cases() -> serde_json::Map<String, Value> {
    serde_json::from_slice(&edge("expected")).unwrap()
}

#[test]
fn soft_rows_are_written_with_slacks_after_the_variables() {
    // Each z is pulled to ±10 against limits of ±1. Past a soft limit |z| − 10 + 2 + 3(|z| − 1) = 0.
    let soft = Price::new(2.0, 3.0);
    let problem = Problem::new(Matrix::identity(3), [-10.0, 10.0, -10.0])
        .rows(Matrix::identity(3), [-1.0; 3], [1.0; 3])
        .prices([soft, soft, Price::HARD]);
    let (status, z) = solve(qp_json(&problem).to_string().as_bytes()).unwrap();
    assert_eq!(status, "solved");
    assert_eq!(z.len(), 5);
    for (found, expected) in z.iter().zip([2.75, -2.75, 1.0, 1.75, 1.75]) {
        assert!((found - expected).abs() < 1e-6, "{z:?}");
    }
}

#[test]
fn a_problem_with_no_room_for_its_slacks_is_not_written_as_a_hard_one() {
    let problem = Problem::new(Matrix::identity(MAX_VARIABLES), vec![0.0; MAX_VARIABLES])
        .rows(Matrix::zeros(1, MAX_VARIABLES), [-1.0], [1.0])
        .prices([Price::new(1.0, 1.0)]);
    assert!(try_qp_json(&problem).is_err());
    assert!(qp_json(&problem).is_null());
}

#[test]
fn every_edge_case_has_its_expected_outcome() {
    let messages = [
        ("not-convex", "H is not positive semidefinite"),
        ("not-symmetric", "H is not symmetric: H[0][1]"),
        ("crossed-bounds", "lb exceeds ub at index 1"),
        ("wrong-length", "b has 2 entries and A has 1 row"),
    ];
    assert_eq!(edge_cases().len(), 14);
    for (name, expected) in edge_cases() {
        match solve(&edge(&name)) {
            Err(error) => assert!(
                messages.iter().any(|(case, message)| *case == name && error.contains(message)),
                "{name}: {error}"
            ),
            Ok((status, z)) => {
                assert_eq!(Some(&status[..]), expected["status"].as_str(), "{name}");
                for (z, expected) in z.iter().zip(expected["z"].as_array().unwrap_or(&Vec::new())) {
                    assert!((z / expected.as_f64().unwrap() - 1.0).abs() < 1e-6, "{name}: {z}");
                }
            }
        }
    }
}

#[test]
fn what_matlab_and_python_write_is_read() {
    for (text, expected) in [
        (r#"{"H":2,"f":-8,"A":[1,2],"b":[5,6],"Aeq":[],"beq":[],"lb":null,"ub":[]}"#, &[3.0][..]),
        (r#"{"H":2,"f":-8,"A":1,"b":null}"#, &[4.0]),
        (r#"{"H":[[2,0],[0,2]],"f":[[-8],[-6]],"A":[1,1],"b":3}"#, &[2.0, 1.0]),
        (
            r#"{"H":[[2,0],[0,2]],"f":[[-8,-6]],"A":null,"b":null,"lb":[-Infinity,4],"ub":[1,Infinity]}"#,
            &[1.0, 4.0],
        ),
        (r#"{"name":"NaN \" Inf","h":{"shape":[1,1],"row":0,"col":0,"val":2},"F":-8,"UB":"Inf"}"#, &[4.0]),
        ("{\"H\":2,\"f\":-8,\"ub\":1}\n\n{\"f\":-6}\n{\"ub\":[]}\n", &[3.0]),
    ] {
        let utf16: Vec<u8> = format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        for bytes in [text.as_bytes(), &utf16, &utf16[2..]] {
            let (status, z) = solve(bytes).unwrap();
            assert_eq!(status, "solved", "{text}");
            assert_eq!(z.len(), expected.len(), "{text}");
            assert!(z.iter().zip(expected).all(|(z, expected)| (z - expected).abs() < 1e-9), "{text}: {z:?}");
        }
    }
}

#[test]
fn bad_files_are_refused_by_key_and_index() {
    for (text, message) in [
        (r#"{"H":[[1,0],[0,1]],"f":[1,NaN]}"#, "f[1] is NaN"),
        (r#"{"H":[[1,0],[null,1]],"f":[1,1]}"#, "H[1][0] is null"),
        (r#"{"H":[[1,0],[1]],"f":[1,1]}"#, "H: row 1 has 1 entries"),
        (r#"{"H":1,"f":1,"Aeq":"1","beq":1}"#, "Aeq[0][0] is the text"),
        (r#"{"H":1,"f":1,"A":1,"b":-Infinity}"#, "b[0] is -inf"),
        (r#"{"H":1,"f":1,"lower":0}"#, "unknown key \"lower\""),
        (r#"{"H":1,"f":1,"f":2}"#, "the key f twice"),
        (r#"{"H":{"shape":[1e12,1e12],"row":[],"col":[],"val":[]},"f":1}"#, "beyond the limit"),
        (r#"{"H":{"shape":[1,1],"row":[1],"col":[1],"val":[2]},"f":1}"#, "H: entry 0 is at [1][1]"),
        ("{\"H\":1,\"f\":1}\n{\"f\":[1,2]}", "line 2: f has 2 entries and H has 1 row"),
        ("{\"H\":1,\"f\":1}\n\n{\"f\":", "line 3: is not valid JSON"),
        (&"[".repeat(100_000), "recursion limit"),
    ] {
        let error = read(text.as_bytes()).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

const TOKENS: &[&str] = &[
    "[",
    "]",
    "[]",
    "{}",
    ",",
    "null",
    "NaN",
    "-Infinity",
    "e300",
    "e-300",
    "-",
    "0",
    "99999",
    "\"",
    "\\",
    "é",
    "\n",
];

/// Changes a byte, removes one, or inserts a token.
fn mutate(bytes: &mut Vec<u8>, rng: &mut fastrand::Rng) {
    let at = rng.usize(..bytes.len());
    match rng.usize(..4) {
        0 => bytes[at] = rng.u8(..),
        1 => {
            bytes.remove(at);
        }
        _ => {
            let token = TOKENS[rng.usize(..TOKENS.len())];
            bytes.splice(at..at, token.bytes());
        }
    }
}

#[test]
fn mutated_files_never_panic() {
    let sparse =
        br#"{"H":{"shape":[2,2],"row":[0,1],"col":[0,1],"val":[1,2]},"f":[1,1],"Aeq":[1,1],"beq":1}"#
            .to_vec();
    let seeds: Vec<_> = edge_cases().keys().map(|name| edge(name)).chain([sparse]).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut solved = 0;
    for _ in 0..60_000 {
        let mut bytes = seeds[rng.usize(..seeds.len())].clone();
        for _ in 0..rng.usize(1..4) {
            mutate(&mut bytes, &mut rng);
        }
        if let Ok((status, z)) = solve(&bytes) {
            assert!(status != "solved" || z.iter().all(|z| z.is_finite()));
            solved += 1;
        }
    }
    assert!(solved > 1000, "only {solved} mutants reached the solver");
}
