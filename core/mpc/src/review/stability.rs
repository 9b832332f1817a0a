//! Whether the loop is stable with a perfect model and no limit in play, and at which horizon it would be.

use super::subject::Subject;
use super::trial::Trial;
use crate::checks::MAX_HORIZON;
use crate::qp::{LinearLoop, Weights};
use crate::systems::spectral_radius;
use crate::target::terminal_weight;
use nalgebra::DVector;

/// A spectral radius up to this is that of integrators that nothing weighs, with rounding.
const MARGINAL: f64 = 1.0 + 1e-5;
/// A run is unstable if it grows this many times in its second half, which integrators alone do not, or by the next at
/// any time. It is stable once it has shrunk to the last.
const GROWTH: f64 = 50.0;
const RUNAWAY: f64 = 1e12;
const DIED_AWAY: f64 = 1e-14;
/// Longer horizons are tried, each this many times the last, and at most so many.
const LENGTHENING: f64 = 1.3;
const MOST_TRIED: usize = 16;

/// Why there is no linear loop to judge.
pub(super) fn obstacle(Subject { design, tuned, nominal }: Subject<'_>) -> Option<&'static str> {
    if tuned.terminal.has_limits() {
        return Some("the closed loop, which its terminal limits have a say in");
    }
    if tuned.has_costs && tuned.output_weight.amax() == 0.0 {
        return Some("the closed loop, which prices and limits alone drive");
    }
    (!nominal.linear && design.is_direct()).then_some("the closed loop, since an output depends on an input")
}

/// `None` if that cannot be told.
fn is_stable(subject: Subject<'_>, horizon: usize) -> Option<bool> {
    if obstacle(subject).is_some() {
        return None;
    }
    let trial = Trial::new(subject, horizon)?;
    if subject.design.longest_input_lag > 0 {
        return is_stable_in_a_run(trial, horizon);
    }
    let design = trial.controller.design();
    let tuned = trial.controller.tuned();
    let nominal = trial.controller.nominal()?;
    let system = nominal.state_space(design.sizes().nu);
    let terminal = design.riccati_terminal.then(|| terminal_weight(tuned, &system)).transpose().ok()?;
    let closed =
        LinearLoop::new(design, tuned, &Weights::new(design, tuned, terminal), nominal).closed_loop(0, 0.0);
    let radius = spectral_radius(&closed);
    radius.is_finite().then_some(radius <= MARGINAL)
}

/// With lags, the closed loop's matrix would be too large.
fn is_stable_in_a_run(mut trial: Trial, horizon: usize) -> Option<bool> {
    let sizes = trial.controller.design().sizes();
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
            return Some(false);
        }
        if size < DIED_AWAY && step > horizon {
            return Some(true);
        }
    }
    Some(halves[1] <= GROWTH * halves[0])
}

/// A remedy: a horizon of at least this many periods at which the loop is not seen to be unstable.
pub(super) fn longer_horizon(subject: Subject<'_>, periods: usize) -> Option<String> {
    if !subject.design.has_even_stages() {
        return Some(format!("raise the sum of mpc.stage_lengths to {periods} or more"));
    }
    let lengthened = |&last: &usize| Some((LENGTHENING * last as f64).ceil() as usize);
    // Each run is slow, so only the first is made.
    let tried = if subject.design.longest_input_lag > 0 { 1 } else { MOST_TRIED };
    let mut horizons =
        std::iter::successors(Some(periods), lengthened).take_while(|&own| own <= MAX_HORIZON).take(tried);
    let horizon = horizons.find(|&horizon| is_stable(subject, horizon) != Some(false))?;
    Some(format!("raise mpc.horizon to {horizon} or more"))
}

pub(super) fn instability(subject: Subject<'_>) -> Option<String> {
    if is_stable(subject, subject.design.horizon)? {
        return None;
    }
    let near = if subject.nominal.linear { "" } else { " near operating_point" };
    let horizon =
        longer_horizon(subject, 2 * subject.horizon()).unwrap_or_else(|| "look further ahead".into());
    Some(format!(
        "the closed loop is unstable{near}, even with a perfect model and no limit in play: {horizon}, set \
         mpc.terminal_weight = \"riccati\", or change the weights"
    ))
}
