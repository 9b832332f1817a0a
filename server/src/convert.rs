//! Between the contract's messages and the controller's types.

use fbrs_mpc::{Design, Disturbances, Error, ErrorKind, Estimator, Formulation, LinearModel, MAX_SIGNALS};
use fbrs_mpc::{ModelUpdate, Row, Sample, Signal, Softness, Source, Status, Tuning};
use fbrs_proto::v1;
use nalgebra::DMatrix;

fn matrix(field: &str, matrix: Option<&v1::Matrix>) -> Result<Option<DMatrix<f64>>, Error> {
    let Some(v1::Matrix { rows, cols, values }) = matrix else { return Ok(None) };
    let (rows, cols) = (*rows as usize, *cols as usize);
    if rows.max(cols) > MAX_SIGNALS {
        return Err(Error::new(
            ErrorKind::TooLarge,
            field,
            format!("is {rows}×{cols}, and the limit is {MAX_SIGNALS} each way"),
        ));
    } else if values.len() != rows * cols {
        return Err(Error::new(
            ErrorKind::Shape,
            field,
            format!("has {} values, expected {rows}×{cols}", values.len()),
        ));
    }
    Ok(Some(DMatrix::from_row_slice(rows, cols, values)))
}

pub(crate) fn tuning(given: &v1::Tuning) -> Result<Tuning, Error> {
    let (mut tuning, list) =
        (Tuning::default(), |values: &Vec<f64>| (!values.is_empty()).then(|| values.clone()));
    tuning.output_weight = matrix("mpc.output_weight", given.output_weight.as_ref())?;
    tuning.input_weight = matrix("mpc.input_weight", given.input_weight.as_ref())?;
    tuning.move_weight = matrix("mpc.move_weight", given.move_weight.as_ref())?;
    (tuning.input_min, tuning.input_max) = (list(&given.input_min), list(&given.input_max));
    (tuning.move_min, tuning.move_max) = (list(&given.move_min), list(&given.move_max));
    (tuning.output_min, tuning.output_max) = (list(&given.output_min), list(&given.output_max));
    (tuning.row_min, tuning.row_max) = (list(&given.row_min), list(&given.row_max));
    Ok(tuning)
}

pub(crate) fn tuning_message(tuning: &Tuning) -> v1::Tuning {
    // Weights are symmetric, so their columns serve as rows.
    let weight = |weight: &Option<DMatrix<f64>>| {
        weight.as_ref().map(|w| v1::Matrix {
            rows: w.nrows() as u32,
            cols: w.ncols() as u32,
            values: w.as_slice().to_vec(),
        })
    };
    let list = |values: &Option<Vec<f64>>| values.clone().unwrap_or_default();
    v1::Tuning {
        output_weight: weight(&tuning.output_weight),
        input_weight: weight(&tuning.input_weight),
        move_weight: weight(&tuning.move_weight),
        input_min: list(&tuning.input_min),
        input_max: list(&tuning.input_max),
        move_min: list(&tuning.move_min),
        move_max: list(&tuning.move_max),
        output_min: list(&tuning.output_min),
        output_max: list(&tuning.output_max),
        row_min: list(&tuning.row_min),
        row_max: list(&tuning.row_max),
    }
}

fn softness(given: &v1::Softness) -> Softness {
    if given.hard {
        Softness::Hard
    } else {
        Softness::Soft { priority: given.priority.try_into().unwrap_or(u8::MAX) }
    }
}

fn unknown(field: &str, number: i32) -> Error {
    Error::new(ErrorKind::Value, field, format!("{number} is not a value that this server knows"))
}

fn estimator(given: &v1::Estimator) -> Result<Estimator, Error> {
    use v1::estimator::Disturbances as Given;
    let mut estimator = Estimator::default();
    estimator.measured = given.measured.iter().map(|&i| i as usize).collect();
    (estimator.measurement_noise, estimator.process_noise) =
        (given.measurement_noise.clone(), given.process_noise.clone());
    estimator.disturbance_noise = given.disturbance_noise;
    estimator.disturbances = match Given::try_from(given.disturbances)
        .map_err(|_| unknown("estimator.disturbances", given.disturbances))?
    {
        Given::Unspecified | Given::Input => Disturbances::Input,
        Given::Output => Disturbances::Output,
        Given::None => Disturbances::None,
    };
    Ok(estimator)
}

