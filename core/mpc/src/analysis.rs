//! What `fbrs check` reports.

use crate::systems::{StateSpace, condition, spectral_radius, stabilisable};
use fbrs_solver::Problem;
use nalgebra::DMatrix;

/// Sizes and properties of a design, at its operating point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// Whether the QP is solved stage by stage.
    pub riccati: bool,
    /// The QP's variables, not counting states.
    pub variables: usize,
    /// The QP's inequalities, one for each finite limit.
    pub constraints: usize,
    /// The condition number of the Hessian with the states eliminated, unless that is too large to form.
    pub condition: Option<f64>,
    /// The magnitude of the model's largest eigenvalue. Above 1 the plant is unstable.
    pub spectral_radius: f64,
    /// Whether the inputs reach every mode that does not die away.
    pub stabilisable: bool,
    /// Whether the measured outputs, or all outputs if there is no estimator, show every such mode.
    pub detectable: bool,
    /// Whether some input has no effect on the state.
    pub has_idle_input: bool,
    /// Whether the model is a transfer matrix, whose states and so whose modes are of no one's choosing.
    pub has_hidden_states: bool,
    /// Whether the model has equations, so that all this holds only near the operating point.
    pub is_linearised: bool,
    /// Only for a continuous model with equations.
    pub integration: Option<Integrated>,
}

/// How a model's equations are integrated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Integrated {
    /// As the key `model.integrator` names it.
    pub integrator: &'static str,
    /// In the longest stage.
    pub steps: usize,
}

impl Analysis {
    /// `condensed` is `problem` with the states eliminated, if it is small enough to form.
    pub(crate) fn new(problem: &Problem, condensed: Option<&Problem>, system: &StateSpace) -> Self {
        let StateSpace { a, b, c, .. } = system;
        // Each state is a variable, and has one of the leading rows for its dynamics.
        let states: usize = problem.stages.iter().map(|stage| stage.states).sum();
        let limits = [
            &problem.row_lower[states..],
            &problem.row_upper[states..],
            &problem.lower_bound,
            &problem.upper_bound,
        ];
        Self {
            riccati: !problem.stages.is_empty(),
            variables: problem.linear_cost.len() - states,
            constraints: limits.into_iter().flatten().filter(|limit| limit.is_finite()).count(),
            condition: condensed.and_then(hessian_condition),
            spectral_radius: spectral_radius(a),
            stabilisable: stabilisable(a, b),
            detectable: stabilisable(&a.transpose(), &c.transpose()),
            has_idle_input: b.column_iter().any(|column| column.amax() == 0.0),
            has_hidden_states: false,
            is_linearised: false,
            integration: None,
        }
    }
}

fn hessian_condition(dense: &Problem) -> Option<f64> {
    let n = dense.linear_cost.len();
    let hessian = DMatrix::from_iterator(n, n, dense.hessian.entries().map(|(_, _, value)| value));
    if hessian.iter().all(|entry| entry.is_finite()) { condition(hessian) } else { None }
}
