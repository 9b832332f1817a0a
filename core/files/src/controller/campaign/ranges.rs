//! From the ranges of `[scenario.vary]` to a list of variables.

use super::super::campaign_schema::Vary;
use super::super::model::Model;
use super::super::scenario::Test;
use super::super::schema::{Change, Scenario};
use super::super::values::{Numbers, invalid};
use super::list::{Domain, List, named};
use super::upsets::Part;
use super::variable::{Course, Target, Variable};
use fbrs_mpc::{Design, Error, MAX_HORIZON, Signal};

/// A time that is meant to be a number of periods may exceed their product by this factor.
const ROUNDING_UP: f64 = 1.0 + 1e-9;

/// Takes the ranges out of `keys`, and fills in the defaults of whatever they vary.
pub(super) fn read(
    keys: &mut Scenario,
    test: &Test,
    design: &Design,
    model: &Model,
) -> Result<Vec<Variable>, Error> {
    let vary = std::mem::take(&mut keys.vary);
    let mut list = List::default();
    add_plant(&mut list, &vary)?;
    add_start(&mut list, &vary, design, model)?;
    keys.initial_state = Some(test.initial_state.clone());
    keys.initial_input = Some(test.initial_input.clone());
    add_courses(&mut list, &vary, keys, test, design)?;
    add_noise(&mut list, &vary, keys, design)?;
    add_upsets(&mut list, &vary, test, design)?;
    Ok(list.variables)
}

fn add_plant(list: &mut List, vary: &Vary) -> Result<(), Error> {
    list.add("gain", vary.gain.as_deref(), Domain::Any, Target::Gain)?;
    list.add("delay", vary.delay.as_deref(), Domain::Periods(MAX_HORIZON), Target::Delay)?;
    for (name, range) in &vary.parameters {
        list.add(&format!("parameters.{name}"), Some(range), Domain::Any, Target::Parameter(name.clone()))?;
    }
    Ok(())
}

fn add_start(list: &mut List, vary: &Vary, design: &Design, model: &Model) -> Result<(), Error> {
    let signals = &design.signals;
    let states = if model.has_hidden_states() { &[] } else { &signals.states[..] };
    list.add_each("initial_state", &vary.initial_state, states, Domain::Any, Target::InitialState)?;
    list.add_each("initial_input", &vary.initial_input, &signals.inputs, Domain::Any, Target::InitialInput)
}

fn add_courses(
    list: &mut List,
    vary: &Vary,
    keys: &mut Scenario,
    test: &Test,
    design: &Design,
) -> Result<(), Error> {
    let signals = &design.signals;
    let point = &design.operating_point;
    // With no changes of its own, a course has one at the start. `at_rest` is its value, or empty for zeros.
    let mut add =
        |course: Course, key: &str, given: &Option<Numbers>, signals: &[Signal], at_rest: &[f64]| {
            if given.is_none() {
                return Ok(());
            }
            let changes = course.changes(keys);
            if changes.is_empty() {
                let mut value = at_rest.to_vec();
                value.resize(signals.len(), 0.0);
                changes.push(Change { at: 0.0, value });
            }
            for change in 0..changes.len() {
                let first = list.variables.len();
                list.add_each(key, given, signals, Domain::Any, |signal| Target::Change {
                    course,
                    change,
                    signal,
                })?;
                for variable in &mut list.variables[first..] {
                    variable.name = variable.name.replacen(key, &format!("{key}[{change}]"), 1);
                }
            }
            Ok(())
        };
    if vary.reference.is_some() {
        add(
            Course::Reference,
            "reference",
            &vary.reference,
            &signals.outputs,
            &test.outputs_at_rest(design)?,
        )?;
    }
    add(Course::Disturbance, "disturbance", &vary.disturbance, &signals.disturbances, &point.disturbance)?;
    add(Course::InputDisturbance, "input_disturbance", &vary.input_disturbance, &signals.inputs, &[])?;
    add(Course::OutputDisturbance, "output_disturbance", &vary.output_disturbance, &signals.outputs, &[])
}

fn add_noise(list: &mut List, vary: &Vary, keys: &mut Scenario, design: &Design) -> Result<(), Error> {
    let measurements = design.measurements();
    let given = &vary.measurement_noise_std;
    list.add_each("measurement_noise_std", given, &measurements, Domain::Size, Target::MeasurementNoise)?;
    if given.is_some() {
        keys.measurement_noise_std.resize(measurements.len(), 0.0);
    }
    let states = &design.signals.states;
    list.add_each("process_noise_std", &vary.process_noise_std, states, Domain::Size, Target::ProcessNoise)?;
    if vary.process_noise_std.is_some() {
        keys.process_noise_std.resize(states.len(), 0.0);
    }
    if vary.dropout.is_some() && design.estimator.is_none() {
        return Err(invalid("scenario.vary.dropout", "needs an [estimator]: without one, use sensor_loss"));
    }
    list.add("dropout", vary.dropout.as_deref(), Domain::Chance, Target::Dropout)
}

fn add_upsets(list: &mut List, vary: &Vary, test: &Test, design: &Design) -> Result<(), Error> {
    let measurements = design.measurements();
    let whole_run = [0.0, (test.steps - 1) as f64 * design.period];
    let at = vary.fault_at.as_deref().unwrap_or(&whole_run);
    Domain::Seconds.check(&named("fault_at"), at)?;
    let end = test.steps as f64 * design.period;
    if at[0] > whole_run[1] * ROUNDING_UP || at[1] > end * ROUNDING_UP {
        return Err(invalid(&named("fault_at"), format!("reaches past the end of the run, at {end:.6} s")));
    }
    let add_time = |list: &mut List, key: &str, part| {
        list.add(&format!("{key}_at"), Some(at), Domain::Seconds, Target::Upset(part))
    };

    list.add("lost_replies", vary.lost_replies.as_deref(), Domain::Chance, Target::Upset(Part::LostReplies))?;
    list.add("late_replies", vary.late_replies.as_deref(), Domain::Chance, Target::Upset(Part::LateReplies))?;
    if let Some(length) = &vary.outage {
        list.add("outage", Some(length), Domain::Seconds, Target::Upset(Part::Outage))?;
        add_time(list, "outage", Part::OutageAt)?;
    }
    for (key, given, [length, start, sensor]) in [
        ("sensor_freeze", &vary.sensor_freeze, [Part::Freeze, Part::FreezeAt, Part::FrozenSensor]),
        ("sensor_loss", &vary.sensor_loss, [Part::Loss, Part::LossAt, Part::LostSensor]),
    ] {
        let Some(range) = given else { continue };
        list.add(key, Some(range), Domain::Seconds, Target::Upset(length))?;
        add_time(list, key, start)?;
        let any_sensor = [0.0, measurements.len().saturating_sub(1) as f64];
        list.add(&format!("{key}_index"), Some(&any_sensor), Domain::Index, Target::Upset(sensor))?;
    }
    if vary.sensor_offset.is_some() {
        let target = |sensor| Target::Upset(Part::Offset(sensor));
        list.add_each("sensor_offset", &vary.sensor_offset, &measurements, Domain::Any, target)?;
        add_time(list, "sensor_offset", Part::OffsetsAt)?;
    }
    if vary.sensor_spike.is_some() {
        let target = |sensor| Target::Upset(Part::Spike(sensor));
        list.add_each("sensor_spike", &vary.sensor_spike, &measurements, Domain::Any, target)?;
        add_time(list, "sensor_spike", Part::SpikesAt)?;
    }
    Ok(())
}
