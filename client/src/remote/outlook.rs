//! What a server will make of changes and models that it has not answered, by its own checks.

use crate::description::Description;
use fbrs_control::message::{is_sound_model, tuning};
use fbrs_proto::v1;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// It will be refused, or there is none.
    Void,
    /// Only a check that takes the plant's model could refuse it.
    Likely,
    Sure,
}

/// The tunings that the changes so far lead to.
pub(super) struct Outlook {
    /// By those that are sure.
    pub sure: v1::Tuning,
    /// By those that are likely too.
    pub likely: v1::Tuning,
}

impl Outlook {
    pub fn new(tuning: v1::Tuning) -> Self {
        Self { sure: tuning.clone(), likely: tuning }
    }

    /// Takes in the next change. `is_accepted` says that a server has taken it already.
    pub fn judge(
        &mut self,
        description: &Description,
        change: Option<&v1::Tuning>,
        is_accepted: bool,
    ) -> Verdict {
        let Some(change) = change else { return Verdict::Void };
        let Ok(likely) = tuning::changed(&self.likely, change) else { return Verdict::Void };
        if alters_any(&self.likely, &likely, &description.fixed_keys) {
            return Verdict::Void;
        }
        let are_alike = self.sure == self.likely;
        self.likely = likely;

        let keys = tuning::unpack(change.clone());
        if !is_accepted && description.unsure_keys.iter().any(|key| keys.contains_key(key)) {
            return Verdict::Likely;
        }
        let sure = if are_alike { Ok(self.likely.clone()) } else { tuning::changed(&self.sure, change) };
        let Ok(sure) = sure else { return Verdict::Likely };
        self.sure = sure;
        Verdict::Sure
    }
}

fn alters_any(before: &v1::Tuning, after: &v1::Tuning, keys: &[String]) -> bool {
    if keys.is_empty() {
        return false;
    }
    let [before, after] = [before, after].map(|tuning| tuning::unpack(tuning.clone()));
    keys.iter().any(|key| before.get(key) != after.get(key))
}

pub(super) fn judge_model(description: &Description, model: Option<&v1::ModelUpdate>) -> Verdict {
    let Description { states, inputs, horizon, .. } = description;
    let is_sound = model.is_some_and(|model| is_sound_model(model, *states, inputs.len(), *horizon));
    if is_sound { Verdict::Likely } else { Verdict::Void }
}
