//! The state that the next sample is expected to bring, where the trajectory's second node does not tell it.
//!
//! That is so after a fallback, which is not the trajectory's first input, and within a first stage of several periods.

use super::integration::Integration;
use crate::sizes::Sizes;
use crate::{Design, Error};
use fbrs_equations::{Equations, Integrator, Order, Span};

pub(super) struct Forecast {
    integrator: Integrator,
    sizes: Sizes,
    /// The step that it starts from, if there is one, and that step's state, input and disturbances.
    pub step: Option<u64>,
    pub origin: Vec<f64>,
    next: Vec<f64>,
}

impl Forecast {
    pub fn new(design: &Design, equations: &Equations, integration: Integration) -> Result<Self, Error> {
        Ok(Self {
            integrator: integration.of_period(design, equations, Order::Values, 1)?,
            sizes: design.sizes(),
            step: None,
            origin: vec![0.0; equations.sizes().variables()],
            next: vec![0.0; design.sizes().nx],
        })
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.integrator.set_parameters(parameters);
    }

    pub fn set_span(&mut self, span: Span) {
        self.integrator.set_span(0, span);
    }

    pub fn bytes(&self) -> usize {
        self.integrator.bytes()
    }

    pub fn start_from(&mut self, step: u64, point: [&[f64]; 3]) {
        self.step = Some(step);
        for (own, given) in self.origin.iter_mut().zip(point.into_iter().flatten()) {
            *own = *given;
        }
    }

    /// The state and the last input at the step that is `due`, if it has them.
    pub fn at(&mut self, design: &Design, due: u64) -> Option<[&[f64]; 2]> {
        let step = self.step.filter(|step| step.checked_add(1) == Some(due))?;
        self.integrator.set_point(0, &[&self.origin], design.time_of_input(step));
        self.integrator.run();
        self.integrator.results().copy_values(0, &mut self.next);
        let Sizes { nx, nu, .. } = self.sizes;
        self.next.iter().all(|x| x.is_finite()).then_some([&self.next, &self.origin[nx..nx + nu]])
    }
}
