//! What a standby needs, beyond the estimate, to give the very same inputs. A mark keeps the same for later.

use super::Predictive;
use super::observer::Observer;
use crate::model::Predictor;
use crate::planner::restore_own;
use crate::saved::{Section, Sections, len_of_sections, restore_matrix, save_matrix};
use crate::soft::Pricing;
use crate::{Design, Error};

impl Predictive {
    pub(super) fn save_sections(&self, memory: &mut Vec<f64>) {
        self.save_soft_limits(memory);
        // The model that it came from may have been replaced since, and a standby is given only the last.
        if let Some(terminal) = self.objective.weights.terminal.as_ref().filter(|_| self.has_new_terminal) {
            Section::TerminalWeight.save(memory, |memory| save_matrix(terminal, memory));
        }
        self.save_filter(memory);
    }

    fn save_soft_limits(&self, memory: &mut Vec<f64>) {
        if let Some(pricing) = &self.pricing {
            Section::SoftLimits.save(memory, |memory| pricing.save(memory));
        }
    }

    fn save_filter(&self, memory: &mut Vec<f64>) {
        if let Some(filter) = &self.observer.filter {
            Section::Covariance.save(memory, |memory| filter.save_covariance(memory));
            Section::Linearisation.save(memory, |memory| memory.extend(self.predictor.linearised_at()));
        }
    }

    pub(super) fn longest_mark(design: &Design, observer: &Observer, predictor: &Predictor) -> usize {
        let sections =
            [Pricing::saved_len(design), observer.covariance_len(), predictor.linearised_at().len()];
        observer.saved_len() + len_of_sections(&sections)
    }

    pub(super) fn save_mark(&mut self) {
        let mut mark = std::mem::take(&mut self.mark);
        mark.clear();
        self.observer.save(&mut mark);
        self.save_soft_limits(&mut mark);
        self.save_filter(&mut mark);
        self.mark = mark;
    }

    pub(super) fn restore_mark(&mut self, design: &Design) {
        let mark = std::mem::take(&mut self.mark);
        restore_own(self, design, &mark);
        self.mark = mark;
    }

    pub(super) fn restore_from(
        &mut self,
        design: &Design,
        memory: &[f64],
        details: Sections<'_>,
    ) -> Result<(), Error> {
        let covariance = details.get(Section::Covariance, self.observer.covariance_len())?;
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
