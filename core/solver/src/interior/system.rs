//! A point, and the Newton step from it. Both kinds of step give each constraint the new multiplier g + w·Δc.

use super::model::Model;
use fbrs_kernels::{Stages, Vector, axpy};

pub(super) struct Point {
    pub z: Vector,
    /// Hz + f, and by how much each state misses its dynamics.
    gradient: Vector,
    gaps: Vector,
    /// Whether the gaps are more than rounding.
    has_gaps: bool,
    /// c, the value of each constraint.
    pub values: Vector,
}

impl Point {
    pub fn new(stages: &Stages) -> Self {
        Self {
            z: stages.horizon_vector(),
            gradient: stages.horizon_vector(),
            gaps: stages.horizon_vector(),
            has_gaps: true,
            values: stages.constraint_vector(),
        }
    }

    /// Brings the rest up to date with z.
    pub fn evaluate(&mut self, model: &Model) {
        self.gradient.copy_from_slice(&model.linear_cost);
        self.gaps.copy_from_slice(&model.offsets);
        model.stages.evaluate(&self.z, &mut self.gradient, &mut self.gaps, &mut self.values);
        self.has_gaps = true;
    }

    /// Takes a step of this length. Only z and the values are kept up to date.
    pub fn shift(&mut self, length: f64, system: &System) {
        axpy(length, &system.dz, &mut self.z);
        axpy(length, &system.dc, &mut self.values);
    }

    /// Takes a step of this length, and keeps everything up to date.
    pub fn advance(&mut self, stages: &Stages, length: f64, system: &System) {
        self.shift(length, system);
        stages.advance_gradient(length, &system.dz, &mut self.gradient);
        self.has_gaps &= length < 1.0;
        if self.has_gaps {
            for gap in self.gaps.iter_mut() {
                *gap *= 1.0 - length;
            }
        }
    }
}

pub(super) struct System {
    pub w: Vector,
    pub g: Vector,
    pub dz: Vector,
    pub dc: Vector,
    /// The weights of the factor in hand, if there is one.
    factored_w: Vector,
    pub is_factored: bool,
}

impl System {
    pub fn new(stages: &Stages) -> Self {
        Self {
            w: stages.constraint_vector(),
            g: stages.constraint_vector(),
            dz: stages.horizon_vector(),
            dc: stages.constraint_vector(),
            factored_w: stages.constraint_vector(),
            is_factored: false,
        }
    }

    /// Factors for w, unless the factor in hand is for the same.
    pub fn factor(&mut self, stages: &mut Stages) {
        if !self.is_factored || *self.factored_w != *self.w {
            stages.factor(&self.w);
            self.factored_w.copy_from_slice(&self.w);
            self.is_factored = true;
        }
    }

    /// The same with no weight and no multiplier on any constraint.
    pub fn factor_unconstrained(&mut self, stages: &mut Stages) {
        self.w.set(&[]);
        self.g.set(&[]);
        self.factor(stages);
    }

    /// Sets Δz and Δc for g.
    pub fn solve(&mut self, stages: &mut Stages, from: &Point) {
        let gaps = from.has_gaps.then_some(&*from.gaps);
        stages.solve(&from.gradient, &self.g, gaps, &mut self.dz, &mut self.dc);
    }
}
