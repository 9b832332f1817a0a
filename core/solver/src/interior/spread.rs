//! How far each variable and constraint moves for one unit of cost, with no limit in the way.
//!
//! This is the only scale that the interior path uses. It changes with the signals' units exactly as they do, so
//! the steps are the same in any units. An input's spread is 1/√pivot. A state's is the median size of its
//! response, at a few stages, to inputs of that size and of irregular sign. A row adds up those of its terms.

use super::model::Model;
use super::system::System;
use fbrs_kernels::{Lanes, Vector, vectorised};

/// The stages at which the states' response is read. More would steady an estimate that need only be rough.
const SAMPLES: usize = 9;

pub(super) struct Spread {
    /// Over the horizon. Zero where nothing moves the variable.
    pub variables: Vector,
    /// For each constraint. Never zero.
    pub constraints: Vec<f64>,
    /// 1/spread², the slope of the cost that moves each constraint by 1.
    pub stiffness: Vector,
    /// One over each variable's spread, or zero.
    inverse_variables: Vector,
    push: Vector,
}

impl Spread {
    pub fn new(model: &Model) -> Self {
        Self {
            variables: model.stages.horizon_vector(),
            constraints: vec![1.0; model.constraints.len()],
            stiffness: model.stages.constraint_vector(),
            inverse_variables: model.stages.horizon_vector(),
            push: model.stages.horizon_vector(),
        }
    }

    /// The factor in hand has no weight on any constraint.
    pub fn fit(&mut self, model: &mut Model, system: &mut System) {
        let inputs = self.variables.iter_mut().zip(self.push.iter_mut()).zip(model.stages.inverse_pivots());
        for (place, ((spread, push), inverse_pivot)) in inputs.enumerate() {
            *spread = inverse_pivot.sqrt();
            *push = if *spread > 0.0 { irregular_sign(place) / *spread } else { 0.0 };
        }
        model.stages.respond(&self.push, &mut system.dz, &mut system.dc);
        self.fit_states(model, &system.dz);
        self.fit_constraints(model);
        for (stiffness, spread) in self.stiffness.iter_mut().zip(&self.constraints) {
            *stiffness = spread.powi(-2);
        }
        for (inverse, spread) in self.inverse_variables.iter_mut().zip(&*self.variables) {
            *inverse = if spread.is_normal() { spread.recip() } else { 0.0 };
        }
    }

    /// The largest variable of a point over the horizon, in spreads.
    pub fn size_of(&self, z: &Vector) -> f64 {
        vectorised(
            #[inline(always)]
            || {
                let mut lowest = Lanes::default();
                for (&z, &inverse) in z.lanes().iter().zip(self.inverse_variables.lanes()) {
                    lowest = lowest.min(z * inverse).min(Lanes::default() - z * inverse);
                }
                -lowest.least()
            },
        )
    }

    /// Between the two limits of a constraint, in spreads. Infinite if none has two.
    pub fn narrowest_range(&self, model: &Model) -> f64 {
        let mut narrowest = f64::INFINITY;
        for (constraint, spread) in model.constraints.iter().zip(&self.constraints) {
            if constraint.lower < constraint.upper {
                narrowest = narrowest.min((constraint.upper - constraint.lower) / spread);
            }
        }
        narrowest
    }

    fn fit_states(&mut self, model: &Model, response: &[f64]) {
        let stride = model.stages.stride();
        let last = model.shapes.len() - 1;
        let most_states = model.shapes.iter().map(|shape| shape.states).max().unwrap_or(0);
        for j in 0..most_states {
            let mut sizes = [0.0; SAMPLES];
            let mut found = 0;
            for sample in 0..SAMPLES {
                let k = last - sample * last / SAMPLES;
                let size = response[k * stride + j].abs();
                if j < model.shapes[k].states && size.is_normal() {
                    sizes[found] = size;
                    found += 1;
                }
            }
            sizes[..found].sort_unstable_by(f64::total_cmp);
            for (stage, shape) in self.variables.chunks_exact_mut(stride).zip(&model.shapes) {
                if j < shape.states {
                    stage[j] = sizes[found / 2];
                }
            }
        }
    }

    fn fit_constraints(&mut self, model: &Model) {
        let mut constraints = self.constraints.iter_mut().zip(&model.constraints);
        let stages = self.variables.chunks_exact(model.stages.stride()).zip(&model.shapes);
        for (k, (variables, shape)) in stages.enumerate() {
            for (i, (spread, constraint)) in constraints.by_ref().take(shape.rows + shape.inputs).enumerate()
            {
                let found = if i < shape.rows {
                    let terms = model.stages.row(k, i).iter().zip(variables);
                    terms.map(|(entry, spread)| (entry * spread).powi(2)).sum::<f64>().sqrt()
                } else {
                    variables[shape.states + i - shape.rows]
                };
                // Where the cost says nothing, the limits give a size.
                let sizes = [found, constraint.upper - constraint.lower, constraint.upper, constraint.lower];
                *spread = sizes.into_iter().find(|size| (size * size).is_normal()).map_or(1.0, f64::abs);
            }
        }
    }
}

/// The top bit of Knuth's multiplicative hash, taken twice so that no period is left.
fn irregular_sign(place: usize) -> f64 {
    let once = (place as u32).wrapping_mul(2_654_435_761);
    let twice = (once ^ (once >> 15)).wrapping_mul(2_654_435_761);
    if twice >> 31 == 0 { 1.0 } else { -1.0 }
}
