//! From a file's keys to a design and a model.

use super::schema::{self, File, Rows, Soft, Weight};
use fbrs_mpc::{
    Design, Disturbances, Error, ErrorKind, Estimator, Formulation, LinearModel, MAX_SIGNALS, Row, Signal,
    Softness,
};
use nalgebra::{DMatrix, DVector};

pub(super) fn matrix(field: &str, rows: &Rows) -> Result<DMatrix<f64>, Error> {
    let cols = rows.first().map_or(0, Vec::len);
    match rows.iter().position(|row| row.len() != cols) {
        Some(i) => Err(Error::new(
            ErrorKind::Shape,
            field,
            format!("row {i} has {} entries, expected {cols} as in row 0", rows[i].len()),
        )),
        None => Ok(DMatrix::from_fn(rows.len(), cols, |i, j| rows[i][j])),
    }
}

pub(super) fn length(field: &str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        Ok(())
    } else {
        Err(Error::new(ErrorKind::Shape, field, format!("has {found} entries, expected {expected}")))
    }
}

fn weight(field: &str, weight: Option<Weight>, size: usize) -> Result<Option<DMatrix<f64>>, Error> {
    let read = |weight| match weight {
        Weight::Diagonal(diagonal) => {
            length(field, diagonal.len(), size).map(|()| DMatrix::from_diagonal(&DVector::from_vec(diagonal)))
        }
        Weight::Full(rows) => matrix(field, &rows),
    };
    weight.map(read).transpose()
}

/// The option that `word` names in any letter case. The first is the default.
fn choice<T: Copy>(field: &str, word: Option<&str>, options: &[(&str, T)]) -> Result<T, Error> {
    let word = word.unwrap_or(options[0].0).trim();
    options.iter().find(|option| option.0.eq_ignore_ascii_case(word)).map(|option| option.1).ok_or_else(
        || {
            let known: Vec<_> = options.iter().map(|option| option.0).collect();
            Error::new(ErrorKind::Value, field, format!("is {word:?}, expected one of {}", known.join(", ")))
        },
    )
}

fn signals(list: Vec<schema::Signal>) -> Vec<Signal> {
    let convert = |signal| match signal {
        schema::Signal::Name(name) => Signal::new(name, ""),
        schema::Signal::Full { name, unit } => Signal::new(name, unit),
    };
    list.into_iter().map(convert).collect()
}

fn softness(soft: bool, priority: u8) -> Softness {
    if soft { Softness::Soft { priority } } else { Softness::Hard }
}

fn limits(limits: schema::Limits, design: &mut Design) -> Result<(), Error> {
    let (outputs, tuning) = (design.signals.outputs.len(), &mut design.tuning);
    (tuning.input_min, tuning.input_max) = (limits.input_min, limits.input_max);
    (tuning.move_min, tuning.move_max) = (limits.move_min, limits.move_max);
    (tuning.output_min, tuning.output_max) = (limits.output_min, limits.output_max);
    let soft = match limits.soft.unwrap_or(Soft::All(true)) {
        Soft::All(soft) => vec![soft; outputs],
        Soft::Each(soft) => soft,
    };
    let priority = limits.priority.unwrap_or_else(|| vec![0; outputs]);
    length("limits.soft", soft.len(), outputs)?;
    length("limits.priority", priority.len(), outputs)?;
    design.output_softness =
        soft.into_iter().zip(priority).map(|(soft, priority)| softness(soft, priority)).collect();
    tuning.row_min = Some(limits.rows.iter().map(|row| row.min.unwrap_or(f64::NEG_INFINITY)).collect());
    tuning.row_max = Some(limits.rows.iter().map(|row| row.max.unwrap_or(f64::INFINITY)).collect());
    for given in limits.rows.into_iter().take(MAX_SIGNALS + 1) {
        let mut row = Row::default();
        (row.state, row.input, row.softness) =
            (given.state, given.input, softness(given.soft.unwrap_or(true), given.priority));
        design.rows.push(row);
    }
    Ok(())
}

fn estimator(given: schema::Estimator, outputs: &[Signal]) -> Result<Estimator, Error> {
    let index = |name: &String| {
        outputs.iter().position(|output| output.name == *name).ok_or_else(|| {
            let known: Vec<_> = outputs.iter().map(|output| &output.name[..]).collect();
            Error::new(
                ErrorKind::Value,
                "estimator.measured",
                format!("{name:?} is not an output: expected {}", known.join(", ")),
            )
        })
    };
    let places =
        [("input", Disturbances::Input), ("output", Disturbances::Output), ("none", Disturbances::None)];
    let mut estimator = Estimator::default();
    estimator.measured = given.measured.iter().map(index).collect::<Result<_, _>>()?;
    estimator.disturbances = choice("estimator.disturbances", given.disturbances.as_deref(), &places)?;
    (estimator.measurement_noise, estimator.process_noise) = (given.measurement_noise, given.process_noise);
    estimator.disturbance_noise = given.disturbance_noise;
    Ok(estimator)
}

pub(super) fn read(file: File, default_name: &str) -> Result<(Design, LinearModel), Error> {
    let optional = |field, rows: &Option<Rows>| rows.as_ref().map(|rows| matrix(field, rows)).transpose();
    let mut model =
        LinearModel::discrete(matrix("model.A", &file.model.a)?, matrix("model.B", &file.model.b)?);
    model.continuous =
        choice("model.time", Some(&file.model.time), &[("continuous", true), ("discrete", false)])?;
    (model.c, model.e, model.f) = (
        optional("model.C", &file.model.c)?,
        optional("model.E", &file.model.e)?,
        optional("model.F", &file.model.f)?,
    );

    let (mpc, point) = (file.mpc, file.operating_point);
    let mut design =
        Design::new(file.name.unwrap_or_else(|| default_name.to_owned()), file.period, mpc.horizon);
    (design.signals.states, design.signals.inputs) =
        (signals(file.signals.states), signals(file.signals.inputs));
    (design.signals.outputs, design.signals.disturbances) =
        (signals(file.signals.outputs), signals(file.signals.disturbances));
    (design.operating_point.state, design.operating_point.input) = (point.state, point.input);
    (design.operating_point.output, design.operating_point.disturbance) = (point.output, point.disturbance);
    (design.blocks, design.targets, design.delay) = (mpc.blocks, mpc.targets, file.model.delay);
    design.riccati_terminal =
        choice("mpc.terminal_weight", mpc.terminal_weight.as_deref(), &[("none", false), ("riccati", true)])?;
    let layouts = [
        ("auto", Formulation::Auto),
        ("condensed", Formulation::Condensed),
        ("riccati", Formulation::Riccati),
    ];
    design.formulation = choice("mpc.formulation", mpc.formulation.as_deref(), &layouts)?;
    // This settles the sizes and names that the rest is read against.
    model.complete(&mut design)?;

    let (nu, ny) = (design.signals.inputs.len(), design.signals.outputs.len());
    design.tuning.output_weight = weight("mpc.output_weight", mpc.output_weight, ny)?;
    design.tuning.input_weight = weight("mpc.input_weight", mpc.input_weight, nu)?;
    design.tuning.move_weight = weight("mpc.move_weight", mpc.move_weight, nu)?;
    limits(file.limits, &mut design)?;
    design.estimator = file.estimator.map(|given| estimator(given, &design.signals.outputs)).transpose()?;
    model.complete(&mut design)?;
    Ok((design, model))
}
