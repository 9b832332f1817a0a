//! A review of a design that is valid, for what will disappoint in closed loop. Each warning ends with a remedy.
//!
//! All of it rests on the model at the operating point. The thresholds are choices, wide enough that a sound design
//! never meets them.

mod closed_loop;
mod horizon;
mod reach;
mod responses;
mod scaling;
mod subject;

pub use subject::Duty;

use crate::Controller;
use responses::Responses;
use subject::Subject;

impl Controller {
    /// The warnings about its design. `duties` are what it will be asked, where that is known. For the other fbrs crates.
    #[doc(hidden)]
    pub fn review(&self, duties: &[Duty]) -> Vec<String> {
        let Some(nominal) = self.nominal() else { return Vec::new() };
        let subject = Subject { design: self.design(), tuned: self.tuned(), nominal };
        if !subject.is_at_rest() {
            return Vec::new();
        }
        let responses = Responses::new(subject);
        let mut warnings = Vec::new();
        warnings.extend(horizon::dead_time(subject, &responses));
        warnings.extend(horizon::inverse_response(subject, &responses));
        warnings.extend(scaling::unheeded_output(subject, &responses));
        warnings.extend(scaling::idle_input(subject, &responses));
        let instability = closed_loop::instability(subject);
        let is_stable = instability.is_none();
        warnings.extend(instability);

        // A linearisation says little of where a nonlinear plant comes to rest.
        if nominal.linear {
            let out_of_reach = duties.iter().find_map(|duty| reach::out_of_reach(subject, duty));
            warnings.extend(out_of_reach);
            if is_stable {
                warnings.extend(closed_loop::offset(subject, duties));
            }
        }
        warnings
    }
}
