//! Clarabel, a conic interior point solver. It has no warm start.

use crate::qp::contender::{Contender, Point, Variant};
use crate::qp::layouts::{Columns, Selection};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, ZeroConeT};
use fbrs_solver::Problem;

pub const VARIANTS: &[Variant] = &[Variant::new("", make).tunable()];

/// Its own tolerances are this share of the one asked for.
const TOLERANCE_SHARE: f64 = 0.1;

struct Clarabel {
    solver: DefaultSolver,
    rows: Selection,
    data: Data,
}

struct Data {
    h: CscMatrix,
    f: Vec<f64>,
    a: CscMatrix,
    b: Vec<f64>,
}

fn csc(Columns { rows, starts, indices, values }: Columns) -> CscMatrix {
    CscMatrix::new(rows, starts.len() - 1, starts, indices, values)
}

fn data(problem: &Problem, rows: &Selection) -> Data {
    Data {
        h: csc(Columns::of_upper_triangle(&problem.hessian)),
        a: csc(Columns::of(&rows.matrix(problem))),
        f: problem.linear_cost.clone(),
        b: rows.upper(problem),
    }
}

fn make(problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    let (rows, equalities) = Selection::one_sided(problem);
    let data = data(problem, &rows);
    let tolerance = TOLERANCE_SHARE * tolerance;
    // Presolve would rule out updating the data in place.
    let settings = DefaultSettings {
        verbose: false,
        presolve_enable: false,
        tol_feas: tolerance,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        ..Default::default()
    };
    let cones = [ZeroConeT(equalities), NonnegativeConeT(rows.sides.len() - equalities)];
    let solver = DefaultSolver::new(&data.h, &data.f, &data.a, &data.b, &cones, settings).ok()?;
    Some(Box::new(Clarabel { solver, rows, data }))
}

impl Contender for Clarabel {
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, _: bool, _: bool) {
        self.data = data(problem, &self.rows);
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        let Data { h, f, a, b } = &self.data;
        if matrices_changed {
            self.solver.update_data(&h.nzval, f, &a.nzval, b).unwrap();
        } else {
            self.solver.update_q(f).unwrap();
            self.solver.update_b(b).unwrap();
        }
        self.solver.solve();
    }

    fn answer(&self, problem: &Problem) -> Point {
        self.rows.point(problem, &self.solver.solution.x, &self.solver.solution.z)
    }
}
