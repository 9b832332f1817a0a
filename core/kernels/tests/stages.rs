//! The Riccati sweeps against the optimality conditions, written as plain loops.

use fastrand::Rng;
use fbrs_kernels::{Shape, Stages};

/// One stage's H, F and C, by rows.
struct Matrices {
    h: Vec<Vec<f64>>,
    f: Vec<Vec<f64>>,
    c: Vec<Vec<f64>>,
}

fn random(rng: &mut Rng, rows: usize, cols: usize) -> Vec<Vec<f64>> {
    (0..rows).map(|_| (0..cols).map(|_| (rng.f64() - 0.5) / (cols as f64).sqrt()).collect()).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn fill(rng: &mut Rng, stages: &mut Stages, shapes: &[Shape]) -> Vec<Matrices> {
    let mut all = Vec::new();
    for (k, shape) in shapes.iter().enumerate() {
        let width = shape.states + shape.inputs;
        let root = random(rng, width, width);
        let h_row = |i: usize| (0..width).map(|j| dot(&root[i], &root[j]) + f64::from(i == j)).collect();
        let next_states = shapes.get(k + 1).map_or(0, |next| next.states);
        let own = Matrices {
            h: (0..width).map(h_row).collect(),
            f: random(rng, next_states, width),
            c: random(rng, shape.rows, width),
        };
        for j in 0..width {
            let mut column = stages.column_mut(k, j);
            for (i, row) in own.h.iter().enumerate() {
                column.set_hessian(i, row[j]);
            }
            for (i, row) in own.f.iter().enumerate() {
                column.set_dynamics(i, row[j]);
            }
            for (i, row) in own.c.iter().enumerate() {
                column.set_row(i, row[j]);
            }
        }
        all.push(own);
    }
    stages.share_repeats();
    all
}

#[test]
fn a_step_closes_the_gaps_and_is_stationary_at_every_stride() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let most_states = [3, 11, 19, 40][seed as usize % 4];
        let shape = |k| Shape {
            states: if k == 0 { 0 } else { rng.usize(1..=most_states) },
            inputs: rng.usize(usize::from(k == 0)..=5),
            rows: rng.usize(0..=10),
        };
        let shapes: Vec<Shape> = (0..6).map(shape).collect();
        let mut stages = Stages::new(&shapes);
        let matrices = fill(rng, &mut stages, &shapes);
        let stride = stages.stride();

        let [mut gradient, mut gaps, mut step, mut costates] = [(); 4].map(|()| stages.horizon_vector());
        let [mut w, mut g, mut dc] = [(); 3].map(|()| stages.constraint_vector());
        for (k, shape) in shapes.iter().enumerate() {
            gradient[k * stride..][..shape.states + shape.inputs].fill_with(|| rng.f64() - 0.5);
            gaps[k * stride..][..shape.states].fill_with(|| rng.f64() - 0.5);
        }
        let constraints = shapes.iter().map(|shape| shape.rows + shape.inputs).sum();
        w[..constraints].fill_with(|| 10.0 * rng.f64());
        g[..constraints].fill_with(|| rng.f64() - 0.5);
        stages.factor(&w);
        stages.solve(&gradient, &g, Some(&gaps), &mut step, &mut dc);
        stages.costates(&step, &mut costates);

        let mut first = 0;
        for (k, (shape, own)) in shapes.iter().zip(&matrices).enumerate() {
            let s = &step[k * stride..][..shape.states + shape.inputs];
            let multiplier = |i: usize| g[first + i] + w[first + i] * dc[first + i];
            let mut errors = Vec::new();
            for (i, row) in own.f.iter().enumerate() {
                errors.push(dot(row, s) + gaps[(k + 1) * stride + i] - step[(k + 1) * stride + i]);
            }
            let values = own.c.iter().map(|row| dot(row, s)).chain(s[shape.states..].iter().copied());
            errors.extend(values.zip(&dc[first..]).map(|(value, dc)| value - dc));
            for j in 0..s.len() {
                let of_rows: f64 = (0..shape.rows).map(|i| own.c[i][j] * multiplier(i)).sum();
                let of_next: f64 =
                    (0..own.f.len()).map(|i| own.f[i][j] * costates[(k + 1) * stride + i]).sum();
                let of_own = if j < shape.states {
                    -costates[k * stride + j]
                } else {
                    multiplier(shape.rows + j - shape.states)
                };
                errors.push(gradient[k * stride + j] + dot(&own.h[j], s) + of_rows + of_next + of_own);
            }
            assert!(errors.iter().all(|error| error.abs() < 1e-10), "seed {seed}, stage {k}: {errors:?}");
            first += shape.rows + shape.inputs;
        }
    }
}
