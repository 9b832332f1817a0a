//! `modelDescription.xml`.

use super::variables::{BUDGET, FAULTY, FIRST_SIGNAL, LATE, RESET, ROUND_TRIP, STATUS, Setting, TRIPPED};
use fbrs_client::{Description, Signal};
use std::collections::BTreeSet;

/// What an FMU runs.
#[derive(Clone, Copy)]
pub(super) enum Contents<'a> {
    /// This library.
    Library,
    /// The C client for UDP, which a host compiles from this one file.
    Source { file: &'a str, server: &'a str },
}

#[derive(Clone, Copy, PartialEq)]
enum Causality {
    Parameter,
    Input,
    Output,
}

impl Causality {
    fn attributes(self) -> &'static str {
        match self {
            Self::Parameter => r#"causality="parameter" variability="fixed" initial="exact""#,
            Self::Input => r#"causality="input" variability="discrete""#,
            Self::Output => r#"causality="output" variability="discrete" initial="exact""#,
        }
    }
}

struct Variable {
    name: String,
    reference: usize,
    causality: Causality,
    about: &'static str,
    /// The inside of the element that gives its type, unit and start value.
    value: String,
}

/// Characters that XML forbids become spaces.
fn escape(text: &str) -> String {
    let valid = text.replace(|c: char| c.is_control() || ('\u{fffe}'..='\u{ffff}').contains(&c), " ");
    valid.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn real(unit: &str, start: f64) -> String {
    if unit.is_empty() {
        format!(r#"Real start="{start:?}""#)
    } else {
        format!(r#"Real unit="{}" start="{start:?}""#, escape(unit))
    }
}

fn string_parameter(setting: Setting, start: &str, about: &'static str) -> Variable {
    Variable {
        name: setting.name().into(),
        reference: setting as usize,
        causality: Causality::Parameter,
        about,
        value: format!(r#"String start="{}""#, escape(start)),
    }
}

fn settings(contents: Contents<'_>) -> Vec<Variable> {
    if let Contents::Source { server, .. } = contents {
        return vec![string_parameter(Setting::Server, server, "The server's UDP port, as IP:PORT")];
    }
    let about = |setting| match setting {
        Setting::Server => "The server's address, or several with commas to fail over",
        _ => "Empty if not used",
    };
    Setting::ALL.map(|setting| string_parameter(setting, setting.start(), about(setting))).into()
}

/// The budget of a step, and how the last one went.
fn step_variables(period: f64) -> [Variable; 4] {
    [
        Variable {
            name: "budget".into(),
            reference: BUDGET,
            causality: Causality::Parameter,
            about: "How long a step waits for its reply",
            value: real("s", period),
        },
        Variable {
            name: "status".into(),
            reference: STATUS,
            causality: Causality::Output,
            about: "1 optimum, 2 early iterate, 3 last plan, 4 held",
            value: r#"Integer start="4""#.into(),
        },
        Variable {
            name: "late".into(),
            reference: LATE,
            causality: Causality::Output,
            about: "Whether the reply missed the budget",
            value: r#"Boolean start="false""#.into(),
        },
        Variable {
            name: "round_trip".into(),
            reference: ROUND_TRIP,
            causality: Causality::Output,
            about: "The last step's round trip",
            value: r#"Real unit="s" start="0""#.into(),
        },
    ]
}

/// Only a controller with `[safety]` has these.
fn safety_variables() -> [Variable; 3] {
    [
        Variable {
            name: "tripped".into(),
            reference: TRIPPED,
            causality: Causality::Output,
            about: "Whether control is lost, so that the inputs are the safe ones or on their way there",
            value: r#"Boolean start="false""#.into(),
        },
        Variable {
            name: "faulty".into(),
            reference: FAULTY,
            causality: Causality::Output,
            about: "How many measurements failed a check",
            value: r#"Integer start="0""#.into(),
        },
        Variable {
            name: "reset".into(),
            reference: RESET,
            causality: Causality::Input,
            about: "Turning true lets a latched trip end at the next sample",
            value: r#"Boolean start="false""#.into(),
        },
    ]
}

/// The variables so far, and the units that they use.
struct Model {
    variables: Vec<Variable>,
    /// Escaped.
    units: BTreeSet<String>,
    next_signal: usize,
}

impl Model {
    fn new(period: f64, contents: Contents<'_>) -> Self {
        let mut variables = settings(contents);
        variables.extend(step_variables(period));
        Self { variables, units: BTreeSet::from(["s".to_owned()]), next_signal: FIRST_SIGNAL }
    }

    fn add_signals(
        &mut self,
        signals: &[Signal],
        start: &[f64],
        prefix: &str,
        causality: Causality,
        about: &'static str,
    ) {
        for (Signal { name, unit, .. }, &start) in signals.iter().zip(start) {
            let name = format!("{prefix}{name}");
            let value = real(unit, start);
            self.variables.push(Variable { name, reference: self.next_signal, causality, about, value });
            self.next_signal += 1;
            if !unit.is_empty() {
                self.units.insert(escape(unit));
            }
        }
    }

    fn unit_elements(&self) -> String {
        self.units.iter().map(|unit| format!("    <Unit name=\"{unit}\"/>\n")).collect()
    }

    /// A name that is taken gets underscores until it is not.
    fn variable_elements(&self) -> String {
        let mut taken = BTreeSet::new();
        let mut xml = String::new();
        for Variable { name, reference, causality, about, value } in &self.variables {
            let mut name = name.clone();
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            xml += &format!(
                "    <ScalarVariable name=\"{}\" valueReference=\"{reference}\" {} description=\"{about}\">\
                 <{value}/></ScalarVariable>\n",
                escape(&name),
                causality.attributes()
            );
        }
        xml
    }

    /// FMI lists the outputs again, by their place among the variables, counted from 1.
    fn output_elements(&self) -> String {
        let mut xml = String::new();
        for (index, variable) in (1..).zip(&self.variables) {
            if variable.causality == Causality::Output {
                xml += &format!("      <Unknown index=\"{index}\" dependencies=\"\"/>\n");
            }
        }
        xml
    }
}

pub(super) fn model_description(
    description: &Description,
    start: &[Vec<f64>; 4],
    identifier: &str,
    guid: &str,
    contents: Contents<'_>,
) -> String {
    let [measurement, reference, disturbance, input] = start;
    let mut model = Model::new(description.period, contents);
    model.add_signals(&description.measurements, measurement, "", Causality::Input, "Measurement");
    model.add_signals(&description.references, reference, "ref_", Causality::Input, "Reference");
    model.add_signals(&description.disturbances, disturbance, "", Causality::Input, "Measured disturbance");
    model.add_signals(&description.inputs, input, "", Causality::Output, "Input to the plant");
    if description.has_safety() {
        model.variables.extend(safety_variables());
    }
    let source_files = match contents {
        Contents::Library => String::new(),
        Contents::Source { file, .. } => format!("    <SourceFiles><File name=\"{file}\"/></SourceFiles>\n"),
    };
    format!(
        include_str!("modelDescription.xml"),
        name = escape(&description.name),
        guid = guid,
        version = env!("CARGO_PKG_VERSION"),
        identifier = identifier,
        allocates_itself = matches!(contents, Contents::Library),
        source_files = source_files,
        units = model.unit_elements(),
        period = description.period,
        variables = model.variable_elements(),
        outputs = model.output_elements(),
    )
}
