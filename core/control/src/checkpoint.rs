//! A loop's state between two steps.

use fbrs_messages::v1;
use std::sync::Arc;

/// All that another session of the same controller needs to carry on. The parts that seldom change are shared, so
/// one can be taken after every step.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Checkpoint {
    pub tuning: Arc<v1::Tuning>,
    pub model: Option<Arc<v1::ModelUpdate>>,
    pub memory: Option<v1::Memory>,
}

impl Checkpoint {
    /// The same as a message.
    pub fn to_resume(&self) -> v1::Resume {
        v1::Resume {
            memory: self.memory.clone(),
            tuning: Some((*self.tuning).clone()),
            model: self.model.as_deref().cloned(),
            ..Default::default()
        }
    }
}
