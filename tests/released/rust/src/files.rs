use fbrs_files::{
    ControllerFile, Error, MAX_CONTROLLER_BYTES, QpSequence, decode, qp_json, read_bytes, read_table,
};
use fbrs_mpc::{Deadline, Sample};
use fbrs_plant_models::{BUILT_IN, Scenario};
use std::path::Path;

pub fn example(path: &str) -> Vec<u8> {
    read_bytes(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples").join(path), MAX_CONTROLLER_BYTES)
        .unwrap()
}

#[test]
fn a_file_gives_a_controller_and_the_plant_that_it_drives_to_its_reference() -> Result<(), Error> {
    let file = ControllerFile::parse(&example("controllers/slide.toml"), "unused")?;
    assert_eq!(file.design().name, "slide");
    assert_eq!(file.named_text(), decode(&example("controllers/slide.toml"))?);
    let mut controller = file.controller()?;
    let mut scenario: Scenario = file.scenario()?;
    for step in 0..scenario.steps {
        let demand = scenario.demand(step);
        let (measurement, _missing) = scenario.measure(controller.input(), &demand.disturbance);
        controller
            .step(&Sample::new(step, &measurement).reference(&demand.reference), &mut Deadline::never());
        scenario.plant.advance(controller.input(), &[], scenario.period);
    }
    assert!((scenario.plant.state()[0] - 4.0).abs() < 1e-2);
    assert_eq!(ControllerFile::parse(b"period = ", "bad").unwrap_err().line, Some(1));
    Ok(())
}

#[test]
fn qps_tables_and_built_in_plants_are_read() -> Result<(), Error> {
    let problems = QpSequence::new(&example("qp/drift.jsonl"))?.collect::<Result<Vec<_>, _>>()?;
    assert_eq!(problems.iter().map(|qp| qp.line).collect::<Vec<_>>(), [1, 2, 3]);
    assert!(qp_json(&problems[0].problem).to_string().contains("\"H\""));
    let rows = read_table(&example("vgt-step.csv"), &[vec!["time"], vec!["u_vgt"]])?;
    assert_eq!(rows[1], (3, vec![1.0, 65.0]));
    for name in BUILT_IN {
        let scenario = fbrs_plant_models::built_in(name).unwrap();
        assert_eq!(scenario.plant.names().inputs.len(), scenario.initial_input.len());
    }
    Ok(())
}
