//! How the closed loop answers its state and the governor's choice z = (ρ, ξ). No tuning changes this.

use super::laguerre::Laguerre;
use crate::Error;
use crate::systems::{StateSpace, riccati, spectral_radius, to_mat};
use fbrs_kernels::Mat;
use nalgebra::DMatrix;

/// The weight of ξ in each period. An empirical choice: less lets the commands swing further so that ρ comes
/// nearer the reference.
const TRANSIENT_WEIGHT: f64 = 0.01;

pub(super) struct Response {
    pub system: StateSpace,
    /// The outputs in each period and then at rest are `from_state`·x + `from_choice`·z.
    pub from_state: DMatrix<f64>,
    pub from_choice: DMatrix<f64>,
    /// From z to the command in each period.
    pub commands: Mat,
    /// P.
    pub transient_weight: DMatrix<f64>,
}

impl Response {
    pub fn new(system: StateSpace, basis: Laguerre, horizon: usize) -> Result<Self, Error> {
        let unstable = || Error::value("model.A", "a governor needs a stable loop and a pole below 1");
        let StateSpace { a, b, c, d } = &system;
        let (ny, nu) = d.shape();
        let nx = a.nrows();
        let a_bar = basis.transition(nu);
        let nxi = a_bar.nrows();
        let transient_weight = transient_weight(&a_bar).ok_or_else(unstable)?;
        let steady_gain = steady_gain(&system).ok_or_else(unstable)?;

        let mut from_state = DMatrix::zeros((horizon + 1) * ny, nx);
        let mut from_choice = DMatrix::zeros((horizon + 1) * ny, nu + nxi);
        let mut commands = DMatrix::zeros(horizon * nu, nu + nxi);
        // In period k the state is `free`·x + `forced`·z, and the command is [I, `decaying`]·z.
        let mut free = DMatrix::identity(nx, nx);
        let mut forced = DMatrix::zeros(nx, nu + nxi);
        let mut decaying = basis.output(nu);
        let mut command = DMatrix::identity(nu, nu + nxi);
        for k in 0..horizon {
            command.columns_mut(nu, nxi).copy_from(&decaying);
            commands.rows_mut(k * nu, nu).copy_from(&command);
            from_state.rows_mut(k * ny, ny).copy_from(&(c * &free));
            from_choice.rows_mut(k * ny, ny).copy_from(&(c * &forced + d * &command));
            free = a * free;
            forced = a * forced + b * &command;
            decaying = &decaying * &a_bar;
        }
        from_choice.view_mut((horizon * ny, 0), (ny, nu)).copy_from(&steady_gain);
        Ok(Self { system, from_state, from_choice, commands: to_mat(&commands), transient_weight })
    }
}

/// Solves the Lyapunov equation for P, which is a Riccati equation with no input.
fn transient_weight(a_bar: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let nxi = a_bar.nrows();
    let each_period = DMatrix::identity(nxi, nxi) * TRANSIENT_WEIGHT;
    riccati(a_bar, &DMatrix::zeros(nxi, 1), &each_period, &DMatrix::identity(1, 1))
}

/// C(I − A)⁻¹B + D, if the loop is stable.
fn steady_gain(system: &StateSpace) -> Option<DMatrix<f64>> {
    let StateSpace { a, b, c, d } = system;
    if !(spectral_radius(a) < 1.0) {
        return None;
    }
    let inverse = (DMatrix::identity(a.nrows(), a.nrows()) - a).try_inverse()?;
    Some(c * inverse * b + d)
}
