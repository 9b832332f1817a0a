//! What one instance of the FMU does.

use super::ports::{PortsFile, SignalCounts, resources};
use super::variables::{
    BUDGET, FAULTY, FIRST_SIGNAL, LATE, RESET, ROUND_TRIP, STATUS, Setting, TRIPPED, Variables,
};
use crate::connection::{Connection, read, read_text};
use crate::fault::Fault;
use crate::structs::source_number;
use fbrs_client::{Controller, Loop, Options, Sample, Step};
use std::path::PathBuf;
use std::time::Duration;

/// The share of a period by which a communication point may miss a sampling instant.
const ON_TIME: f64 = 1e-4;
const BYTE_ORDER_MARK: char = '\u{feff}';

pub(super) struct Unit {
    pub variables: Variables,
    resources: PathBuf,
    guid: String,
    counts: SignalCounts,
    control: Option<Loop>,
    schedule: Schedule,
    was_resetting: bool,
}

/// The sampling instants on the host's clock, which begin at its first step.
#[derive(Default)]
struct Schedule {
    first_sample: Option<f64>,
    samples: u64,
}

impl Schedule {
    /// Whether the communication step of this time and length begins at a sampling instant, which it then uses up.
    fn take_instant(&mut self, time: f64, length: f64, period: f64) -> Result<bool, Fault> {
        // Multiplied, since a running sum would drift from the host's clock over hours.
        let due = *self.first_sample.get_or_insert(time) + self.samples as f64 * period;
        let is_short_enough = (0.0..=period * (1.0 + ON_TIME)).contains(&length);
        let skips_no_instant = time < due + period;
        if !(is_short_enough && skips_no_instant) {
            return Err(Fault::invalid(format!(
                "the communication step is {length} s, but must not exceed the period of {period} s"
            )));
        }
        if time < due - ON_TIME * period {
            return Ok(false);
        }
        self.samples += 1;
        Ok(true)
    }
}

impl Unit {
    /// `resources` is the FMU's folder of that name.
    pub fn new(resources: PathBuf, guid: &str) -> Result<Self, Fault> {
        let text = read_text(resources.join(resources::PORTS))?;
        let Some(ports) = PortsFile::parse(&text, guid) else {
            return Err(Fault::invalid("the resources do not go with this model description"));
        };
        Ok(Self {
            variables: Variables::new(ports.period, &ports.start),
            resources,
            guid: guid.to_owned(),
            counts: ports.counts,
            control: None,
            schedule: Schedule::default(),
            was_resetting: false,
        })
    }

    pub fn reset(&mut self) -> Result<(), Fault> {
        *self = Self::new(self.resources.clone(), &self.guid)?;
        Ok(())
    }

    pub fn open(&mut self) -> Result<(), Fault> {
        let controller = match read(self.resources.join(resources::FILE)) {
            Ok(file) => Controller::file(file),
            Err(_) => Controller::named(read_text(self.resources.join(resources::NAME))?),
        };
        let control = self.options()?.open(controller)?;
        if SignalCounts::of(control.description()) != self.counts {
            return Err(Fault::invalid("the server's controller has other signals than this FMU"));
        }
        self.control = Some(control);
        Ok(())
    }

    pub fn is_open(&self) -> bool {
        self.control.is_some()
    }

    pub fn close(&mut self) {
        self.control = None;
    }

    fn options(&self) -> Result<Options, Fault> {
        let variables = &self.variables;
        let token = variables.setting(Setting::TokenFile).map(read_text).transpose()?;
        let budget = match Duration::try_from_secs_f64(variables.reals[BUDGET]) {
            Ok(budget) if !budget.is_zero() => budget,
            _ => return Err(Fault::invalid("budget must be a positive number of seconds")),
        };
        let connection = Connection {
            servers: variables.setting(Setting::Server).unwrap_or_default(),
            token: token.as_deref().map(|token| token.trim_start_matches(BYTE_ORDER_MARK)),
            tls_ca: variables.setting(Setting::TlsCa),
            tls_client_cert: variables.setting(Setting::TlsClientCert),
            tls_client_key: variables.setting(Setting::TlsClientKey),
            tls_server_name: variables.setting(Setting::TlsServerName),
        };
        Ok(connection.options()?.budget(budget))
    }

    /// Samples if `time` is a sampling instant, and otherwise holds.
    pub fn step(&mut self, time: f64, length: f64) -> Result<Option<Step>, Fault> {
        let Some(control) = &mut self.control else {
            return Err(Fault::invalid("the FMU has not been initialised"));
        };
        let is_instant = self.schedule.take_instant(time, length, control.description().period)?;
        // Only its rise counts, or one that stuck would undo the latch.
        let resets = self.variables.booleans[RESET] != 0;
        if resets && !self.was_resetting {
            control.reset_trip();
        }
        self.was_resetting = resets;
        if !is_instant {
            return Ok(None);
        }
        let variables = &mut self.variables;
        let (measurement, rest) = variables.reals[FIRST_SIGNAL..].split_at_mut(self.counts.measurements);
        let (reference, rest) = rest.split_at_mut(self.counts.references);
        let (disturbance, input) = rest.split_at_mut(self.counts.disturbances);
        let step = control.step(Sample::new(measurement).reference(reference).disturbance(disturbance));
        input.copy_from_slice(&step.input);
        variables.reals[ROUND_TRIP] = step.round_trip.as_secs_f64();
        variables.integers[STATUS] = source_number(step.source);
        variables.booleans[LATE] = step.late.into();
        variables.booleans[TRIPPED] = step.tripped.into();
        variables.integers[FAULTY] = step.faulty.len() as i32;
        Ok(Some(step))
    }
}
