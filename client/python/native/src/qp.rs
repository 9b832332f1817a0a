//! The QP solver, with the names of qpsolvers: minimise ½ x'Px + q'x subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub.

use crate::arrays;
use crate::error::{ExhaustedError, InvalidError};
use crate::options::duration;
use fbrs_solver::{Error, Matrix, Part, Problem, Settings, Solver, Status, Update};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The package has checked the shape and the entries.
#[derive(FromPyObject)]
pub enum Given<'py> {
    Dense(PyReadonlyArray2<'py, f64>),
    /// The shape, and the row, the column and the value of each entry.
    Sparse(
        (usize, usize),
        PyReadonlyArray1<'py, i64>,
        PyReadonlyArray1<'py, i64>,
        PyReadonlyArray1<'py, f64>,
    ),
}

impl Given<'_> {
    fn matrix(&self) -> Result<Matrix, Error> {
        match self {
            Self::Dense(array) => {
                let array = array.as_array();
                let (rows, cols) = array.dim();
                if !fbrs_files::should_drop_zeros(array.len(), array.iter().copied()) {
                    return Matrix::from_columns(rows, cols, array.t().iter().copied().collect());
                }
                let non_zeros = array.indexed_iter().filter(|&(_, &value)| value != 0.0);
                Matrix::from_triplets(rows, cols, non_zeros.map(|((i, j), &value)| (i, j, value)))
            }
            Self::Sparse(shape, rows, cols, values) => {
                let places = rows.as_array().into_iter().zip(cols.as_array());
                let entries =
                    places.zip(values.as_array()).map(|((&i, &j), &value)| (i as usize, j as usize, value));
                Matrix::from_triplets(shape.0, shape.1, entries)
            }
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    method: Option<String>,
    tolerance: Option<f64>,
    max_iterations: Option<u32>,
    time_limit: Option<f64>,
}

impl Options {
    fn settings(self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        if let Some(name) = self.method {
            let method = fbrs_files::solver_method(&name);
            settings = settings.method(method.map_err(|error| invalid(format!("method: {}", error.cause)))?);
        }
        if let Some(tolerance) = self.tolerance {
            settings = settings.tolerance(tolerance);
        }
        if let Some(iterations) = self.max_iterations {
            settings = settings.max_iterations(iterations);
        }
        if let Some(seconds) = self.time_limit {
            settings = settings.time_limit(duration(seconds));
        }
        Ok(settings)
    }
}

fn invalid(message: String) -> PyErr {
    InvalidError::new_err(message)
}

/// q, h, b, lb and ub, each of which may be `None`.
type GivenVectors<'py> = [Bound<'py, PyAny>; 5];

/// The rows of G come before those of A.
#[derive(Clone)]
struct Vectors {
    inequalities: usize,
    q: Vec<f64>,
    row_lower: Vec<f64>,
    row_upper: Vec<f64>,
    lb: Vec<f64>,
    ub: Vec<f64>,
}

fn read_into(name: &str, given: &Bound<'_, PyAny>, values: &mut [f64]) -> PyResult<()> {
    if !given.is_none() {
        values.copy_from_slice(&arrays::vector(name, given, values.len())?);
    }
    Ok(())
}

impl Vectors {
    fn unlimited(variables: usize, inequalities: usize, rows: usize) -> Self {
        Self {
            inequalities,
            q: vec![0.0; variables],
            row_lower: vec![f64::NEG_INFINITY; rows],
            row_upper: vec![f64::INFINITY; rows],
            lb: vec![f64::NEG_INFINITY; variables],
            ub: vec![f64::INFINITY; variables],
        }
    }

    fn changed(&self, [q, h, b, lb, ub]: &GivenVectors<'_>) -> PyResult<Self> {
        let mut new = self.clone();
        let (inequalities, equalities) = new.row_upper.split_at_mut(self.inequalities);
        read_into("q", q, &mut new.q)?;
        read_into("h", h, inequalities)?;
        read_into("b", b, equalities)?;
        read_into("lb", lb, &mut new.lb)?;
        read_into("ub", ub, &mut new.ub)?;
        new.row_lower[self.inequalities..].copy_from_slice(equalities);
        Ok(new)
    }

