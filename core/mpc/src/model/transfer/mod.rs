//! A transfer matrix, and the discrete linear model that gives the same outputs at every sample.
//!
//! The dead time that all entries from the inputs share becomes the design's delay, which costs next to nothing. What
//! is left of each becomes states if it is short, so that the QP can be solved in stages, and otherwise [lags](super::lags).

mod entry;
mod minimal;
mod noise;
mod realisation;

pub use entry::Transfer;

use super::LinearModel;
use crate::checks::{MAX_HORIZON, MAX_SIGNALS};
use crate::onset::Onset;
use crate::systems::{MARGINAL_RADIUS, spectral_radius, unreachable_radius};
use crate::{Design, Error, ErrorKind, Formulation};
use entry::Sampled;
use realisation::Realisation;

/// The most states that the inputs' dead times become, unless nothing else will do. A stage's cost grows with their cube.
const MOST_CHEAP_STATES: usize = 24;
const MAX_ENTRIES: usize = 2000;

/// For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct TransferMatrix {
    /// The key that errors name.
    pub key: &'static str,
    /// Whether the polynomials are in s, and not in z.
    pub continuous: bool,
    pub entries: Vec<Transfer>,
}

impl TransferMatrix {
    pub fn check_size(key: &str, entries: usize) -> Result<(), Error> {
        crate::checks::count(key, entries, 1, MAX_ENTRIES)
    }

    /// The model for a controller, and the periods of dead time that it leaves out. The design has named its signals.
    pub fn for_controller(&self, design: &Design) -> Result<(LinearModel, usize), Error> {
        let nu = design.signals.inputs.len();
        let entries = self.sample(design)?;
        let from_inputs = entries.iter().filter(|entry| entry.input < nu);
        let shared = from_inputs.map(Sampled::shortest_delay).min().unwrap_or(0);
        let onset = |output: usize| {
            let own = entries.iter().filter(|entry| entry.input < nu && entry.output == output);
            own.map(|entry| entry.dead_time - shared as f64).reduce(f64::min).map(Onset::after)
        };
        let onsets = (0..design.signals.outputs.len()).map(onset).collect();
        let mut realisation = self.realise(design, entries, shared)?;
        realisation.make_instability_whole();

        let has_own_delay = realisation.longest_lags(0..nu) > 0;
        let signals = nu + design.signals.disturbances.len();
        if !design.has_even_stages() {
            self.need_states(&mut realisation, signals, "mpc.stage_lengths")?;
        } else if has_own_delay && design.riccati_terminal {
            self.need_states(&mut realisation, nu, "mpc.terminal_weight")?;
        } else if has_own_delay && design.formulation == Formulation::Riccati {
            self.need_states(&mut realisation, nu, "mpc.formulation")?;
        } else if realisation.longest_lags(0..nu) <= MOST_CHEAP_STATES {
            realisation.turn_lags_into_states(nu);
        }
        let model = LinearModel { onsets, ..realisation.into_model() };
        if unreachable_radius(&model.a, &model.b) > MARGINAL_RADIUS
            && spectral_radius(&model.a) > MARGINAL_RADIUS
        {
            let cause = "has an unstable pole that the inputs cannot reach, or that its entries share with dead times \
                         too far apart: give the model as matrices";
            return Err(Error::value(self.key, cause));
        }
        Ok((model, shared))
    }

    /// The model of a simulated plant, with all its dead times.
    pub fn for_plant(&self, design: &Design) -> Result<LinearModel, Error> {
        let mut realisation = self.realise(design, self.sample(design)?, 0)?;
        realisation.make_instability_whole();
        Ok(realisation.into_model())
    }

    fn sample(&self, design: &Design) -> Result<Vec<Sampled>, Error> {
        crate::validate::period(design.period)?;
        Self::check_size(self.key, self.entries.len())?;
        let mut entries = Vec::new();
        for (i, entry) in self.entries.iter().enumerate() {
            let key = format!("{}[{i}]", self.key);
            entries.extend(entry.sample(&key, self.continuous, design.period, MAX_HORIZON)?);
        }
        let states: usize = entries.iter().map(Sampled::most_states).sum();
        if states > MAX_SIGNALS {
            let cause = format!("its entries' orders add up to {states}, and the limit is {MAX_SIGNALS}");
            return Err(Error::new(ErrorKind::TooLarge, self.key, cause));
        }
        Ok(entries)
    }

    fn realise(&self, design: &Design, entries: Vec<Sampled>, shared: usize) -> Result<Realisation, Error> {
        let sizes = design.sizes();
        if entries.iter().any(|entry| entry.output >= sizes.ny || entry.input >= sizes.nu + sizes.nd) {
            return Err(Error::value(self.key, "has an entry for a signal that the design lacks"));
        }
        if !entries.iter().any(|entry| entry.input < sizes.nu) {
            return Err(Error::value(self.key, "has no entry from an input that is not zero"));
        }
        Ok(Realisation::new(sizes, entries, shared))
    }

    /// `key` asks for a QP in stages, which knows only states.
    fn need_states(&self, realisation: &mut Realisation, signals: usize, key: &str) -> Result<(), Error> {
        if realisation.turn_lags_into_states(signals) {
            return Ok(());
        }
        let cause = format!(
            "needs a state for each of the {} periods by which the dead times differ, and the limit is {MAX_SIGNALS} \
             states: leave it out, or use a longer period",
            realisation.longest_lags(0..signals)
        );
        Err(Error::new(ErrorKind::TooLarge, key, cause))
    }
}
