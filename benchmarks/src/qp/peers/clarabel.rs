//! Clarabel, a conic interior point solver. It has no warm start.

use crate::qp::forms::{Columns, Selection};
use crate::qp::race::{Contender, Variant};
use crate::qp::sequence::Point;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, ZeroConeT};
use fbrs_solver::Problem;

pub const VARIANTS: &[Variant] = &[Variant { label: "", make, shifted: false, tunable: true }];

type Data = ([CscMatrix; 2], [Vec<f64>; 2]);

struct Clarabel {
    solver: DefaultSolver,
    rows: Selection,
    data: Data,
}

fn data(problem: &Problem, rows: &Selection) -> Data {
    let csc = |Columns { rows, starts, indices, values }| {
        CscMatrix::new(rows, starts.len() - 1, starts, indices, values)
    };
    (
        [Columns::of(&problem.hessian, true), Columns::of(&rows.matrix(problem), false)].map(csc),
        [problem.linear_cost.clone(), rows.upper(problem)],
    )
}

fn make(problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    let (rows, equalities) = Selection::one_sided(problem);
    let (data, tolerance) = (data(problem, &rows), 0.1 * tolerance);
    // Presolve would rule out updating the data in place.
    let settings = DefaultSettings {
        verbose: false,
        presolve_enable: false,
        tol_feas: tolerance,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        ..Default::default()
    };
    let cones = [ZeroConeT(equalities), NonnegativeConeT(rows.0.len() - equalities)];
    let solver = DefaultSolver::new(&data.0[0], &data.1[0], &data.0[1], &data.1[1], &cones, settings).ok()?;
    Some(Box::new(Clarabel { solver, rows, data }))
}

impl Contender for Clarabel {
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, _: bool, _: bool) {
        self.data = data(problem, &self.rows);
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        let ([h, a], [f, b]) = &self.data;
        if matrices_changed {
            self.solver.update_data(&h.nzval, f, &a.nzval, b).unwrap();
        } else {
            self.solver.update_q(f).and_then(|()| self.solver.update_b(b)).unwrap();
        }
        self.solver.solve();
    }

    fn answer(&self, problem: &Problem) -> Point {
        self.rows.point(problem, &self.solver.solution.x, &self.solver.solution.z)
    }
}
