//! A review of a design that is valid, for what will disappoint in closed loop. Each warning ends with a remedy.
//!
//! All of it rests on the model at the operating point. The thresholds are choices, wide enough that a sound design
//! never meets them.

mod horizon;
mod offset;
mod reach;
mod responses;
mod scaling;
mod stability;
mod subject;
mod trial;

pub use subject::Duty;

use crate::Controller;
use responses::Responses;
use subject::Subject;

/// For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Review {
    pub warnings: Vec<String>,
    /// What could not be judged, and why.
    pub left_out: Option<&'static str>,
}

impl Controller {
    /// `duties` are what it will be asked, where that is known. For the other fbrs crates.
    #[doc(hidden)]
    pub fn review(&self, duties: &[Duty]) -> Review {
        let nothing = |reason| Review { warnings: Vec::new(), left_out: Some(reason) };
        let Some(nominal) = self.nominal() else {
            return nothing("the design, which is not one of tracking");
        };
        let subject = Subject { design: self.design(), tuned: self.tuned(), nominal };
        if !subject.is_at_rest() {
            return nothing("the design, since operating_point is not an equilibrium");
        }
        let responses = Responses::new(subject);
        let mut warnings = Vec::new();
        warnings.extend(horizon::dead_time(subject, &responses));
        warnings.extend(horizon::inverse_response(subject, &responses));
        warnings.extend(stability::instability(subject));
        let settles = warnings.is_empty();
        warnings.extend(scaling::no_goal(subject, duties));
        warnings.extend(scaling::unheeded_output(subject, &responses));
        warnings.extend(scaling::idle_input(subject, &responses));

        // A linearisation says little of where a nonlinear plant comes to rest.
        if nominal.linear {
            warnings.extend(duties.iter().find_map(|duty| reach::out_of_reach(subject, duty)));
            let conflict = duties.iter().find_map(|duty| reach::conflict(subject, duty));
            if conflict.is_none() && settles {
                warnings.extend(offset::from_input_weight(subject, duties));
            }
            warnings.extend(conflict);
        }
        Review { warnings, left_out: stability::obstacle(subject) }
    }
}
