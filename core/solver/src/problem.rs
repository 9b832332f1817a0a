//! A problem as the user states it, and changes to it.

use crate::{Matrix, Price};

/// Minimise ½ z'Hz + f'z, within any [`rows`](Problem::rows) and [`bounds`](Problem::bounds).
///
/// Nothing is checked until [`Solver::new`](crate::Solver::new).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// H: both triangles of a symmetric positive semidefinite matrix.
    pub hessian: Matrix,
    /// f.
    pub linear_cost: Vec<f64>,
    /// A.
    pub row_matrix: Matrix,
    /// The lower limits of Az.
    pub row_lower: Vec<f64>,
    /// The upper limits of Az.
    pub row_upper: Vec<f64>,
    /// The price of crossing each row's limits, or none if all are hard.
    pub row_prices: Vec<Price>,
    /// The lower bounds of z.
    pub lower_bound: Vec<f64>,
    /// The upper bounds of z.
    pub upper_bound: Vec<f64>,
    /// The stages of an optimal control problem, or none.
    pub stages: Vec<Stage>,
}

/// The variables of one stage of an optimal control problem: its inputs, then its states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stage {
    /// Variables that are free to choose.
    pub inputs: usize,
    /// Variables that the stage before determines. The first stage has none.
    pub states: usize,
}

impl Problem {
    /// A problem without constraints.
    pub fn new(hessian: impl Into<Matrix>, linear_cost: impl Into<Vec<f64>>) -> Self {
        let hessian = hessian.into();
        let n = hessian.shape().1;
        Self {
            hessian,
            linear_cost: linear_cost.into(),
            row_matrix: Matrix::zeros(0, n),
            row_lower: Vec::new(),
            row_upper: Vec::new(),
            row_prices: Vec::new(),
            lower_bound: vec![f64::NEG_INFINITY; n],
            upper_bound: vec![f64::INFINITY; n],
            stages: Vec::new(),
        }
    }

    /// Sets the rows lower ≤ Az ≤ upper. Equal limits make an equality.
    #[must_use]
    pub fn rows(
        self,
        matrix: impl Into<Matrix>,
        lower: impl Into<Vec<f64>>,
        upper: impl Into<Vec<f64>>,
    ) -> Self {
        Self { row_matrix: matrix.into(), row_lower: lower.into(), row_upper: upper.into(), ..self }
    }

    /// Makes rows soft, given a price for every row. Each stays one row, and adds no variable.
    #[must_use]
    pub fn prices(self, prices: impl Into<Vec<Price>>) -> Self {
        Self { row_prices: prices.into(), ..self }
    }

    /// Sets the bounds lower ≤ z ≤ upper, which cost less than rows.
    #[must_use]
    pub fn bounds(self, lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Self {
        Self { lower_bound: lower.into(), upper_bound: upper.into(), ..self }
    }

    /// Declares a stage structure, so that each Newton system is solved by a Riccati recursion.
    ///
    /// z lists the stages in order. The first rows of A are the dynamics: one equality for each state, in
    /// order, that involves only that state and the stage before. Any other row, and any entry of H, stays
    /// within one stage.
    #[must_use]
    pub fn stages(self, stages: impl Into<Vec<Stage>>) -> Self {
        Self { stages: stages.into(), ..self }
    }

    /// An update that replaces all the data with this problem's.
    pub fn as_update(&self) -> Update<'_> {
        self.vectors_as_update().hessian(&self.hessian).row_matrix(&self.row_matrix)
    }

    /// An update that replaces all but the matrices, so that their factors are kept.
    pub fn vectors_as_update(&self) -> Update<'_> {
        Update::new()
            .linear_cost(&self.linear_cost)
            .row_limits(&self.row_lower, &self.row_upper)
            .prices(&self.row_prices)
            .bounds(&self.lower_bound, &self.upper_bound)
    }
}

/// New values for any parts of a problem, of the same sizes. They are accepted or refused together.
///
/// A matrix with a new pattern is accepted too, but that update allocates.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Update<'a> {
    pub(crate) h: Option<&'a Matrix>,
    pub(crate) f: Option<&'a [f64]>,
    pub(crate) a: Option<&'a Matrix>,
    pub(crate) rows: Option<(&'a [f64], &'a [f64])>,
    pub(crate) prices: Option<&'a [Price]>,
    pub(crate) bounds: Option<(&'a [f64], &'a [f64])>,
}

impl<'a> Update<'a> {
    /// An update that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }
    /// Replaces H.
    pub fn hessian(self, hessian: &'a Matrix) -> Self {
        Self { h: Some(hessian), ..self }
    }
    /// Replaces f.
    pub fn linear_cost(self, cost: &'a [f64]) -> Self {
        Self { f: Some(cost), ..self }
    }
    /// Replaces A.
    pub fn row_matrix(self, matrix: &'a Matrix) -> Self {
        Self { a: Some(matrix), ..self }
    }
    /// Replaces the limits of Az.
    pub fn row_limits(self, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { rows: Some((lower, upper)), ..self }
    }
    /// Replaces the rows' prices. There are as many as the problem was set up with.
    pub fn prices(self, prices: &'a [Price]) -> Self {
        Self { prices: Some(prices), ..self }
    }
    /// Leaves the rows' prices as they are after all.
    #[doc(hidden)]
    pub fn same_prices(self) -> Self {
        Self { prices: None, ..self }
    }
    /// Replaces the bounds of z.
    pub fn bounds(self, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { bounds: Some((lower, upper)), ..self }
    }
}
