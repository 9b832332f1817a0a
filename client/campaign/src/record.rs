//! What is kept of one run.

use crate::checks::Check;
use crate::envelope::{Envelope, Widening};
use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    pub run: u64,
    /// One for each check, so the step time comes last.
    #[serde(deserialize_with = "with_infinities")]
    pub measures: Vec<f64>,
    pub slowest_step: u64,
    /// Why it ended early, if it did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub breakdown: Option<String>,
    /// How it widened the envelope of the earlier runs in its file that passed, or else of those that failed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub widenings: Vec<Widening>,
    #[serde(skip)]
    pub envelope: Envelope,
}

/// JSON has null in their place.
fn with_infinities<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let given = Vec::<Option<f64>>::deserialize(deserializer)?;
    Ok(given.into_iter().map(|value| value.unwrap_or(f64::INFINITY)).collect())
}

/// A step, and the seconds that the controller worked on it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Timed {
    pub run: u64,
    pub step: u64,
    pub seconds: f64,
}

impl Record {
    pub fn has_failed(&self, checks: &[Check]) -> bool {
        checks.iter().zip(&self.measures).any(|(check, &value)| check.is_failed_by(value))
    }

    pub fn slowest(&self) -> Timed {
        Timed {
            run: self.run,
            step: self.slowest_step,
            seconds: self.measures.last().copied().unwrap_or(0.0),
        }
    }

    pub fn set_slowest(&mut self, slowest: Timed) {
        self.slowest_step = slowest.step;
        self.measures.pop();
        self.measures.push(slowest.seconds);
    }
}
