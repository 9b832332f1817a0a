//! Checks a design and fills in its defaults.

use crate::{
    Design, Error, ErrorKind, Estimator, MAX_HORIZON, MAX_MEMORY_BYTES, MAX_SIGNALS, Signal, Softness,
};
use fbrs_kernels::norm_inf;
use nalgebra::DMatrix;

/// No physical signal or coefficient is this large, and products of such numbers overflow.
pub(crate) const HUGE: f64 = 1e18;
const MAX_NAME_CHARS: usize = 64;
const MAX_STAGE_PERIODS: usize = 10_000;

pub(crate) fn length(field: &str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Shape, field, format!("has {found} entries, expected {expected}")))
}

pub(crate) fn finite(field: &str, values: &[f64]) -> Result<(), Error> {
    if norm_inf(values) < HUGE {
        return Ok(());
    }
    let i = values.iter().position(|value| !(value.abs() < HUGE)).unwrap_or(0);
    Err(Error::value(field, format!("entry {i} is {:?}, expected a finite number below {HUGE:e}", values[i])))
}

pub(crate) fn finite_matrix(
    field: &str,
    matrix: &DMatrix<f64>,
    (rows, cols): (usize, usize),
) -> Result<(), Error> {
    if matrix.shape() != (rows, cols) {
        let cause = format!("is {}×{}, expected {rows}×{cols}", matrix.nrows(), matrix.ncols());
        return Err(Error::new(ErrorKind::Shape, field, cause));
    }
    match matrix.iter().position(|value| !(value.abs() < HUGE)) {
        Some(k) => Err(Error::value(
            field,
            format!(
                "entry [{}][{}] is {:?}, expected a finite number below {HUGE:e}",
                k % rows,
                k / rows,
                matrix[k]
            ),
        )),
        None => Ok(()),
    }
}

pub(crate) fn count(field: &str, found: usize, least: usize, most: usize) -> Result<(), Error> {
    let kind = if found > most { ErrorKind::TooLarge } else { ErrorKind::Value };
    if (least..=most).contains(&found) {
        Ok(())
    } else {
        Err(Error::new(kind, field, format!("{found} is outside the range {least} to {most}")))
    }
}

fn or_filled<T: Clone>(field: &str, values: &mut Vec<T>, len: usize, default: T) -> Result<(), Error> {
    if values.is_empty() {
        values.resize(len, default);
    }
    length(field, values.len(), len)
}

fn numbers(field: &str, values: &mut Vec<f64>, len: usize) -> Result<(), Error> {
    or_filled(field, values, len, 0.0)?;
    finite(field, values)
}

fn text(field: &str, text: &str, least: usize) -> Result<(), Error> {
    if !(least..=MAX_NAME_CHARS).contains(&text.chars().count()) || text.contains(char::is_control) {
        return Err(Error::value(
            field,
            format!("expected {least} to {MAX_NAME_CHARS} characters, none of them a control character"),
        ));
    }
    Ok(())
}

fn signals(field: &str, signals: &[Signal], least: usize) -> Result<(), Error> {
    count(field, signals.len(), least, MAX_SIGNALS)?;
    for (i, signal) in signals.iter().enumerate() {
        text(field, &signal.name, 1)?;
        text(field, &signal.unit, 0)?;
        if signals[..i].iter().any(|earlier| earlier.name == signal.name) {
            return Err(Error::value(field, format!("the name {:?} is used twice", signal.name)));
        }
    }
    Ok(())
}

pub(crate) fn complete(design: &mut Design) -> Result<(), Error> {
    text("name", &design.name, 1)?;
    if !(1e-6..=1e6).contains(&design.period) {
        return Err(Error::value("period", format!("is {:?}, expected 1e-6 to 1e6 seconds", design.period)));
    }
    signals("signals.states", &design.signals.states, 1)?;
    signals("signals.inputs", &design.signals.inputs, 1)?;
    signals("signals.outputs", &design.signals.outputs, 1)?;
    signals("signals.disturbances", &design.signals.disturbances, 0)?;
    let (nx, nu, ny, nd) = design.sizes();
    count("references", design.references.unwrap_or(ny), 0, ny)?;
    count("model.delay", design.delay, 0, MAX_HORIZON)?;
    horizon(design)?;
    limits(design)?;
    let point = &mut design.operating_point;
    numbers("operating_point.state", &mut point.state, nx)?;
    numbers("operating_point.input", &mut point.input, nu)?;
    numbers("operating_point.disturbance", &mut point.disturbance, nd)?;
    if !point.output.is_empty() {
        numbers("operating_point.output", &mut point.output, ny)?;
    }
    design.estimator.as_mut().map_or(Ok(()), |settings| estimator(settings, nx, ny))?;
    memory(design)
}

