//! A plant's own laws, apart from its delay and its faults. For the other fbrs crates.

use fbrs_equations::{Equations, Error, Order, Outputs, Simulator};
use std::cell::RefCell;

/// What the laws depend on beside the state.
#[derive(Clone, Copy)]
pub struct Drive<'a> {
    /// As it acts.
    pub input: &'a [f64],
    /// The measured ones.
    pub disturbance: &'a [f64],
    /// In seconds.
    pub time: f64,
}

/// Moves a state on by so many seconds.
pub type Advance = Box<dyn FnMut(&mut [f64], Drive<'_>, f64) + Send>;
/// The outputs at a state.
pub type OutputMap = Box<dyn Fn(&[f64], Drive<'_>) -> Vec<f64> + Send>;

/// Equations, or a user's own functions.
#[allow(missing_docs)]
pub struct Motion {
    pub advance: Advance,
    pub outputs: OutputMap,
    /// Whether it moves only in whole periods.
    pub is_discrete: bool,
}

impl Motion {
    /// They are integrated to a tolerance, whatever scheme a controller uses.
    pub fn of_equations(equations: &Equations, period: f64) -> Result<Self, Error> {
        // A tank that empties does so a little too far.
        let mut simulator = Simulator::new(&equations.with_roots_extended()?, period)?;
        Ok(Self {
            advance: Box::new(move |state, drive, seconds| {
                simulator.advance(state, &[drive.input, drive.disturbance].concat(), drive.time, seconds);
            }),
            outputs: Self::outputs_of(equations)?,
            is_discrete: equations.is_discrete(),
        })
    }

    /// The outputs alone.
    pub fn outputs_of(equations: &Equations) -> Result<OutputMap, Error> {
        let outputs = RefCell::new(Outputs::new(&equations.with_roots_extended()?, Order::Values, 1)?);
        Ok(Box::new(move |state, drive| {
            let mut outputs = outputs.borrow_mut();
            outputs.set_point(0, &[state, drive.input, drive.disturbance], drive.time);
            outputs.run();
            outputs.results().values(0).collect()
        }))
    }
}