    /// The solver's error under the names that the user knows.
    fn refusal(&self, error: Error) -> PyErr {
        let rows = self.inequalities;
        let message = match error {
            Error::Value { part: Part::LinearCost, index, value } => {
                format!("q[{index}] cannot be {value:?}")
            }
            Error::Value { part: Part::Start, index, value } => {
                format!("initvals[{index}] cannot be {value:?}")
            }
            Error::Value { part: Part::RowLower | Part::RowUpper, index, value } if index < rows => {
                format!("h[{index}] cannot be {value:?}")
            }
            Error::Value { part: Part::RowLower | Part::RowUpper, index, value } => {
                format!("b[{}] cannot be {value:?}", index - rows)
            }
            Error::TooLarge { .. } => return ExhaustedError::new_err(error.to_string()),
            Error::NotSymmetric { .. } | Error::NotConvex { .. } | Error::Empty => {
                error.to_string().replace('H', "P")
            }
            _ => error.to_string(),
        };
        invalid(message)
    }
}

/// The fields of the package's `QpSolution`.
#[derive(IntoPyObject)]
pub struct Solution<'py> {
    x: Bound<'py, PyArray1<f64>>,
    found: bool,
    status: &'static str,
    objective: f64,
    z: Bound<'py, PyArray1<f64>>,
    y: Bound<'py, PyArray1<f64>>,
    z_box: Bound<'py, PyArray1<f64>>,
    iterations: u32,
    residual: f64,
}

#[pyclass(module = "fbrs._native")]
pub struct QpSolver {
    solver: Mutex<Solver>,
    vectors: Vectors,
}

impl QpSolver {
    fn solver(&mut self) -> &mut Solver {
        self.solver.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl QpSolver {
    /// `rows` has the `inequalities` of G, and then A.
    #[new]
    fn new(
        py: Python<'_>,
        hessian: Given<'_>,
        rows: Given<'_>,
        inequalities: usize,
        vectors: GivenVectors<'_>,
        options: Options,
    ) -> PyResult<Self> {
        let too_large = |error: Error| ExhaustedError::new_err(error.to_string());
        let hessian = hessian.matrix().map_err(too_large)?;
        let rows = rows.matrix().map_err(too_large)?;
        let vectors =
            Vectors::unlimited(hessian.shape().0, inequalities, rows.shape().0).changed(&vectors)?;
        let Vectors { q, row_lower, row_upper, lb, ub, .. } = vectors.clone();
        let problem = Problem::new(hessian, q).rows(rows, row_lower, row_upper).bounds(lb, ub);
        let settings = options.settings()?;
        let solver = py.detach(|| Solver::new(&problem, settings)).map_err(|error| vectors.refusal(error))?;
        Ok(Self { solver: Mutex::new(solver), vectors })
    }

    /// All of it is taken, or none.
    fn update(
        &mut self,
        py: Python<'_>,
        hessian: Option<Given<'_>>,
        rows: Option<Given<'_>>,
        vectors: GivenVectors<'_>,
    ) -> PyResult<()> {
        let new = self.vectors.changed(&vectors)?;
        let matrix = |given: Option<Given<'_>>| given.map(|given| given.matrix()).transpose();
        let hessian = matrix(hessian).map_err(|error| new.refusal(error))?;
        let rows = matrix(rows).map_err(|error| new.refusal(error))?;
        let mut update = Update::new()
            .linear_cost(&new.q)
            .row_limits(&new.row_lower, &new.row_upper)
            .bounds(&new.lb, &new.ub);
        if let Some(hessian) = &hessian {
            update = update.hessian(hessian);
        }
        if let Some(rows) = &rows {
            update = update.row_matrix(rows);
        }
        let solver = self.solver();
        py.detach(|| solver.update(update)).map_err(|error| new.refusal(error))?;
        self.vectors = new;
        Ok(())
    }

    /// The next solve starts from `initvals`, or from nothing.
    fn start_from(&mut self, initvals: &Bound<'_, PyAny>) -> PyResult<()> {
        if initvals.is_none() {
            self.solver().cold_start();
            return Ok(());
        }
        let x = arrays::vector("initvals", initvals, self.vectors.q.len())?;
        let row_multipliers = vec![0.0; self.vectors.row_upper.len()];
        let started = self.solver().warm_start(&x, &row_multipliers, &vec![0.0; x.len()]);
        started.map_err(|error| self.vectors.refusal(error))
    }

    fn solve<'py>(&mut self, py: Python<'py>) -> Solution<'py> {
        let inequalities = self.vectors.inequalities;
        let solver = self.solver();
        let solution = py.detach(|| solver.solve());
        let (z, y) = solution.row_multipliers.split_at(inequalities);
        Solution {
            x: PyArray1::from_slice(py, &solution.z),
            found: solution.status == Status::Solved,
            status: solution.status.as_str(),
            objective: solution.objective,
            z: PyArray1::from_slice(py, z),
            y: PyArray1::from_slice(py, y),
            z_box: PyArray1::from_slice(py, &solution.bound_multipliers),
            iterations: solution.iterations,
            residual: solution.residual,
        }
    }
}
