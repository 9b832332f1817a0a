//! What a standby needs, beyond the estimate, to give the very same inputs.

use super::Predictive;
use crate::model::Predictor;
use crate::saved::{Section, Sections, restore_matrix, save_matrix};
use crate::soft::Pricing;
use crate::{Design, Error};

impl Predictive {
    pub(super) fn save_sections(&self, memory: &mut Vec<f64>) {
        if let Some(pricing) = &self.pricing {
            Section::SoftLimits.save(memory, |memory| pricing.save(memory));
        }
        // The model that it came from may have been replaced since, and a standby is given only the last.
        if let Some(terminal) = self.objective.weights.terminal.as_ref().filter(|_| self.has_new_terminal) {
            Section::TerminalWeight.save(memory, |memory| save_matrix(terminal, memory));
        }
        if let Some(filter) = &self.observer.filter {
            Section::Covariance.save(memory, |memory| filter.save_covariance(memory));
            Section::Linearisation.save(memory, |memory| memory.extend(self.predictor.linearised_at()));
        }
    }

    pub(super) fn restore_from(
        &mut self,
        design: &Design,
        memory: &[f64],
        details: Sections<'_>,
    ) -> Result<(), Error> {
        let covariance_len = self.observer.filter.as_ref().map_or(0, |filter| filter.estimate.len().pow(2));
        let covariance = details.get(Section::Covariance, covariance_len)?;
        let point = details.get(Section::Linearisation, self.predictor.linearised_at().len())?;
        let soft_limits = details.get(Section::SoftLimits, Pricing::saved_len(design))?;
        let terminal = details.get(Section::TerminalWeight, design.sizes().nx.pow(2))?;

        if let Some(weight) = self.objective.weights.terminal.as_mut().filter(|_| !terminal.is_empty()) {
            restore_matrix(terminal, weight);
            self.has_new_terminal = true;
            self.programs.mark_stale();
        }
        if let Predictor::Nonlinear(nonlinear) = &mut self.predictor
            && !point.is_empty()
        {
            nonlinear.restore(design, point);
            self.programs.mark_stale();
        }
        self.observer.restore(memory, covariance);
        if let Some(pricing) = &mut self.pricing {
            pricing.restore(soft_limits);
        }
        self.forecast.progress = None;
        Ok(())
    }
}
