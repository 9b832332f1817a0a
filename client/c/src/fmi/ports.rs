//! The files that `fbrs fmu` packs beside the library, and that the library reads back.

use super::xml::{self, Contents};
use fbrs_client::Description;
use std::hash::{DefaultHasher, Hash, Hasher};

/// The name of the library inside the FMU.
pub const MODEL_IDENTIFIER: &str = "fbrs";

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

impl Ports<'_> {
    /// Ties the resources to their model description.
    pub(super) fn guid(&self) -> String {
        let mut hasher = DefaultHasher::new();
        format!("{:?}{:?}", self.description, self.start).hash(&mut hasher);
        format!("fbrs-{:016x}", hasher.finish())
    }

    /// The contents of [`resources::PORTS`].
    pub fn text(&self) -> String {
        let mut text = format!("{}\n{:?}\n", self.guid(), self.description.period);
        for values in &self.start {
            for value in values {
                text += &format!("{value:?} ");
            }
            text.push('\n');
        }
        text
    }

    /// The contents of `modelDescription.xml`.
    pub fn xml(&self) -> String {
        xml::model_description(
            self.description,
            &self.start,
            MODEL_IDENTIFIER,
            &self.guid(),
            Contents::Library,
        )
    }
}

/// The number of signals of each kind.
#[derive(PartialEq)]
pub(super) struct SignalCounts {
    pub measurements: usize,
    pub references: usize,
    pub disturbances: usize,
    pub inputs: usize,
}

impl SignalCounts {
    pub fn of(description: &Description) -> Self {
        Self {
            measurements: description.measurements.len(),
            references: description.references.len(),
            disturbances: description.disturbances.len(),
            inputs: description.inputs.len(),
        }
    }
}

/// What [`resources::PORTS`] holds.
pub(super) struct PortsFile {
    pub period: f64,
    pub counts: SignalCounts,
    /// Of all signals, one kind after another.
    pub start: Vec<f64>,
}

fn numbers(line: &str) -> Option<Vec<f64>> {
    line.split_whitespace().map(|word| word.parse().ok()).collect()
}

impl PortsFile {
    /// None if the text is damaged, or is that of another FMU.
    pub fn parse(text: &str, guid: &str) -> Option<Self> {
        let mut lines = text.lines();
        if lines.next() != Some(guid) {
            return None;
        }
        let period = lines.next()?.trim().parse().ok()?;
        let kinds: Vec<_> = lines.map(numbers).collect::<Option<_>>()?;
        let [measurements, references, disturbances, inputs] = &kinds[..] else { return None };
        let counts = SignalCounts {
            measurements: measurements.len(),
            references: references.len(),
            disturbances: disturbances.len(),
            inputs: inputs.len(),
        };
        Some(Self { period, counts, start: kinds.concat() })
    }
}
