//! The controller with no limits against its own model, in deviations from the operating point.

use super::subject::Subject;
use crate::model::Past;
use crate::outline::Outline;
use crate::systems::{StateSpace, columns_of};
use crate::{Controller, Deadline, Design, LinearModel, Sample, Source, Varied};
use nalgebra::DVector;

/// A run has this many steps, unless they would take more multiply-adds than the next.
const MOST_STEPS: usize = 20_000;
const MOST_WORK: usize = 10_000_000_000;

pub(super) struct Trial {
    pub controller: Controller,
    pub model: LinearModel,
    past: Past,
    pub x: DVector<f64>,
    step: u64,
    /// How many it can afford.
    pub steps: usize,
}

impl Trial {
    /// `horizon` takes the place of the design's, whose stages and blocks must then be even.
    pub fn new(subject: Subject<'_>, horizon: usize) -> Option<Self> {
        let Subject { design, nominal, .. } = subject;
        let sizes = design.sizes();
        let StateSpace { a, b, c, d } = nominal.state_space(sizes.nu);
        let first = sizes.nx + sizes.nu;
        let model = LinearModel {
            c: Some(c),
            d: Some(d),
            e: Some(columns_of(&nominal.period, first..first + sizes.nd)),
            f: Some(columns_of(&nominal.outputs[0].map, sizes.nx..sizes.nx + sizes.nd)),
            lags: nominal.lags.clone(),
            ..LinearModel::discrete(a, b)
        };
        let controller = Controller::linear(without_limits(subject, horizon), &model).ok()?;
        let outline = Outline::new(controller.design(), &controller.design().tuning);
        let work = outline.stages * (outline.width + 10).pow(3) + 10 * outline.free_variables.pow(2);
        Some(Self {
            past: Past::new(&model.lags, &vec![0.0; sizes.nu], &vec![0.0; sizes.nd]),
            x: DVector::zeros(sizes.nx),
            step: 0,
            steps: (MOST_WORK / work).min(MOST_STEPS),
            controller,
            model,
        })
    }

    /// Returns the outputs, unless the QP has no single answer.
    pub fn step(&mut self, reference: &[f64], disturbance: &DVector<f64>) -> Option<DVector<f64>> {
        let LinearModel { a, b, c: Some(c), d: Some(d), e: Some(e), f: Some(f), .. } = &self.model else {
            return None;
        };
        let outputs = c * &self.x + d * DVector::from_column_slice(self.controller.input()) + f * disturbance;
        let measurement = if self.controller.design().estimator.is_some() { &outputs } else { &self.x };
        let sample = Sample::new(self.step, measurement.as_slice())
            .reference(reference)
            .disturbance(disturbance.as_slice());
        if self.controller.step(&sample, &mut Deadline::never()).source != Source::Optimum {
            return None;
        }
        self.step += 1;
        let input = self.controller.input();
        self.x = a * &self.x + b * DVector::from_column_slice(input) + e * disturbance;
        self.past.pass(input, disturbance.as_slice(), self.x.as_mut_slice());
        Some(outputs)
    }
}

/// With no prices, and no delay, which a perfect model only passes on.
fn without_limits(Subject { design, tuned, nominal }: Subject<'_>, horizon: usize) -> Design {
    let mut bare = Design::new("trial", design.period, horizon);
    bare.references = design.references;
    bare.stage_lengths.clone_from(&design.stage_lengths);
    if horizon == design.horizon {
        bare.blocks.clone_from(&design.blocks);
    }
    bare.riccati_terminal = design.riccati_terminal;
    bare.terminal_weight.clone_from(&design.terminal_weight);
    bare.targets = design.targets;
    // Only an estimator keeps the past that lags need.
    bare.estimator = (!nominal.lags.is_empty()).then(Default::default);
    bare.courses.by_kind = design.courses.by_kind.clone();
    bare.courses
        .by_kind
        .retain(|varied, _| Varied::WEIGHTS.contains(varied) && !design.courses.is_scheduled(*varied));
    let weight = |varied: Varied, stand_in: &_, constant: &_| {
        Some(Clone::clone(if design.courses.is_scheduled(varied) { stand_in } else { constant }))
    };
    bare.tuning.output_weight =
        weight(Varied::OutputWeight, &tuned.output_weight, &tuned.constant.output_weight);
    bare.tuning.input_weight = weight(Varied::InputWeight, &tuned.input_weight, &tuned.constant.input_weight);
    bare.tuning.move_weight = weight(Varied::MoveWeight, &tuned.move_weight, &tuned.constant.move_weight);
    bare
}
