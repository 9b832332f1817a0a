//! OSQP, an operator-splitting solver.

use crate::qp::contender::{Contender, Point, Variant};
use crate::qp::layouts::{Columns, Selection};
use fbrs_solver::Problem;
use osqp_sys as ffi;
use std::ptr::null;

pub const VARIANTS: &[Variant] = &[
    Variant::new("", make_plain).tunable(),
    Variant::new("shifted", make_plain).shifted().tunable(),
    Variant::new("polished", make_polished).tunable(),
    Variant::new("shifted, polished", make_polished).shifted().tunable(),
];

/// OSQP's infinity.
const INFINITY: f64 = 1e30;
/// Polishing supplies the last digits, so the iterations before it may stop this much earlier.
const POLISHED_SLACK: f64 = 100.0;

struct Osqp {
    solver: *mut ffi::OSQPSolver,
    first_rho: f64,
    rows: Selection,
    data: Data,
    /// Without one, it starts from its last solution.
    start: Option<Start>,
}

struct Start {
    z: Vec<f64>,
    multipliers: Vec<f64>,
}

struct Data {
    h: Columns,
    a: Columns,
    f: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

fn data(problem: &Problem, rows: &Selection) -> Data {
    let finite = |limits: Vec<f64>| limits.iter().map(|limit| limit.clamp(-INFINITY, INFINITY)).collect();
    Data {
        h: Columns::of_upper_triangle(&problem.hessian),
        a: Columns::of(&rows.matrix(problem)),
        f: problem.linear_cost.clone(),
        lower: finite(rows.lower(problem)),
        upper: finite(rows.upper(problem)),
    }
}

/// A view of `columns`. OSQP's indices are as wide as usize.
fn csc(Columns { rows, starts, indices, values }: &mut Columns) -> ffi::OSQPCscMatrix {
    ffi::OSQPCscMatrix {
        m: *rows as _,
        n: (starts.len() - 1) as _,
        p: starts.as_mut_ptr().cast(),
        i: indices.as_mut_ptr().cast(),
        x: values.as_mut_ptr(),
        nzmax: values.len() as _,
        nz: -1,
        // SAFETY: a C struct of numbers and pointers.
        ..unsafe { std::mem::zeroed() }
    }
}

fn settings(tolerance: f64, polish: bool) -> ffi::OSQPSettings {
    // SAFETY: a C struct of numbers, which the call fills in.
    let mut settings = unsafe {
        let mut settings: ffi::OSQPSettings = std::mem::zeroed();
        ffi::osqp_set_default_settings(&mut settings);
        settings
    };
    settings.verbose = 0;
    settings.polishing = polish.into();
    settings.check_termination = 5;
    settings.max_iter = 4000;
    settings.eps_abs = tolerance;
    settings.eps_rel = 1e-3 * tolerance;
    settings.check_dualgap = 0;
    settings
}

fn make_plain(problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    make(problem, &settings(tolerance, false))
}

fn make_polished(problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    make(problem, &settings(POLISHED_SLACK * tolerance, true))
}

fn make(problem: &Problem, settings: &ffi::OSQPSettings) -> Option<Box<dyn Contender>> {
    let m = problem.row_lower.len();
    let rows = Selection::of(problem, |i, low, high| i < m || low.is_finite() || high.is_finite());
    let mut data = data(problem, &rows);
    let h = csc(&mut data.h);
    let a = csc(&mut data.a);
    let Data { f, lower, upper, .. } = &data;
    let mut solver = std::ptr::null_mut();
    // SAFETY: set-up copies all that it is given.
    let code = unsafe {
        ffi::osqp_setup(&mut solver, &h, f.as_ptr(), &a, lower.as_ptr(), upper.as_ptr(), a.m, a.n, settings)
    };
    if code == 0 {
        Some(Box::new(Osqp { solver, first_rho: settings.rho, rows, data, start: None }))
    } else {
        None
    }
}

impl Osqp {
    /// ρ adapts to the iterates, and would carry what they taught into the next solve. The factor for the first ρ
    /// depends only on the matrices, so making it again is not timed.
    fn reset_rho(&mut self) {
        // SAFETY: the solver owns its settings.
        unsafe {
            if (*(*self.solver).settings).rho != self.first_rho {
                ffi::osqp_update_rho(self.solver, self.first_rho);
            }
        }
    }
}

impl Contender for Osqp {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, _: bool, cold: bool) {
        self.data = data(problem, &self.rows);
        if cold {
            self.reset_rho();
        }
        let sides = &self.rows.sides;
        self.start = if cold {
            Some(Start { z: vec![0.0; problem.linear_cost.len()], multipliers: vec![0.0; sides.len()] })
        } else {
            guess.map(|guess| Start {
                z: guess.z.clone(),
                multipliers: sides.iter().map(|side| guess.multiplier(side.constraint)).collect(),
            })
        };
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        let Data { h, a, f, lower, upper } = &self.data;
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
            if let Some(start) = &self.start {
                ffi::osqp_warm_start(self.solver, start.z.as_ptr(), start.multipliers.as_ptr());
            }
            ffi::osqp_solve(self.solver);
        }
    }

    fn answer(&self, problem: &Problem) -> Point {
        // SAFETY: the solver owns a solution of these sizes.
        unsafe {
            let solution = &*(*self.solver).solution;
            let z = std::slice::from_raw_parts(solution.x, problem.linear_cost.len());
            let multipliers = std::slice::from_raw_parts(solution.y, self.rows.sides.len());
            self.rows.point(problem, z, multipliers)
        }
    }
}

impl Drop for Osqp {
    fn drop(&mut self) {
        // SAFETY: freed once.
        unsafe { ffi::osqp_cleanup(self.solver) };
    }
}