pub(crate) fn memory(design: &Design) -> Result<(), Error> {
    let bytes = design.memory_bytes();
    if bytes > MAX_MEMORY_BYTES {
        let cause = format!(
            "this problem could need {} MiB, and the limit is {} MiB",
            bytes >> 20,
            MAX_MEMORY_BYTES >> 20
        );
        return Err(Error::new(ErrorKind::TooLarge, "mpc.horizon", cause));
    }
    Ok(())
}

fn horizon(design: &mut Design) -> Result<(), Error> {
    count("mpc.horizon", design.horizon, 1, MAX_HORIZON)?;
    if !design.stage_lengths.is_empty() {
        length("stage_lengths", design.stage_lengths.len(), design.horizon)?;
        design
            .stage_lengths
            .iter()
            .try_for_each(|&periods| count("stage_lengths", periods, 1, MAX_STAGE_PERIODS))?;
        if design.riccati_terminal {
            return Err(Error::value("mpc.terminal_weight", "needs stages of one period"));
        }
    }
    if design.blocks.is_empty() {
        design.blocks = vec![1; design.horizon];
    }
    design.blocks.iter().try_for_each(|&stages| count("mpc.blocks", stages, 1, design.horizon))?;
    match design.blocks.iter().sum::<usize>() {
        sum if sum == design.horizon => Ok(()),
        sum => Err(Error::value(
            "mpc.blocks",
            format!("add up to {sum}, expected the horizon, {}", design.horizon),
        )),
    }
}

fn limits(design: &mut Design) -> Result<(), Error> {
    let (nx, nu, ny, _) = design.sizes();
    or_filled("limits.soft", &mut design.output_softness, ny, Softness::default())?;
    count("limits.rows", design.rows.len(), 0, MAX_SIGNALS)?;
    count("slacks", design.slacks.len(), 0, MAX_SIGNALS)?;
    for (i, row) in design.rows.iter_mut().enumerate() {
        numbers(&format!("limits.rows[{i}].state"), &mut row.state, nx)?;
        numbers(&format!("limits.rows[{i}].input"), &mut row.input, nu)?;
    }
    for &softness in design.output_softness.iter().chain(design.rows.iter().map(|row| &row.softness)) {
        match softness {
            Softness::Soft { priority } => count("limits.priority", priority.into(), 0, 9)?,
            Softness::Priced { slack, scale }
                if slack >= design.slacks.len() || !(scale > 0.0 && scale < HUGE) =>
            {
                return Err(Error::value(
                    "slacks",
                    "a priced limit needs a listed slack and a positive scale",
                ));
            }
            _ => {}
        }
    }
    if design.slacks.iter().any(|slack| {
        !((0.0..HUGE).contains(&slack.linear) && slack.quadratic > 0.0 && slack.quadratic < HUGE)
    }) {
        return Err(Error::value(
            "slacks",
            "expected a linear price of zero or more, and a positive quadratic one",
        ));
    }
    Ok(())
}

fn estimator(settings: &mut Estimator, nx: usize, ny: usize) -> Result<(), Error> {
    if settings.measured.is_empty() {
        settings.measured = (0..ny).collect();
    }
    count("estimator.measured", settings.measured.len(), 1, ny)?;
    for (place, &output) in settings.measured.iter().enumerate() {
        if output >= ny || settings.measured[..place].contains(&output) {
            return Err(Error::value(
                "estimator.measured",
                format!("entry {place} is repeated or is not one of the {ny} outputs"),
            ));
        }
    }
    let variances = |field: &str, values: &[f64], least: f64| match values
        .iter()
        .position(|value| !(least..HUGE).contains(value))
    {
        Some(i) => Err(Error::value(
            field,
            format!("entry {i} is {:?}, expected a variance of at least {least:e}", values[i]),
        )),
        None => Ok(()),
    };
    or_filled("estimator.measurement_noise", &mut settings.measurement_noise, settings.measured.len(), 1.0)?;
    variances("estimator.measurement_noise", &settings.measurement_noise, 1e-30)?;
    if !settings.process_noise.is_empty() {
        length("estimator.process_noise", settings.process_noise.len(), nx)?;
    }
    variances("estimator.process_noise", &settings.process_noise, 0.0)?;
    variances("estimator.disturbance_noise", settings.disturbance_noise.as_slice(), 1e-30)
}
