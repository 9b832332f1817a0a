//! What a controller asks of MPC and of a command governor alike.

use crate::built::Built;
use crate::insight::{Estimate, Predicted};
use crate::model::Prediction;
use crate::outlook::Outlook;
use crate::plan::Plan;
use crate::qp::PrimalDual;
use crate::saved::Sections;
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Error, ModelUpdate, Report, Sample};
use fbrs_solver::Problem;

/// All that one plan depends on.
pub(crate) struct PlanRequest<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
    pub sample: &'a Sample<'a>,
    pub last_input: &'a [f64],
}

impl<'a> PlanRequest<'a> {
    #[inline]
    pub fn outlook(&self) -> Outlook<'a> {
        Outlook { design: self.design, tuned: self.tuned, step: self.sample.step }
    }
}

/// A way to turn samples into plans. The defaults suit one with no memory.
pub(crate) trait Planner: Send {
    /// The plant has run on this input until the first sample.
    fn begin(&mut self, _applied: &[f64]) {}

    /// One period has passed with this input applied.
    fn advance(&mut self, _applied: &[f64]) {}

    /// Keeps what is known of the plant now, without allocating.
    fn set_mark(&mut self) {}

    /// Forgets the periods and samples since `set_mark`. Changes of the tuning and the model stay.
    fn return_to_mark(&mut self, _design: &Design) {}

    /// The periods up to a sample have passed, be it good or bad.
    fn arrive(&mut self) {}

    /// A good sample has come, whether or not a plan will be asked for.
    fn observe(&mut self, _sample: &Sample<'_>) {}

    /// No plan is asked for that sample.
    fn pass(&mut self, _request: &PlanRequest<'_>) {}

    /// Overwrites `plan` only if it sets `report.source` to an optimum or an iterate, and then returns no error.
    fn plan(
        &mut self,
        request: &PlanRequest<'_>,
        deadline: &mut Deadline,
        plan: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error>;

    /// The plans that follow are for the operating point, and should cost what a running step does.
    fn start_rehearsal(&mut self) {}
    /// Drops whatever planning at the operating point has left that a first step should not start from.
    fn finish_rehearsal(&mut self, _design: &Design, _tuned: &Tuned) {}

    /// Overwrites `plan` if a forecast for this step has been solved.
    fn recall_forecast(&self, _step: u64, _plan: &mut Plan) {}

    /// The last `plan` was cut off, and the request's last input is the fallback. `plan` has those that follow.
    fn look_ahead(&mut self, _request: &PlanRequest<'_>, _plan: &Plan) {}

    fn drop_forecast(&mut self) {}

    fn has_unfinished_solve(&self) -> bool {
        false
    }

    fn continue_solve(&mut self, _design: &Design, _tuned: &Tuned) {}

    fn retune(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error>;

    fn set_model(&mut self, design: &Design, tuned: &Tuned, update: &ModelUpdate<'_>) -> Result<(), Error>;

    /// Takes the design's formulation and solver options.
    fn reformulate(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error>;

    fn save(&self, _memory: &mut Vec<f64>) {}

    /// The length of what `save` appends.
    fn saved_len(&self) -> usize {
        0
    }

    /// Appends the sections that a loop can carry on without, though not exactly.
    fn save_details(&self, _memory: &mut Vec<f64>) {}

    /// `memory` is as long as what `save` appends. Changes nothing if it fails.
    fn restore(&mut self, _design: &Design, _memory: &[f64], _details: Sections<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// At the last sample, which the request has.
    fn estimate(&self, request: &PlanRequest<'_>) -> Estimate;

    /// Where `plan` leads. It has just been made for that sample.
    fn predict(&self, request: &PlanRequest<'_>, plan: &[f64]) -> Predicted;

    /// The model at the operating point, where the cost is one of tracking.
    fn nominal(&self) -> Option<&Prediction> {
        None
    }

    fn built(&self) -> Built;

    fn problem(&self) -> &Problem;

    fn guess(&self) -> Option<&PrimalDual> {
        None
    }

    fn analyse(&self, design: &Design, tuned: &Tuned) -> Analysis;
}

/// Gives a planner a memory that it has laid out itself, such as its mark.
pub(crate) fn restore_own(planner: &mut impl Planner, design: &Design, saved: &[f64]) {
    let (memory, details) = saved.split_at(planner.saved_len());
    let restored = Sections::new(details).map(|details| planner.restore(design, memory, details));
    debug_assert!(matches!(restored, Some(Ok(()))), "a controller's own memory fits it");
}
