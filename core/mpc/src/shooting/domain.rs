//! Tells a sample that is outside a root's domain. All that is predicted takes such a root as 0.

use super::nominal::Scales;
use crate::Error;
use fbrs_equations::{Equations, Order, Outputs};

/// A state that is this many scales below a root's end is taken to be at it. A choice, well above rounding.
const LEEWAY: f64 = 1e-6;

pub(super) struct Domain {
    /// As it was written, with a lane for the state, that state with its leeway, and the prediction.
    model: Outputs,
    leeways: Vec<f64>,
    raised: Vec<f64>,
}

/// The plant at a sample.
pub(super) struct Present<'a> {
    /// The state, the input, and the measured and the estimated disturbances.
    pub point: [&'a [f64]; 4],
    pub time: f64,
    /// The estimate before this sample's correction, of the state and of the disturbances.
    pub predicted: Option<[&'a [f64]; 2]>,
}

impl Domain {
    /// `None` if the model has no root.
    pub fn new(written: &Equations, scales: &Scales) -> Result<Option<Self>, Error> {
        if !written.has_roots() {
            return Ok(None);
        }
        let leeways: Vec<f64> =
            scales.variables[..written.sizes().states].iter().map(|scale| LEEWAY * scale).collect();
        Ok(Some(Self {
            model: Outputs::with_rates(written, Order::Values, 3)?,
            raised: leeways.clone(),
            leeways,
        }))
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.model.set_parameters(parameters);
    }

    pub fn bytes(&self) -> usize {
        self.model.bytes()
    }

    /// An estimate that the model itself has led outside is no fault of the sample.
    pub fn contains(&mut self, present: &Present<'_>) -> bool {
        let [state, input, measured, estimated] = present.point;
        for ((raised, x), leeway) in self.raised.iter_mut().zip(state).zip(&self.leeways) {
            *raised = x + leeway;
        }
        self.model.set_point(0, &present.point, present.time);
        self.model.set_point(1, &[&self.raised, input, measured, estimated], present.time);
        if let Some([state, estimated]) = present.predicted {
            self.model.set_point(2, &[state, input, measured, estimated], present.time);
        }
        self.model.run();
        let holds = |lane: usize| self.model.results().values(lane).all(f64::is_finite);
        holds(0) || holds(1) || (present.predicted.is_some() && !holds(2))
    }
}
