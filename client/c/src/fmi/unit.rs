//! What one instance of the FMU does.

use super::model::{BUDGET, FIRST_SIGNAL, ROUND_TRIP, TEXTS, resources};
use crate::boundary::{Fault, invalid, options, read, source_number};
use fbrs_client::{Controller, Description, Loop, Sample, Source};
use std::ffi::CString;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The share of a period by which a communication point may miss a sampling instant.
const ON_TIME: f64 = 1e-4;

pub(super) struct Unit {
    pub folder: PathBuf,
    pub guid: String,
    pub reals: Vec<f64>,
    pub texts: [CString; 6],
    pub status: [i32; 1],
    pub late: [i32; 1],
    /// The number of each kind of signal.
    counts: Vec<usize>,
    pub control: Option<Loop>,
    first_sample: Option<f64>,
    samples: u64,
}

/// The folder that a `file:` URI names.
pub(super) fn folder(uri: &str) -> PathBuf {
    let path = ["file://localhost", "file://", "file:"]
        .iter()
        .find_map(|scheme| uri.strip_prefix(scheme))
        .unwrap_or(uri);
    let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
    // A Windows path comes as /C:/….
    PathBuf::from(if cfg!(windows) { path.trim_start_matches('/') } else { &path })
}

fn read_text(path: impl AsRef<Path>) -> Result<String, Fault> {
    Ok(String::from_utf8_lossy(&read(path)?).into_owned())
}

impl Unit {
    pub fn new(folder: PathBuf, guid: &str) -> Result<Self, Fault> {
        let ports = read_text(folder.join(resources::PORTS))?;
        let numbers =
            |line: &str| line.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>().ok();
        // The GUID, the period, and the four kinds of signal.
        let lines = ports
            .lines()
            .skip(1)
            .map(numbers)
            .collect::<Option<Vec<_>>>()
            .filter(|lines| lines.len() == 5 && lines[0].len() == 1);
        let Some(lines) = lines.filter(|_| ports.lines().next() == Some(guid)) else {
            return invalid("the resources do not go with this model description");
        };
        Ok(Self {
            folder,
            guid: guid.to_owned(),
            reals: [vec![lines[0][0], 0.0], lines[1..].concat()].concat(),
            texts: TEXTS.map(|(_, start)| CString::new(start).unwrap_or_default()),
            status: [source_number(Source::Hold)],
            late: [0],
            counts: lines[1..].iter().map(Vec::len).collect(),
            control: None,
            first_sample: None,
            samples: 0,
        })
    }

    pub fn open(&mut self) -> Result<(), Fault> {
        let controller = match read(self.folder.join(resources::FILE)) {
            Ok(file) => Controller::file(file),
            Err(_) => Controller::named(read_text(self.folder.join(resources::NAME))?),
        };
        let [server, token_file, tls @ ..] =
            self.texts.each_ref().map(|text| text.to_str().ok().filter(|text| !text.is_empty()));
        let token = token_file.map(read_text).transpose()?;
        let Some(budget) =
            Duration::try_from_secs_f64(self.reals[BUDGET]).ok().filter(|budget| !budget.is_zero())
        else {
            return invalid("budget must be a positive number of seconds");
        };
        let token = token.as_deref().map(|token| token.trim_start_matches('\u{feff}'));
        let control = options(server.unwrap_or_default(), token, tls)?.budget(budget).open(controller)?;
        let Description { measurements, references, disturbances, inputs, .. } = control.description();
        if [measurements, references, disturbances, inputs].map(Vec::len) != self.counts[..] {
            return invalid("the server's controller has other signals than this FMU");
        }
        self.control = Some(control);
        Ok(())
    }

    /// Samples if `time` is a sampling instant, and otherwise holds. Returns what the server refused, if anything.
    pub fn step(&mut self, time: f64, length: f64) -> Result<Option<String>, Fault> {
        let Some(control) = &mut self.control else { return invalid("the FMU has not been initialised") };
        let period = control.description().period;
        // Multiplied, since a running sum would drift from the host's clock over hours.
        let due = *self.first_sample.get_or_insert(time) + self.samples as f64 * period;
        if !(length >= 0.0 && length <= period * (1.0 + ON_TIME) && time < due + period) {
            return invalid(format!(
                "the communication step is {length} s, but must not exceed the period of {period} s"
            ));
        } else if time < due - ON_TIME * period {
            return Ok(None);
        }
        self.samples += 1;
        let (measurement, rest) = self.reals[FIRST_SIGNAL..].split_at_mut(self.counts[0]);
        let (reference, rest) = rest.split_at_mut(self.counts[1]);
        let (disturbance, input) = rest.split_at_mut(self.counts[2]);
        let step = control.step(Sample::new(measurement).reference(reference).disturbance(disturbance));
        input.copy_from_slice(&step.input);
        (self.reals[ROUND_TRIP], self.status, self.late) =
            (step.round_trip.as_secs_f64(), [source_number(step.source)], [step.late.into()]);
        Ok(step.refusals.first().map(ToString::to_string))
    }
}
