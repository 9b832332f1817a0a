//! DAQP, a dual active-set solver.

use crate::qp::contender::{Contender, Point, Variant};
use crate::qp::layouts::dense;
use fbrs_solver::Problem;
use std::ffi::c_void;

unsafe extern "C" {
    fn peer_daqp_new(
        n: i32,
        m: i32,
        bounds: i32,
        h: *mut f64,
        f: *mut f64,
        a: *mut f64,
        upper: *mut f64,
        lower: *mut f64,
        sense: *mut i32,
        tolerance: f64,
        eliminate: i32,
    ) -> *mut c_void;
    fn peer_daqp_solve(
        peer: *mut c_void,
        matrices: i32,
        restart: i32,
        shortcut: i32,
        x: *mut f64,
        multipliers: *mut f64,
    );
    fn peer_daqp_start_from(peer: *mut c_void, x: *mut f64);
    fn peer_daqp_free(peer: *mut c_void);
}

/// DAQP's flags for a constraint, and its infinity.
const ACTIVE: i32 = 1;
const LOWER: i32 = 2;
const EQUALITY: i32 = 5;
const INFINITY: f64 = 1e30;
/// A guess makes a constraint active if its multiplier is larger than this.
const LEAST_MULTIPLIER: f64 = 1e-8;
/// Larger dense problems are hopeless for it, and slow even to try.
const MOST_VARIABLES: usize = 800;

pub const VARIANTS: &[Variant] = &[
    Variant::new("", |problem, tolerance| make(problem, tolerance, Mode::Default)).tunable(),
    Variant::new("shifted", |problem, tolerance| make(problem, tolerance, Mode::Default)).shifted().tunable(),
    Variant::new("unconstrained check", |problem, tolerance| {
        make(problem, tolerance, Mode::UnconstrainedCheck)
    })
    .tunable(),
    Variant::new("equalities eliminated", |problem, tolerance| {
        make(problem, tolerance, Mode::EliminateEqualities)
    })
    .tunable(),
];

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Default,
    UnconstrainedCheck,
    EliminateEqualities,
}

struct Daqp {
    peer: *mut c_void,
    mode: Mode,
    restart: bool,
    /// How many leading variables have bounds.
    bounds: usize,
    h: Vec<f64>,
    f: Vec<f64>,
    a: Vec<f64>,
    upper: Vec<f64>,
    lower: Vec<f64>,
    sense: Vec<i32>,
    x: Vec<f64>,
    multipliers: Vec<f64>,
}

fn make(problem: &Problem, tolerance: f64, mode: Mode) -> Option<Box<dyn Contender>> {
    let (rows, n) = problem.row_matrix.shape();
    let eliminate = mode == Mode::EliminateEqualities;
    let has_equalities = problem.row_lower.iter().zip(&problem.row_upper).any(|(low, high)| low == high);
    if n > MOST_VARIABLES || (eliminate && !has_equalities) {
        return None;
    }
    let is_bounded = |&j: &usize| problem.lower_bound[j].is_finite() || problem.upper_bound[j].is_finite();
    let bounds = (0..n).rfind(is_bounded).map_or(0, |last| last + 1);
    let m = bounds + rows;
    let mut daqp = Daqp {
        peer: std::ptr::null_mut(),
        mode,
        restart: true,
        bounds,
        h: vec![0.0; n * n],
        f: vec![0.0; n],
        a: vec![0.0; rows * n],
        upper: vec![0.0; m],
        lower: vec![0.0; m],
        sense: vec![0; m],
        x: vec![0.0; n],
        multipliers: vec![0.0; m],
    };
    daqp.prepare(problem, None, true, true);
    // SAFETY: DAQP keeps these pointers, and the buffers are never resized.
    daqp.peer = unsafe {
        peer_daqp_new(
            n as i32,
            m as i32,
            bounds as i32,
            daqp.h.as_mut_ptr(),
            daqp.f.as_mut_ptr(),
            daqp.a.as_mut_ptr(),
            daqp.upper.as_mut_ptr(),
            daqp.lower.as_mut_ptr(),
            daqp.sense.as_mut_ptr(),
            tolerance,
            eliminate.into(),
        )
    };
    if daqp.peer.is_null() { None } else { Some(Box::new(daqp)) }
}

impl Contender for Daqp {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, matrices_changed: bool, cold: bool) {
        if matrices_changed {
            self.h.copy_from_slice(dense(&problem.hessian).as_slice());
            self.a.copy_from_slice(dense(&problem.row_matrix).transpose().as_slice());
        }
        self.f.copy_from_slice(&problem.linear_cost);
        let joined = |bounds: &[f64], rows: &[f64]| {
            bounds[..self.bounds]
                .iter()
                .chain(rows)
                .map(|limit| limit.clamp(-INFINITY, INFINITY))
                .collect::<Vec<_>>()
        };
        self.lower.copy_from_slice(&joined(&problem.lower_bound, &problem.row_lower));
        self.upper.copy_from_slice(&joined(&problem.upper_bound, &problem.row_upper));
        let multipliers = match guess {
            Some(guess) => joined(&guess.bound_multipliers, &guess.row_multipliers),
            None => Vec::new(),
        };
        for (i, sense) in self.sense.iter_mut().enumerate() {
            *sense = match multipliers.get(i) {
                _ if self.lower[i] == self.upper[i] => EQUALITY,
                Some(&v) if v > LEAST_MULTIPLIER && self.upper[i] < INFINITY => ACTIVE,
                Some(&v) if v < -LEAST_MULTIPLIER && self.lower[i] > -INFINITY => ACTIVE | LOWER,
                _ => 0,
            };
        }
        self.restart = cold || guess.is_some();
        if cold && !self.peer.is_null() {
            self.x.fill(0.0);
            // SAFETY: the call copies one value for each variable.
            unsafe { peer_daqp_start_from(self.peer, self.x.as_mut_ptr()) }
        }
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        // SAFETY: see the module.
        unsafe {
            peer_daqp_solve(
                self.peer,
                matrices_changed.into(),
                self.restart.into(),
                (self.mode == Mode::UnconstrainedCheck).into(),
                self.x.as_mut_ptr(),
                self.multipliers.as_mut_ptr(),
            )
        }
    }

    fn answer(&self, _: &Problem) -> Point {
        let (bounds, rows) = self.multipliers.split_at(self.bounds);
        let mut point = Point::new(&self.x, rows, bounds);
        point.bound_multipliers.resize(self.x.len(), 0.0);
        point
    }
}

impl Drop for Daqp {
    fn drop(&mut self) {
        if !self.peer.is_null() {
            // SAFETY: freed once.
            unsafe { peer_daqp_free(self.peer) }
        }
    }
}