pub(crate) fn definition(given: &v1::Definition) -> Result<(Design, LinearModel), Error> {
    let missing = |field| Error::new(ErrorKind::Value, field, "is missing");
    let parts = given.model.as_ref().ok_or_else(|| missing("model"))?;
    let required =
        |field, given: &Option<v1::Matrix>| matrix(field, given.as_ref())?.ok_or_else(|| missing(field));
    let mut model = LinearModel::discrete(required("model.A", &parts.a)?, required("model.B", &parts.b)?);
    model.continuous = parts.continuous;
    (model.c, model.e, model.f) = (
        matrix("model.C", parts.c.as_ref())?,
        matrix("model.E", parts.e.as_ref())?,
        matrix("model.F", parts.f.as_ref())?,
    );

    let name = if given.name.is_empty() { "unnamed" } else { &given.name };
    let mut design = Design::new(name, given.period_seconds, given.horizon as usize);
    let signals =
        |list: &[v1::Signal]| list.iter().map(|signal| Signal::new(&signal.name, &signal.unit)).collect();
    (design.signals.states, design.signals.inputs) = (signals(&given.states), signals(&given.inputs));
    (design.signals.outputs, design.signals.disturbances) =
        (signals(&given.outputs), signals(&given.disturbances));
    design.blocks = given.blocks.iter().map(|&stages| stages as usize).collect();
    design.tuning = given.tuning.as_ref().map(tuning).transpose()?.unwrap_or_default();
    design.output_softness = given.output_softness.iter().map(softness).collect();
    for given in &given.rows {
        let mut row = Row::default();
        (row.state, row.input, row.softness) =
            (given.state.clone(), given.input.clone(), softness(&given.softness.unwrap_or_default()));
        design.rows.push(row);
    }
    (design.riccati_terminal, design.targets, design.delay) =
        (given.riccati_terminal, given.targets, parts.delay as usize);
    let (v1::OperatingPoint { state, input, output, disturbance }, point) =
        (given.operating_point.clone().unwrap_or_default(), &mut design.operating_point);
    (point.state, point.input, point.output, point.disturbance) = (state, input, output, disturbance);
    design.estimator = given.estimator.as_ref().map(estimator).transpose()?;
    design.formulation = match v1::Formulation::try_from(given.formulation)
        .map_err(|_| unknown("formulation", given.formulation))?
    {
        v1::Formulation::Unspecified => Formulation::Auto,
        v1::Formulation::Condensed => Formulation::Condensed,
        v1::Formulation::Riccati => Formulation::Riccati,
    };
    model.complete(&mut design)?;
    Ok((design, model))
}

/// A controller's signals and present limits, as the contract gives them.
pub fn describe(controller: &fbrs_mpc::Controller) -> v1::Description {
    let design = controller.design();
    let signals = |list: &[Signal]| {
        list.iter()
            .map(|signal| v1::Signal { name: signal.name.clone(), unit: signal.unit.clone() })
            .collect()
    };
    v1::Description {
        name: design.name.clone(),
        period_seconds: design.period,
        measurements: signals(&design.measurements()),
        inputs: signals(&design.signals.inputs),
        references: signals(design.tracked()),
        disturbances: signals(&design.signals.disturbances),
        outputs: signals(&design.signals.outputs),
        tuning: Some(tuning_message(&design.tuning)),
        nominal_reference: design.operating_point.output[..design.tracked().len()].to_vec(),
        nominal_disturbance: design.operating_point.disturbance.clone(),
        horizon: design.horizon as u32,
        preview_periods: (design.stage_lengths.iter().sum::<usize>().max(design.horizon) + design.delay)
            as u32,
        states: design.signals.states.len() as u32,
    }
}

pub(crate) fn sample(given: &v1::Sample) -> Sample<'_> {
    Sample::new(given.step, &given.measurement)
        .missing(&given.missing)
        .reference(&given.reference)
        .disturbance(&given.disturbance)
        .input_reference(&given.input_reference)
        .applied(&given.applied)
}

pub(crate) fn model_update(given: &v1::ModelUpdate) -> ModelUpdate<'_> {
    ModelUpdate::new(&given.a, &given.b, &given.offset).continuous(given.continuous)
}

pub(crate) fn source(source: Source) -> v1::Source {
    match source {
        Source::Optimum => v1::Source::Optimum,
        Source::Iterate => v1::Source::Iterate,
        Source::Plan => v1::Source::Plan,
        _ => v1::Source::Hold,
    }
}

pub(crate) fn status(status: Option<Status>) -> v1::SolverStatus {
    match status {
        None => v1::SolverStatus::Unspecified,
        Some(Status::Solved) => v1::SolverStatus::Solved,
        Some(Status::Infeasible) => v1::SolverStatus::Infeasible,
        Some(Status::Unbounded) => v1::SolverStatus::Unbounded,
        Some(Status::IterationLimit) => v1::SolverStatus::IterationLimit,
        Some(Status::TimeLimit) => v1::SolverStatus::TimeLimit,
        Some(_) => v1::SolverStatus::Stalled,
    }
}
