//! The model that the filter runs on: where its disturbances enter, and how strong each noise is.

use crate::systems::{Span, StateSpace, riccati};
use crate::{Disturbances, Error, Estimator};
use fbrs_equations::Channel;
use nalgebra::{DMatrix, DVector};

/// An empirical default. More removes an offset sooner, and passes more measurement noise on to the input.
const DEFAULT_DISTURBANCE_NOISE: f64 = 0.1;
/// Periods of step response by which a noise is scaled to the outputs. An empirical choice: over more periods a
/// slow plant answers more strongly, and so gets weaker noise and a slower filter.
const RESPONSE_PERIODS: usize = 10;

/// How something enters the model: its effect on the next state, and then on the outputs.
type Effect = DVector<f64>;

/// The plant with the disturbances p as further states.
pub(super) struct AugmentedModel {
    pub channels: Vec<Channel>,
    /// Bₚ.
    pub to_state: DMatrix<f64>,
    /// Cₚ.
    pub to_output: DMatrix<f64>,
    /// Ā.
    pub transition: DMatrix<f64>,
    /// Q.
    pub process_noise: DMatrix<f64>,
    /// The P of a filter that has settled, just before a measurement.
    pub steady_covariance: DMatrix<f64>,
}

impl AugmentedModel {
    pub fn new(settings: &Estimator, system: &StateSpace) -> Result<Self, Error> {
        let StateSpace { a, c, .. } = system;
        let (ny, nx) = c.shape();
        let channels = choose_disturbances(settings, system);
        let effects: Vec<Effect> = channels.iter().map(|&channel| effect(system, channel)).collect();
        let np = channels.len();
        let to_state = DMatrix::from_fn(nx, np, |i, j| effects[j][i]);
        let to_output = DMatrix::from_fn(ny, np, |i, j| effects[j][nx + i]);
        let process_noise = process_noise(settings, system, &effects);

        let mut transition = DMatrix::identity(nx + np, nx + np);
        transition.view_mut((0, 0), (nx, nx)).copy_from(a);
        transition.view_mut((0, nx), (nx, np)).copy_from(&to_state);

        // The filter's Riccati equation is the regulator's for the transposed system.
        let outputs_transposed =
            DMatrix::from_fn(nx + np, ny, |j, i| if j < nx { c[(i, j)] } else { to_output[(i, j - nx)] });
        let h = outputs_transposed.select_columns(&settings.measured);
        let r = DMatrix::from_diagonal(&DVector::from_column_slice(&settings.measurement_noise));
        let Some(steady_covariance) = riccati(&transition.transpose(), &h, &process_noise, &r) else {
            let cause =
                "the state cannot be estimated: the model is not detectable from the measured outputs";
            return Err(Error::value("estimator", cause));
        };
        Ok(Self { channels, to_state, to_output, transition, process_noise, steady_covariance })
    }
}

fn effect(system: &StateSpace, channel: Channel) -> Effect {
    let (ny, nx) = system.c.shape();
    let unit = |k: usize| DVector::from_fn(nx + ny, |i, _| f64::from(i == k));
    match channel {
        Channel::Input(j) => {
            DVector::from_iterator(nx + ny, system.b.column(j).iter().chain(&system.d.column(j)).copied())
        }
        Channel::Output(i) => unit(nx + i),
        Channel::State(i) => unit(i),
    }
}

/// One disturbance for each measurement, where the measurements can tell them from the state: the columns of
/// [A − I, Bₚ; C, Cₚ] stay independent (Muske and Badgwell's condition for offset-free control).
fn choose_disturbances(settings: &Estimator, system: &StateSpace) -> Vec<Channel> {
    let StateSpace { a, b, c, .. } = system;
    let (ny, nx) = c.shape();
    let at_inputs = (0..b.ncols()).map(Channel::Input);
    let at_outputs = settings.measured.iter().copied().map(Channel::Output);
    let mut candidates: Vec<Channel> = match settings.disturbances {
        Disturbances::None => return Vec::new(),
        Disturbances::Input => at_inputs.chain(at_outputs).collect(),
        Disturbances::Output => at_outputs.chain(at_inputs).collect(),
    };
    // Single states are the last resort.
    candidates.extend((0..nx).map(Channel::State));

    let visible_rows: Vec<usize> = (0..nx).chain(settings.measured.iter().map(|i| nx + i)).collect();
    let mut span = Span::default();
    for j in 0..nx {
        let column =
            DVector::from_fn(
                nx + ny,
                |i, _| if i < nx { a[(i, j)] - f64::from(i == j) } else { c[(i - nx, j)] },
            );
        span.extend(column.select_rows(&visible_rows));
    }
    let mut chosen = Vec::new();
    for candidate in candidates {
        if chosen.len() < settings.measured.len()
            && span.extend(effect(system, candidate).select_rows(&visible_rows))
        {
            chosen.push(candidate);
        }
    }
    chosen
}

fn process_noise(settings: &Estimator, system: &StateSpace, disturbances: &[Effect]) -> DMatrix<f64> {
    let nx = system.a.nrows();
    let n = nx + disturbances.len();
    let mut q = DMatrix::zeros(n, n);
    if settings.process_noise.is_empty() {
        for (j, column) in system.b.column_iter().enumerate() {
            let variance = matching_variance(settings, system, &effect(system, Channel::Input(j)));
            q.view_mut((0, 0), (nx, nx)).ger(variance, &column, &column, 1.0);
        }
    } else {
        for (i, &variance) in settings.process_noise.iter().enumerate() {
            q[(i, i)] = variance;
        }
    }
    let relative_variance = settings.disturbance_noise.unwrap_or(DEFAULT_DISTURBANCE_NOISE);
    for (j, channel) in (nx..).zip(disturbances) {
        q[(j, j)] = relative_variance * matching_variance(settings, system, channel);
    }
    q
}

/// The variance at which a channel disturbs the measurements about as much as their own noise does.
fn matching_variance(settings: &Estimator, system: &StateSpace, channel: &Effect) -> f64 {
    let StateSpace { a, c, .. } = system;
    let (ny, nx) = c.shape();
    let mut x = DVector::zeros(nx);
    let mut peak_signal_to_noise = 0f64;
    // A chain of nx states may take nx periods to answer at all.
    for _ in 0..RESPONSE_PERIODS.max(nx) {
        x = a * x + channel.rows(0, nx);
        let y = c * &x + channel.rows(nx, ny);
        for (&i, noise) in settings.measured.iter().zip(&settings.measurement_noise) {
            peak_signal_to_noise = peak_signal_to_noise.max(y[i] * y[i] / noise);
        }
    }
    if peak_signal_to_noise > 0.0 { peak_signal_to_noise.recip() } else { 0.0 }
}
