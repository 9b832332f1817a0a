//! What a simulated plant offers.

use crate::faults::Faults;
use num_dual::DualNum;

/// A real number, or one that carries a derivative.
pub trait Real: DualNum<Primitive = f64> + Copy {}

impl<T: DualNum<Primitive = f64> + Copy> Real for T {}

/// A signal's name and unit.
pub type Name = (String, String);

/// The signals of a plant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Names {
    pub states: Vec<Name>,
    pub inputs: Vec<Name>,
    /// Inputs that are imposed from outside and can be measured.
    pub disturbances: Vec<Name>,
    pub outputs: Vec<Name>,
}

pub(crate) fn names(list: &[(&str, &str)]) -> Vec<Name> {
    list.iter().map(|&(name, unit)| (name.to_owned(), unit.to_owned())).collect()
}

/// A plant in motion. Slices have the sizes of its [`Names`].
pub trait Plant: Send {
    /// Its signals.
    fn names(&self) -> Names;
    /// The present state.
    fn state(&self) -> Vec<f64>;
    /// Puts the plant in a state.
    fn set_state(&mut self, state: &[f64]);
    /// Prepares an open-loop run that begins with these inputs.
    fn start_from(&mut self, _input: &[f64], _disturbance: &[f64]) {}
    /// The present outputs. `input` is the one that acts from now on.
    fn outputs(&self, input: &[f64], disturbance: &[f64]) -> Vec<f64>;
    /// Moves on, with the inputs held.
    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64);
    /// The period of a plant that moves only in whole periods.
    fn discrete_period(&self) -> Option<f64> {
        None
    }
    /// Those of a plant that takes any. For the other fbrs crates.
    #[doc(hidden)]
    fn faults(&self) -> Option<&Faults> {
        None
    }
    /// Replaces them before a run, and says whether it could. For the other fbrs crates.
    #[doc(hidden)]
    fn set_faults(&mut self, _faults: Faults) -> bool {
        false
    }
    /// Why it can go no further, once it cannot. For the other fbrs crates.
    #[doc(hidden)]
    fn failure(&self) -> Option<&str> {
        None
    }
}

impl Plant for Box<dyn Plant> {
    fn names(&self) -> Names {
        (**self).names()
    }
    fn state(&self) -> Vec<f64> {
        (**self).state()
    }
    fn set_state(&mut self, state: &[f64]) {
        (**self).set_state(state);
    }
    fn start_from(&mut self, input: &[f64], disturbance: &[f64]) {
        (**self).start_from(input, disturbance);
    }
    fn outputs(&self, input: &[f64], disturbance: &[f64]) -> Vec<f64> {
        (**self).outputs(input, disturbance)
    }
    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64) {
        (**self).advance(input, disturbance, seconds);
    }
    fn discrete_period(&self) -> Option<f64> {
        (**self).discrete_period()
    }
    fn faults(&self) -> Option<&Faults> {
        (**self).faults()
    }
    fn set_faults(&mut self, faults: Faults) -> bool {
        (**self).set_faults(faults)
    }
    fn failure(&self) -> Option<&str> {
        (**self).failure()
    }
}
