//! Runs the controller with no limits against its own model, in deviations from the operating point.

use super::subject::{Duty, Subject, rounded};
use crate::model::{Past, Unmeasured};
use crate::outline::Outline;
use crate::systems::{StateSpace, columns_of};
use crate::target::Target;
use crate::{Controller, Deadline, Design, LinearModel, Sample, Source, Varied};
use nalgebra::DVector;

/// A run has this many steps, unless they would take more multiply-adds than the next.
const MOST_STEPS: usize = 20_000;
const MOST_WORK: usize = 10_000_000_000;
/// A loop is unstable if it grows this many times in the second half of a run, which integrators alone do not, or
/// by the next at any time.
const GROWTH: f64 = 50.0;
const RUNAWAY: f64 = 1e12;
/// A run ends once a horizon has changed its signals by less than this share of their peak.
const SETTLED: f64 = 1e-7;
/// An error that stays above this share of its peak is an offset.
const OFFSET: f64 = 0.02;

struct Trial {
    controller: Controller,
    model: LinearModel,
    past: Past,
    x: DVector<f64>,
    step: u64,
    steps: usize,
}

impl Trial {
    /// `None` if the design has no linear loop to speak of.
    fn new(subject: Subject<'_>) -> Option<Self> {
        let Subject { design, tuned, nominal } = subject;
        let is_linearised = !nominal.linear;
        if tuned.terminal.has_limits() || tuned.has_costs || (is_linearised && design.is_direct()) {
            return None;
        }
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
        let controller = Controller::linear(without_limits(subject), &model).ok()?;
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
    fn step(&mut self, reference: &[f64], disturbance: &DVector<f64>) -> Option<DVector<f64>> {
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

/// With no delay either, which a perfect model only passes on.
fn without_limits(Subject { design, tuned, nominal }: Subject<'_>) -> Design {
    let mut bare = Design::new("trial", design.period, design.horizon);
    bare.references = design.references;
    bare.stage_lengths.clone_from(&design.stage_lengths);
    bare.blocks.clone_from(&design.blocks);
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

pub(super) fn instability(subject: Subject<'_>) -> Option<String> {
    let sizes = subject.design.sizes();
    let mut trial = Trial::new(subject)?;
    // Irregular, so that no symmetry of the plant hides a mode. It lies along the inputs' effects, to fit any units.
    for k in 0..sizes.nx {
        let push = DVector::from_fn(sizes.nu, |j, _| ((1 + j + k * sizes.nu) as f64).sin());
        trial.x = &trial.model.a * &trial.x + &trial.model.b * push;
        trial.x = trial.x.try_normalize(0.0)?;
    }
    let mut halves = [1.0, 0.0];
    for step in 0..trial.steps {
        trial.step(&vec![0.0; sizes.nr], &DVector::zeros(sizes.nd))?;
        let size = trial.x.amax();
        let half = &mut halves[2 * step / trial.steps];
        *half = size.max(*half);
        if size > RUNAWAY {
            halves[1] = f64::INFINITY;
            break;
        }
        if size < SETTLED.powi(2) && step > subject.horizon() {
            return None;
        }
    }
    let near = if subject.nominal.linear { "" } else { " near operating_point" };
    (halves[1] > GROWTH * halves[0]).then(|| {
        format!(
            "the closed loop is unstable{near}, even with a perfect model and no limit in play: raise mpc.horizon, set \
             mpc.terminal_weight = \"riccati\", or change the weights"
        )
    })
}

pub(super) fn offset(subject: Subject<'_>, duties: &[Duty]) -> Option<String> {
    let Subject { design, tuned, .. } = subject;
    if design.courses.has(Varied::InputReference) {
        return None;
    }
    let is_pulled = design.targets != Some(true) && tuned.input_weight.amax() > 0.0;
    let trial_duty = (duties.is_empty() && is_pulled).then(|| reachable_duty(subject));
    let (output, error) = duties.iter().chain(&trial_duty).find_map(|duty| lasting_error(subject, duty))?;
    let remedy = if is_pulled {
        "the input weight pulls toward the operating point: set mpc.targets = true, or weigh moves instead"
    } else {
        "no steady state meets every reference that has a weight: weigh fewer outputs, or change the references"
    };
    let size = if duties.is_empty() { String::new() } else { format!(" of {}", rounded(error)) };
    Some(format!(
        "the weights will leave an offset{size} in {:?}, since {remedy}",
        subject.output_name(output)
    ))
}

/// Where a step of every weighted reference leads, as far as a steady state allows.
fn reachable_duty(subject: Subject<'_>) -> Duty {
    let Subject { design, tuned, nominal } = subject;
    let sizes = design.sizes();
    let point = &design.operating_point;
    let step = |i: usize| if subject.weight(i) > 0.0 { subject.weight(i).sqrt().recip() } else { 0.0 };
    let asked: Vec<f64> = (0..sizes.nr).map(|i| point.output[i] + step(i)).collect();
    let mut target = Target::new(design, tuned, nominal);
    target.find(&asked, &point.disturbance, &Unmeasured::zeros(sizes));
    let mut reference = nominal.outputs[0].at(target.state(), target.input(), &point.disturbance);
    reference.truncate(sizes.nr);
    Duty { reference, disturbance: point.disturbance.clone() }
}

/// The output that is furthest off once the loop has settled, and by how much.
fn lasting_error(subject: Subject<'_>, duty: &Duty) -> Option<(usize, f64)> {
    let point = &subject.design.operating_point;
    let less = |values: &[f64], origin: &[f64]| {
        DVector::from_iterator(values.len(), values.iter().zip(origin).map(|(value, origin)| value - origin))
    };
    let reference = less(&duty.reference, &point.output);
    let disturbance = less(&duty.disturbance, &point.disturbance);
    let roots = DVector::from_fn(reference.len(), |i, _| subject.weight(i).sqrt());
    let mut trial = Trial::new(subject)?;
    let mut peak = 0f64;
    let mut mark = DVector::zeros(reference.len());
    let mut still_for = 0;
    for _ in 0..trial.steps {
        let error = trial.step(reference.as_slice(), &disturbance)?.rows(0, reference.len()) - &reference;
        let weighted = error.component_mul(&roots);
        peak = peak.max(weighted.amax());
        still_for += 1;
        if (&weighted - &mark).amax() > SETTLED * peak {
            mark.copy_from(&weighted);
            still_for = 0;
        }
        if still_for > subject.horizon() + subject.design.lagged_values {
            let output = (weighted.amax() > OFFSET * peak).then(|| weighted.iamax())?;
            return Some((output, error[output]));
        }
    }
    None
}
