//! What a solver must offer to be measured.

use fbrs_solver::Problem;

/// The multipliers are positive at an upper limit and negative at a lower one.
#[derive(Clone)]
pub struct Point {
    pub z: Vec<f64>,
    pub row_multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
}

impl Point {
    pub fn new(z: &[f64], row_multipliers: &[f64], bound_multipliers: &[f64]) -> Self {
        Self {
            z: z.to_vec(),
            row_multipliers: row_multipliers.to_vec(),
            bound_multipliers: bound_multipliers.to_vec(),
        }
    }

    /// The multiplier of constraint `i`, counting the rows and then the bounds.
    pub fn multiplier(&self, i: usize) -> f64 {
        let m = self.row_multipliers.len();
        if i < m { self.row_multipliers[i] } else { self.bound_multipliers[i - m] }
    }
}

/// A solver that has been set up for a sequence.
pub trait Contender {
    /// Puts a QP into the solver's own layout. Not timed.
    ///
    /// A `cold` solve may use what depends only on the matrices, and nothing that an earlier solution left.
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, matrices_changed: bool, cold: bool);
    /// Updates the solver's data and solves. Timed.
    fn solve(&mut self, matrices_changed: bool, cold: bool);
    fn answer(&self, problem: &Problem) -> Point;
}

/// Sets a solver up from the first QP and a tolerance. It may decline.
type Make = fn(&Problem, f64) -> Option<Box<dyn Contender>>;

/// One way to use a solver.
pub struct Variant {
    pub label: &'static str,
    pub make: Make,
    pub takes_shifted_guess: bool,
    /// Whether its tolerance is worth varying.
    pub is_tunable: bool,
    /// The others get a slack variable for each soft row.
    pub takes_soft_rows: bool,
}

impl Variant {
    pub const fn new(label: &'static str, make: Make) -> Self {
        Self { label, make, takes_shifted_guess: false, is_tunable: false, takes_soft_rows: false }
    }

    pub const fn shifted(self) -> Self {
        Self { takes_shifted_guess: true, ..self }
    }

    pub const fn tunable(self) -> Self {
        Self { is_tunable: true, ..self }
    }

    pub const fn with_soft_rows(self) -> Self {
        Self { takes_soft_rows: true, ..self }
    }
}

pub struct Solver {
    pub name: &'static str,
    pub variants: &'static [Variant],
}
