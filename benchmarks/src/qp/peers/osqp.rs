//! OSQP, an operator-splitting solver.

use crate::qp::forms::{Columns, Selection};
use crate::qp::race::{Contender, Variant};
use crate::qp::sequence::Point;
use fbrs_solver::Problem;
use osqp_sys as ffi;
use std::ptr::null;

pub const VARIANTS: &[Variant] = &[
    Variant {
        label: "",
        make: |problem, tolerance| make(problem, tolerance, false),
        shifted: false,
        tunable: true,
    },
    Variant {
        label: "shifted",
        make: |problem, tolerance| make(problem, tolerance, false),
        shifted: true,
        tunable: true,
    },
    Variant {
        label: "polished",
        make: |problem, tolerance| make(problem, 100.0 * tolerance, true),
        shifted: false,
        tunable: true,
    },
    Variant {
        label: "shifted, polished",
        make: |problem, tolerance| make(problem, 100.0 * tolerance, true),
        shifted: true,
        tunable: true,
    },
];

struct Osqp {
    solver: *mut ffi::OSQPSolver,
    rows: Selection,
    data: Data,
    start: Option<[Vec<f64>; 2]>,
}

type Data = ([Columns; 2], [Vec<f64>; 3]);

fn data(problem: &Problem, rows: &Selection) -> Data {
    let finite = |limits: Vec<f64>| limits.iter().map(|limit| limit.clamp(-1e30, 1e30)).collect();
    let matrices = [Columns::of(&problem.hessian, true), Columns::of(&rows.matrix(problem), false)];
    (matrices, [problem.linear_cost.clone(), finite(rows.lower(problem)), finite(rows.upper(problem))])
}

fn make(problem: &Problem, tolerance: f64, polish: bool) -> Option<Box<dyn Contender>> {
    let rows = Selection::of(problem, |i, low, high| {
        i < problem.row_lower.len() || low.is_finite() || high.is_finite()
    });
    let (mut data, mut solver) = (data(problem, &rows), std::ptr::null_mut());
    let [f, lower, upper] = data.1.each_ref().map(|vector| vector.as_ptr());
    // SAFETY: set-up copies all that it is given, and its indices are as wide as usize.
    let code = unsafe {
        let [h, a] = data.0.each_mut().map(|Columns { rows, starts, indices, values }| ffi::OSQPCscMatrix {
            m: *rows as _,
            n: (starts.len() - 1) as _,
            p: starts.as_mut_ptr().cast(),
            i: indices.as_mut_ptr().cast(),
            x: values.as_mut_ptr(),
            nzmax: values.len() as _,
            nz: -1,
            ..std::mem::zeroed()
        });
        let mut settings: ffi::OSQPSettings = std::mem::zeroed();
        ffi::osqp_set_default_settings(&mut settings);
        (settings.verbose, settings.polishing, settings.check_termination, settings.max_iter) =
            (0, polish.into(), 5, 4000);
        (settings.eps_abs, settings.eps_rel, settings.check_dualgap) = (tolerance, 1e-3 * tolerance, 0);
        ffi::osqp_setup(&mut solver, &h, f, &a, lower, upper, a.m, a.n, &settings)
    };
    (code == 0).then(|| Box::new(Osqp { solver, rows, data, start: None }) as _)
}

impl Contender for Osqp {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, _: bool, cold: bool) {
        self.data = data(problem, &self.rows);
        let given = |[z, rows, bounds]: &Point| {
            [
                z.clone(),
                self.rows
                    .0
                    .iter()
                    .map(|&(i, _)| *rows.get(i).unwrap_or_else(|| &bounds[i - rows.len()]))
                    .collect(),
            ]
        };
        self.start = if cold {
            Some([vec![0.0; problem.linear_cost.len()], vec![0.0; self.rows.0.len()]])
        } else {
            guess.map(given)
        };
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        let ([h, a], [f, lower, upper]) = &self.data;
        // SAFETY: see the module.
        unsafe {
            ffi::osqp_update_data_vec(self.solver, f.as_ptr(), lower.as_ptr(), upper.as_ptr());
            if matrices_changed {
                ffi::osqp_update_data_mat(
                    self.solver,
                    h.values.as_ptr(),
                    null(),
                    h.values.len() as _,
                    a.values.as_ptr(),
                    null(),
                    a.values.len() as _,
                );
            }
            self.start
                .iter()
                .for_each(|[x, y]| _ = ffi::osqp_warm_start(self.solver, x.as_ptr(), y.as_ptr()));
            ffi::osqp_solve(self.solver);
        }
    }

    fn answer(&self, problem: &Problem) -> Point {
        // SAFETY: the solver owns a solution of these sizes.
        let (x, y) = unsafe {
            let solution = &*(*self.solver).solution;
            (
                std::slice::from_raw_parts(solution.x, problem.linear_cost.len()),
                std::slice::from_raw_parts(solution.y, self.rows.0.len()),
            )
        };
        self.rows.point(problem, x, y)
    }
}

impl Drop for Osqp {
    fn drop(&mut self) {
        // SAFETY: freed once.
        unsafe { ffi::osqp_cleanup(self.solver) };
    }
}
