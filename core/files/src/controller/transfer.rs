//! From `[[model.transfer]]` to a linear model.

use super::choices::{FORMULATIONS, RICCATI_TERMINAL};
use super::schema::{self, TerminalWeight};
use super::signals;
use super::values::{choice, index_of, invalid};
use fbrs_mpc::{
    Design, Error, ErrorKind, LinearModel, MAX_SIGNALS, Signal, Signals, Transfer, TransferMatrix,
};

const KEY: &str = "model.transfer";

#[derive(Clone, Debug)]
pub(super) struct TransferModel {
    pub matrix: TransferMatrix,
    /// With the names that only the entries give.
    pub signals: Signals,
    pub linear: LinearModel,
    /// The periods that all inputs take, which `linear` leaves out.
    pub shared_dead_time: usize,
}

impl TransferModel {
    pub fn read(file: &schema::File, entries: &[schema::Transfer], continuous: bool) -> Result<Self, Error> {
        refuse_states(file)?;
        let signals = named_signals(&file.signals, entries)?;
        let matrix = matrix(KEY, entries, &signals, continuous)?;
        check_all_are_used(&matrix, &signals)?;

        // These decide what becomes of the dead times.
        let mpc = &file.mpc;
        let mut outline = Design::new("", file.period, mpc.horizon);
        outline.signals = signals;
        outline.stage_lengths.clone_from(&mpc.stage_lengths);
        outline.formulation = choice("mpc.formulation", mpc.formulation.as_deref(), &FORMULATIONS)?;
        if let Some(TerminalWeight::Named(name)) = &mpc.terminal_weight {
            outline.riccati_terminal = choice("mpc.terminal_weight", Some(name), &RICCATI_TERMINAL)?;
        }
        let (linear, shared_dead_time) = matrix.for_controller(&outline)?;
        Ok(Self { matrix, signals: outline.signals, linear, shared_dead_time })
    }
}

pub(super) fn matrix(
    key: &'static str,
    given: &[schema::Transfer],
    signals: &Signals,
    continuous: bool,
) -> Result<TransferMatrix, Error> {
    let inputs = names(signals.inputs.iter().chain(&signals.disturbances));
    let outputs = names(signals.outputs.iter());
    let mut entries: Vec<Transfer> = Vec::new();
    TransferMatrix::check_size(key, given.len())?;
    for (i, keys) in given.iter().enumerate() {
        let entry = Transfer {
            input: index_of(&format!("{key}[{i}].input"), &keys.input, "an input or a disturbance", &inputs)?,
            output: index_of(&format!("{key}[{i}].output"), &keys.output, "an output", &outputs)?,
            numerator: keys.numerator.clone(),
            denominator: keys.denominator.clone(),
            delay: keys.delay,
        };
        // Two paths add up. With the same dead time they could be one, so a name has more likely been mistyped.
        let is_same_path = |other: &Transfer| {
            other.input == entry.input && other.output == entry.output && other.delay == entry.delay
        };
        if entries.iter().any(is_same_path) {
            let cause =
                format!("is a second entry from {:?} to {:?} with the same delay", keys.input, keys.output);
            return Err(invalid(&format!("{key}[{i}]"), cause));
        }
        entries.push(entry);
    }
    Ok(TransferMatrix { key, continuous, entries })
}

fn names<'a>(signals: impl Iterator<Item = &'a Signal>) -> Vec<&'a str> {
    signals.map(|signal| signal.name.as_str()).collect()
}

/// Inputs and outputs that are not listed come in the order in which the entries name them.
fn named_signals(keys: &schema::Signals, entries: &[schema::Transfer]) -> Result<Signals, Error> {
    let mut signals = signals::read(keys);
    let has = |signals: &[Signal], name: &str| signals.iter().any(|signal| signal.name == name);
    for entry in entries {
        if keys.inputs.is_empty()
            && !has(&signals.inputs, &entry.input)
            && !has(&signals.disturbances, &entry.input)
        {
            signals.inputs.push(Signal::new(&entry.input, ""));
        }
        if keys.outputs.is_empty() && !has(&signals.outputs, &entry.output) {
            signals.outputs.push(Signal::new(&entry.output, ""));
        }
        if [&signals.inputs, &signals.outputs, &signals.disturbances]
            .iter()
            .any(|own| own.len() > MAX_SIGNALS)
        {
            return Err(Error::new(
                ErrorKind::TooLarge,
                KEY,
                format!("has more than {MAX_SIGNALS} signals of a kind"),
            ));
        }
    }
    if let Some(both) = signals.inputs.iter().find(|input| has(&signals.disturbances, &input.name)) {
        return Err(invalid("signals.disturbances", format!("{:?} is an input too", both.name)));
    }
    Ok(signals)
}

fn check_all_are_used(matrix: &TransferMatrix, signals: &Signals) -> Result<(), Error> {
    for (i, signal) in signals.inputs.iter().chain(&signals.disturbances).enumerate() {
        if !matrix.entries.iter().any(|entry| entry.input == i) {
            return Err(invalid(KEY, format!("has no entry from {:?}", signal.name)));
        }
    }
    for (i, signal) in signals.outputs.iter().enumerate() {
        if !matrix.entries.iter().any(|entry| entry.output == i) {
            return Err(invalid(KEY, format!("has no entry to {:?}", signal.name)));
        }
    }
    Ok(())
}

fn refuse_states(file: &schema::File) -> Result<(), Error> {
    let of_states = [
        ("signals.states", !file.signals.states.is_empty()),
        ("operating_point.state", !file.operating_point.state.is_empty()),
        ("limits.rows", file.limits.rows.iter().any(|row| !row.state.is_empty())),
        (
            "estimator.process_noise",
            file.estimator.as_ref().is_some_and(|keys| !keys.process_noise.is_empty()),
        ),
        ("scenario.initial_state", file.scenario.initial_state.is_some()),
        ("scenario.process_noise_std", !file.scenario.process_noise_std.is_empty()),
    ];
    match of_states.into_iter().find(|&(_, is_given)| is_given) {
        Some((key, _)) => {
            Err(invalid(key, "speaks of states, and a transfer matrix has none that you could name"))
        }
        None => Ok(()),
    }
}
