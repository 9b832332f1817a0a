//! The path for a problem whose stages its caller writes, with no sparse matrices between them.

use super::algorithm::{Begin, Path};
use super::inspector::{Aim, Inspection, Inspector, StageSolution};
use super::model::Model;
use crate::Status;
use crate::task::Budget;
use fbrs_kernels::Shape;

pub(crate) struct StagePath {
    path: Path,
    inspector: Inspector,
}

impl StagePath {
    pub fn new(shapes: Vec<Shape>) -> Self {
        let model = Model::new(shapes);
        Self { inspector: Inspector::new(&model), path: Path::new(model) }
    }

    pub fn model(&self) -> &Model {
        &self.path.model
    }

    pub fn vectors_mut(&mut self) -> &mut Model {
        self.path.data_changed();
        &mut self.path.model
    }

    pub fn matrices_mut(&mut self) -> &mut Model {
        self.path.matrices_changed();
        self.vectors_mut()
    }

    /// The guess is z = 0 with these multipliers.
    pub fn guess(&mut self, multipliers: &[f64]) {
        let Path { model, settler, .. } = &mut self.path;
        settler.point.z.set(&[]);
        settler.multipliers.copy_from_slice(multipliers);
        for ((state, constraint), &v) in settler.states.iter_mut().zip(&model.constraints).zip(multipliers) {
            *state = constraint.state_of(v);
        }
    }

    /// Writes all of the solution but its status.
    pub fn solve(
        &mut self,
        mut begin: Begin,
        budget: Budget<'_>,
        aim: Aim,
        out: &mut StageSolution,
    ) -> Status {
        let Path { model, settler, .. } = &mut self.path;
        let has_new_start = !settler.point.z.starts_with(&model.start);
        if begin == Begin::Resume && has_new_start {
            begin = Begin::Cold;
        }
        settler.point.z[..model.start.len()].copy_from_slice(&model.start);

        out.residual = f64::INFINITY;
        let budget = Budget { deadline: &mut *budget.deadline, ..budget };
        let mut inspection = Inspection { inspector: &mut self.inspector, budget, aim, out };
        let status = self.path.solve(&mut inspection, begin);
        inspection.out.iterations = inspection.budget.used;
        status
    }
}
