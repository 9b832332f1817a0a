//! The coefficients of each method.
//!
//! ```text
//! Xᵢ = x + h·Σ(j < i) aᵢⱼKⱼ + hγKᵢ        Kᵢ = f(Xᵢ, t + cᵢh)        x⁺ = x + h·Σ bᵢKᵢ
//! ```

/// How a continuous model is integrated. A discrete one takes a period in each step, whichever is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// The classical Runge-Kutta method, of order 4.
    Rk4,
    /// Alexander's diagonally implicit method, of order 3. It is L-stable, so a step may be far longer than a mode.
    Implicit,
}

pub(super) struct Tableau {
    pub a: &'static [&'static [f64]],
    pub gamma: f64,
    pub b: &'static [f64],
}

const RK4: Tableau = Tableau {
    a: &[&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]],
    gamma: 0.0,
    b: &[1. / 6., 1. / 3., 1. / 3., 1. / 6.],
};

/// The root of 6γ³ − 18γ² + 9γ − 1 between 1/6 and 1/2.
const GAMMA: f64 = 0.435_866_521_508_459;
const B1: f64 = -(6.0 * GAMMA * GAMMA - 16.0 * GAMMA + 1.0) / 4.0;
const B2: f64 = (6.0 * GAMMA * GAMMA - 20.0 * GAMMA + 5.0) / 4.0;
const IMPLICIT: Tableau =
    Tableau { a: &[&[], &[(1.0 - GAMMA) / 2.0], &[B1, B2]], gamma: GAMMA, b: &[B1, B2, GAMMA] };

/// One evaluation, which is itself the next state.
const DISCRETE: Tableau = Tableau { a: &[&[]], gamma: 0.0, b: &[1.0] };

impl Tableau {
    pub fn of(scheme: Scheme, is_discrete: bool) -> &'static Self {
        match scheme {
            _ if is_discrete => &DISCRETE,
            Scheme::Rk4 => &RK4,
            Scheme::Implicit => &IMPLICIT,
        }
    }

    pub fn is_implicit(&self) -> bool {
        self.gamma != 0.0
    }

    pub fn stages(&self) -> usize {
        self.b.len()
    }

    pub fn c(&self, stage: usize) -> f64 {
        self.a[stage].iter().sum::<f64>() + self.gamma
    }
}
