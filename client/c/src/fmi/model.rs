//! An FMU's variables: how they are numbered, and the files that describe them.
//!
//! Reals are the budget, the round trip, and then the measurements, references, disturbances and inputs.

use fbrs_client::{Description, Signal};
use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

/// The name of the library inside the FMU.
pub const MODEL_IDENTIFIER: &str = "fbrs";

pub(super) const BUDGET: usize = 0;
pub(super) const ROUND_TRIP: usize = 1;
pub(super) const FIRST_SIGNAL: usize = 2;
/// The string parameters, with their defaults.
pub(super) const TEXTS: [(&str, &str); 6] = [
    ("server", "http://127.0.0.1:50051"),
    ("token_file", ""),
    ("tls_ca", ""),
    ("tls_client_cert", ""),
    ("tls_client_key", ""),
    ("tls_server_name", ""),
];

/// The files in an FMU's `resources` folder.
pub mod resources {
    /// A controller file, if the FMU has one.
    pub const FILE: &str = "controller.toml";
    /// Otherwise, the name of a controller on the server.
    pub const NAME: &str = "controller.txt";
    /// The GUID, the period, then a line of start values for each kind of signal.
    pub const PORTS: &str = "ports.txt";
}

/// A controller's signals with their start values.
pub struct Ports<'a> {
    /// The controller.
    pub description: &'a Description,
    /// The measurements, references, disturbances and inputs at the operating point.
    pub start: [Vec<f64>; 4],
}

fn escape(text: &str) -> String {
    let valid = text.replace(|c: char| c.is_control() || ('\u{fffe}'..='\u{ffff}').contains(&c), " ");
    valid.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Collects the variables, with their names made unique.
#[derive(Default)]
struct Variables {
    xml: String,
    names: BTreeSet<String>,
    outputs: String,
}

impl Variables {
    fn add(&mut self, name: &str, reference: usize, causality: &str, about: &str, kind: &str) {
        let mut name = name.to_owned();
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        let timing = match causality {
            "parameter" => r#"variability="fixed" initial="exact""#,
            "output" => r#"variability="discrete" initial="exact""#,
            _ => r#"variability="discrete""#,
        };
        let name = escape(&name);
        self.xml += &format!(
            "    <ScalarVariable name=\"{name}\" valueReference=\"{reference}\" causality=\"{causality}\" {timing} description=\"{about}\"><{kind}/></ScalarVariable>\n"
        );
        if causality == "output" {
            self.outputs += &format!("      <Unknown index=\"{}\" dependencies=\"\"/>\n", self.names.len());
        }
    }
}

impl Ports<'_> {
    fn groups(&self) -> [&[Signal]; 4] {
        let Description { measurements, references, disturbances, inputs, .. } = self.description;
        [measurements, references, disturbances, inputs]
    }

    fn guid(&self) -> String {
        let mut hasher = DefaultHasher::new();
        format!("{:?}{:?}", self.description, self.start).hash(&mut hasher);
        format!("fbrs-{:016x}", hasher.finish())
    }

    /// The contents of [`resources::PORTS`].
    pub fn text(&self) -> String {
        let line =
            |values: &Vec<f64>| values.iter().map(|value| format!("{value:?} ")).collect::<String>() + "\n";
        format!(
            "{}\n{:?}\n{}",
            self.guid(),
            self.description.period,
            self.start.iter().map(line).collect::<String>()
        )
    }

    /// The contents of `modelDescription.xml`.
    pub fn xml(&self) -> String {
        let (mut variables, mut units) = (Variables::default(), BTreeSet::from(["s".to_owned()]));
        for (reference, (name, start)) in TEXTS.into_iter().enumerate() {
            let about = if reference == 0 {
                "The server's address, or several with commas to fail over"
            } else {
                "Empty if not used"
            };
            variables.add(name, reference, "parameter", about, &format!("String start=\"{start}\""));
        }
        let period = self.description.period;
        variables.add(
            "budget",
            BUDGET,
            "parameter",
            "How long a step waits for its reply",
            &format!("Real unit=\"s\" start=\"{period:?}\""),
        );
        variables.add(
            "status",
            0,
            "output",
            "1 optimum, 2 early iterate, 3 last plan, 4 held",
            "Integer start=\"4\"",
        );
        variables.add("late", 0, "output", "Whether the reply missed the budget", "Boolean start=\"false\"");
        variables.add(
            "round_trip",
            ROUND_TRIP,
            "output",
            "The last step's round trip",
            "Real unit=\"s\" start=\"0\"",
        );

        let roles = [
            ("", "input", "Measurement"),
            ("ref_", "input", "Reference"),
            ("", "input", "Measured disturbance"),
            ("", "output", "Input to the plant"),
        ];
        let signals = self
            .groups()
            .into_iter()
            .zip(&self.start)
            .zip(roles)
            .flat_map(|((signals, start), role)| signals.iter().zip(start).map(move |pair| (pair, role)));
        for (reference, ((Signal { name, unit, .. }, start), (prefix, causality, about))) in
            (FIRST_SIGNAL..).zip(signals)
        {
            let attribute =
                if unit.is_empty() { String::new() } else { format!(" unit=\"{}\"", escape(unit)) };
            units.extend(Some(escape(unit)).filter(|unit| !unit.is_empty()));
            variables.add(
                &format!("{prefix}{name}"),
                reference,
                causality,
                about,
                &format!("Real{attribute} start=\"{start:?}\""),
            );
        }
        format!(
            include_str!("modelDescription.xml"),
            name = escape(&self.description.name),
            guid = self.guid(),
            version = env!("CARGO_PKG_VERSION"),
            identifier = MODEL_IDENTIFIER,
            units = units.iter().map(|unit| format!("    <Unit name=\"{unit}\"/>\n")).collect::<String>(),
            period = period,
            variables = variables.xml,
            outputs = variables.outputs,
        )
    }
}
