//! A Kalman filter for the state and for constant disturbances that explain the model's error.

use crate::model::{Prediction, offset, propagate};
use crate::systems::{Span, riccati};
use crate::validate::HUGE;
use crate::{Design, Disturbances, Error, Estimator, Sample};
use fbrs_kernels::{Mat, Vector, axpy, dot, norm_inf};
use nalgebra::{DMatrix, DVector};

const DEFAULT_DISTURBANCE_NOISE: f64 = 0.1;
/// Periods of step response by which a noise is scaled to the outputs.
const RESPONSE_PERIODS: usize = 10;

pub(crate) struct Filter {
    measured: Vec<usize>,
    noise: Vec<f64>,
    /// How the disturbances enter the state and the outputs.
    to_state: Mat,
    to_output: Mat,
    q: Mat,
    /// The state, then the disturbances.
    pub estimate: Vector,
    covariance: Mat,
    start: (Vec<f64>, Mat),
    /// The disturbances' effect on each period's state, and on the outputs.
    pub drift: Vector,
    pub bias: Vector,
    a: Mat,
    ap: Mat,
    state_input: Vec<f64>,
    next: Vector,
    y: Vec<f64>,
    h: Vector,
    ph: Vector,
}

fn to_mat(matrix: &DMatrix<f64>) -> Mat {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// One disturbance for each measurement, where the measurements can tell them from the state (Muske and
/// Badgwell's condition for offset-free control). Each is a column: its effect on the state, then the outputs.
fn choose_disturbances(settings: &Estimator, [a, b, c]: &[DMatrix<f64>; 3]) -> Vec<DVector<f64>> {
    let (nx, ny) = (a.nrows(), c.nrows());
    let unit = |k: usize| DVector::from_fn(nx + ny, |i, _| f64::from(i == k));
    let inputs = b.column_iter().map(|column| column.into_owned().resize_vertically(nx + ny, 0.0));
    let outputs = settings.measured.iter().map(|&i| unit(nx + i));
    let candidates: Vec<_> = match settings.disturbances {
        Disturbances::None => return Vec::new(),
        Disturbances::Input => inputs.chain(outputs).collect(),
        Disturbances::Output => outputs.chain(inputs).collect(),
    };
    let rows: Vec<usize> = (0..nx).chain(settings.measured.iter().map(|i| nx + i)).collect();
    let mut seen = Span::default();
    for j in 0..nx {
        let column =
            DVector::from_fn(
                nx + ny,
                |i, _| if i < nx { a[(i, j)] - f64::from(i == j) } else { c[(i - nx, j)] },
            );
        seen.extend(column.select_rows(&rows));
    }
    let all = candidates.into_iter().chain((0..nx).map(unit));
    all.filter(|column| seen.extend(column.select_rows(&rows))).take(settings.measured.len()).collect()
}

impl Filter {
    pub fn new(design: &Design, settings: &Estimator, prediction: &Prediction) -> Result<Self, Error> {
        let (nx, nu, ny, _) = design.sizes();
        let matrices = prediction.matrices(nu);
        let [a, b, c] = &matrices;
        // The variance at which a column disturbs the measurements about as much as their own noise does.
        let matching = |column: &DVector<f64>| {
            let (mut x, mut most) = (DVector::zeros(nx), 0f64);
            for _ in 0..RESPONSE_PERIODS.max(nx) {
                x = a * x + column.rows(0, nx);
                let y = c * &x + column.rows(nx, ny);
                most = settings
                    .measured
                    .iter()
                    .zip(&settings.measurement_noise)
                    .fold(most, |most, (&i, r)| most.max(y[i] * y[i] / r));
            }
            if most > 0.0 { most.recip() } else { 0.0 }
        };
        let columns = choose_disturbances(settings, &matrices);
        let n = nx + columns.len();
        let to_state = DMatrix::from_fn(nx, n - nx, |i, j| columns[j][i]);
        let to_output = DMatrix::from_fn(ny, n - nx, |i, j| columns[j][nx + i]);

        let mut q = DMatrix::zeros(n, n);
        settings.process_noise.iter().enumerate().for_each(|(i, &variance)| q[(i, i)] = variance);
        for column in b.column_iter().filter(|_| settings.process_noise.is_empty()) {
            let variance = matching(&column.into_owned().resize_vertically(nx + ny, 0.0));
            q.view_mut((0, 0), (nx, nx)).ger(variance, &column, &column, 1.0);
        }
        let drifting = settings.disturbance_noise.unwrap_or(DEFAULT_DISTURBANCE_NOISE);
        columns.iter().enumerate().for_each(|(j, column)| q[(nx + j, nx + j)] = drifting * matching(column));

        let mut whole = DMatrix::identity(n, n);
        whole.view_mut((0, 0), (nx, nx)).copy_from(a);
        whole.view_mut((0, nx), (nx, n - nx)).copy_from(&to_state);
        let h = DMatrix::from_fn(n, ny, |j, i| if j < nx { c[(i, j)] } else { to_output[(i, j - nx)] })
            .select_columns(&settings.measured);
        let r = DMatrix::from_diagonal(&DVector::from_column_slice(&settings.measurement_noise));
        let cause = "the state cannot be estimated: the model is not detectable from the measured outputs";
        let covariance =
            to_mat(&riccati(&whole.transpose(), &h, &q, &r).ok_or_else(|| Error::value("estimator", cause))?);

        let mut estimate = Vector::zeros(n);
        estimate.set(&design.operating_point.state);
        Ok(Self {
            measured: settings.measured.clone(),
            noise: settings.measurement_noise.clone(),
            to_state: to_mat(&to_state),
            to_output: to_mat(&to_output),
            q: to_mat(&q),
            start: (estimate.to_vec(), covariance.clone()),
            estimate,
            covariance,
            drift: Vector::zeros(nx),
            bias: Vector::zeros(ny),
            a: to_mat(&whole),
            ap: Mat::zeros(n, n),
            state_input: vec![0.0; nx + nu],
            next: Vector::zeros(nx),
            y: vec![0.0; ny],
            h: Vector::zeros(n),
            ph: Vector::zeros(n),
        })
    }

    /// Moves on by one period.
    pub fn predict(&mut self, period: &Mat, u: &[f64], d: &[f64]) {
        let nx = self.next.len();
        self.state_input[..nx].copy_from_slice(&self.estimate[..nx]);
        self.state_input[nx..].copy_from_slice(u);
        propagate(period, &self.state_input, d, &self.drift, &mut self.next);
        self.estimate[..nx].copy_from_slice(&self.next);
        (0..nx).for_each(|j| self.a.col_mut(j)[..nx].copy_from_slice(period.col(j)));
        self.ap.set_product(&self.a, &self.covariance);
        self.covariance.copy_from(&self.q);
        self.covariance.add_product_transposed(&self.ap, &self.a);
        // An unstable plant would magnify any asymmetry.
        self.ap.copy_from(&self.covariance);
        self.covariance.fill_with(|i, j| self.ap[(i.max(j), i.min(j))]);
    }

    /// Takes in the measurements one at a time, so that any may be missing.
    pub fn correct(&mut self, prediction: &Prediction, sample: &Sample<'_>, d: &[f64]) {
        self.recover();
        offset(&prediction.outputs[0].map, d, &mut self.y);
        for place in (0..self.measured.len()).filter(|&place| !sample.is_missing(place)) {
            let inverse = self.narrow(prediction, place);
            let surprise =
                sample.measurement[place] - self.y[self.measured[place]] - dot(&self.h, &self.estimate);
            axpy(surprise * inverse, &self.ph, &mut self.estimate);
        }
        self.recover();
    }

    /// Updates the covariance for one measurement, and returns one over the variance of its surprise.
    fn narrow(&mut self, prediction: &Prediction, place: usize) -> f64 {
        let (nx, i) = (self.next.len(), self.measured[place]);
        self.h.set(prediction.outputs[0].ct.col(i));
        (nx..self.h.len()).for_each(|j| self.h[j] = self.to_output[(i, j - nx)]);
        self.covariance.mul(&self.h, &mut self.ph);
        let inverse = (dot(&self.h, &self.ph) + self.noise[place]).recip();
        (0..self.h.len()).for_each(|j| axpy(-self.ph[j] * inverse, &self.ph, self.covariance.col_mut(j)));
        inverse
    }

    /// Takes over an estimate that was made just after a measurement, with the covariance that a settled
    /// filter has then.
    pub fn restore(&mut self, prediction: &Prediction, estimate: &[f64]) {
        self.estimate.set(estimate);
        self.covariance.copy_from(&self.start.1);
        (0..self.measured.len()).for_each(|place| _ = self.narrow(prediction, place));
        self.recover();
    }

    /// Starts again if a long gap or a wild model has made the numbers overflow, and updates what follows
    /// from the estimate.
    fn recover(&mut self) {
        if !(norm_inf(&self.estimate) < HUGE && norm_inf(self.covariance.padded()).is_finite()) {
            self.estimate.set(&self.start.0);
            self.covariance.copy_from(&self.start.1);
        }
        let disturbances = &self.estimate[self.next.len()..];
        self.to_state.mul(disturbances, &mut self.drift);
        self.to_output.mul(disturbances, &mut self.bias);
    }
}
