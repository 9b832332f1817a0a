//! Seeded loops in mixed units, with input, move and soft output limits, that start outside those.

use fastrand::Rng;
use fbrs_mpc::{Controller, Deadline, Design, LinearModel, Report, Sample};
use nalgebra::{DMatrix, DVector};

#[derive(Clone)]
pub struct Loop {
    pub design: Design,
    pub model: LinearModel,
    pub state: DVector<f64>,
    pub reference: DVector<f64>,
    /// Each input's and each output's limit, either way.
    pub input_max: DVector<f64>,
    pub output_max: DVector<f64>,
}

fn normal(rng: &mut Rng, rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |_, _| (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0)
}

fn decades(rng: &mut Rng, len: usize, least: f64, most: f64) -> DVector<f64> {
    DVector::from_fn(len, |_, _| 10f64.powf(least + (most - least) * rng.f64()))
}

fn per(units: &DVector<f64>) -> DMatrix<f64> {
    DMatrix::from_diagonal(&units.map(f64::recip))
}

fn list(values: DVector<f64>) -> Option<Vec<f64>> {
    Some(values.as_slice().to_vec())
}

impl Loop {
    /// The furthest reference is `reach` times its limit. Only the units depend on `unit_seed`.
    pub fn random(seed: u64, unit_seed: u64, reach: f64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let [nx, nu, ny, horizon] = [2..=8, 1..=3, 1..=4, 10..=40].map(|range| rng.u32(range) as usize);
        let a = DMatrix::identity(nx, nx) + normal(rng, nx, nx) * decades(rng, 1, -1.5, -0.5)[0];
        let radius = a.complex_eigenvalues().iter().map(|value| value.re.hypot(value.im)).fold(0.0, f64::max);
        let a = a * ((0.9 + 0.12 * rng.f64()) / radius);
        let b = normal(rng, nx, nu) * decades(rng, 1, -1.3, -0.3)[0];
        let c = normal(rng, ny, nx);
        let direction = normal(rng, nx, 1).column(0).into_owned();
        let state = &direction * ((1.3 + rng.f64()) / (&c * &direction).amax());
        let reference = normal(rng, ny, 1).column(0).into_owned();
        let reference = &reference * (reach / reference.amax());

        let unit_rng = &mut Rng::with_seed(unit_seed);
        let [states, input_max, output_max] = [nx, nu, ny].map(|len| decades(unit_rng, len, -2.0, 3.0));
        let to_states = DMatrix::from_diagonal(&states);
        let mut model =
            LinearModel::discrete(&to_states * a * per(&states), &to_states * b * per(&input_max));
        model.c = Some(DMatrix::from_diagonal(&output_max) * c * per(&states));

        let mut design = Design::new("random", 0.01, horizon);
        let tuning = &mut design.tuning;
        tuning.output_weight =
            Some(DMatrix::from_diagonal(&decades(rng, ny, -1.0, 1.0)) * per(&output_max).pow(2));
        tuning.move_weight =
            Some(DMatrix::from_diagonal(&decades(rng, nu, -2.0, 0.0)) * per(&input_max).pow(2));
        let move_max = decades(rng, nu, -1.0, 0.0).component_mul(&input_max);
        tuning.move_min = list(-&move_max);
        tuning.move_max = list(move_max);
        tuning.input_min = list(-&input_max);
        tuning.input_max = list(input_max.clone());
        tuning.output_min = list(-&output_max);
        tuning.output_max = list(output_max.clone());
        let reference = reference.component_mul(&output_max);
        Self { design, model, state: to_states * state, reference, input_max, output_max }
    }

    pub fn controller(&self) -> Controller {
        Controller::linear(self.design.clone(), &self.model).unwrap()
    }

    pub fn without_output_limits(mut self) -> Self {
        self.design.tuning.output_min = None;
        self.design.tuning.output_max = None;
        self
    }

    /// Keeps only the limit on the side where each output starts.
    pub fn with_one_sided_output_limits(mut self) -> Self {
        let tuning = &mut self.design.tuning;
        for (i, &output) in (self.model.c.as_ref().unwrap() * &self.state).iter().enumerate() {
            if output > 0.0 {
                tuning.output_min.as_mut().unwrap()[i] = f64::NEG_INFINITY;
            } else {
                tuning.output_max.as_mut().unwrap()[i] = f64::INFINITY;
            }
        }
        self
    }

    pub fn solve(&self, controller: &mut Controller, k: u64, deadline: &mut Deadline) -> Report {
        controller.step(&Sample::new(k, self.state.as_slice()).reference(self.reference.as_slice()), deadline)
    }

    pub fn advance(&mut self, input: &[f64]) {
        self.state = &self.model.a * &self.state + &self.model.b * DVector::from_column_slice(input);
    }

    /// In multiples of its limit.
    pub fn furthest_output(&self) -> f64 {
        (self.model.c.as_ref().unwrap() * &self.state).component_div(&self.output_max).amax()
    }

    /// In multiples of each limit.
    pub fn shares(&self, input: &[f64]) -> Vec<f64> {
        input.iter().zip(&self.input_max).map(|(input, max)| input / max).collect()
    }
}
