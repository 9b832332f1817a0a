//! Saving a controller's memory, and carrying on from it.

use super::Controller;
use crate::saved::{HEAD_LEN, Section, Sections};
use crate::timeline::Timeline;
use crate::{Error, ErrorKind, checks};

/// Whether the loop has tripped, and the steps until it would.
const TRIP_LEN: usize = 2;

impl Controller {
    /// Appends what another controller needs to carry on from this one, and returns the step that it is for.
    pub fn save(&self, memory: &mut Vec<f64>) -> Option<u64> {
        memory.extend_from_slice(&self.input);
        self.planner.save(memory);
        if self.trip_len() > 0 {
            let left = self.plan.safe_from.saturating_sub(self.timeline.now().unwrap_or(u64::MAX));
            Section::Trip.save(memory, |memory| memory.extend([f64::from(self.tripped), left as f64]));
        }
        Section::Sensors.save(memory, |memory| self.sensors.save(memory));
        self.planner.save_details(memory);
        self.timeline.now().filter(|_| self.has_observed)
    }

    fn trip_len(&self) -> usize {
        if self.design.safety.input.is_empty() { 0 } else { TRIP_LEN }
    }

    /// How much of the start of its [memory](Controller::save) a loop cannot do without. For the other fbrs crates.
    #[doc(hidden)]
    pub fn essential_memory_len(&self) -> usize {
        let sections = [self.trip_len(), self.sensors.saved_len()].into_iter().filter(|&len| len > 0);
        self.input.len() + self.planner.saved_len() + sections.map(|len| HEAD_LEN + len).sum::<usize>()
    }

    /// Carries on from what a controller of the same design [saved](Controller::save).
    pub fn restore(&mut self, step: u64, memory: &[f64]) -> Result<(), Error> {
        let start_len = self.input.len() + self.planner.saved_len();
        let Some(sections) = memory.get(start_len..).and_then(Sections::new) else {
            let cause = format!("has {} entries, expected {}", memory.len(), self.essential_memory_len());
            return Err(Error::new(ErrorKind::Shape, "resume.memory", cause));
        };
        checks::finite("resume.memory", memory)?;
        let trip = sections.get(Section::Trip, self.trip_len())?;
        let sensors = sections.get(Section::Sensors, self.sensors.saved_len())?;
        let (input, observed) = memory[..start_len].split_at(self.input.len());
        self.planner.restore(&self.design, observed, sections)?;

        self.input.copy_from_slice(input);
        self.sensors.restore(sensors);
        // A replay restores the step that it is at, and keeps what it knows of the order of the samples.
        if self.timeline.now() != Some(step) {
            self.timeline = Timeline::at(step);
            self.timeline.is_resuming = true;
        }
        self.has_observed = true;
        self.tripped = false;
        self.plan.begin(step.saturating_add(1));
        // The rig still has the plan, so its loss here does not bring the trip forward.
        if let &[tripped, left] = trip {
            self.tripped = tripped != 0.0;
            self.plan.safe_from = step.saturating_add(left as u64);
        }
        Ok(())
    }
}
