//! DAQP, a dual active-set solver.

use crate::qp::forms::dense;
use crate::qp::race::{Contender, Variant};
use crate::qp::sequence::Point;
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
    fn peer_daqp_free(peer: *mut c_void);
}

const ACTIVE: i32 = 1;
const LOWER: i32 = 2;
const EQUALITY: i32 = 5;
/// Larger dense problems are hopeless for it, and slow even to try.
const MOST_VARIABLES: usize = 800;

pub const VARIANTS: &[Variant] = &[
    Variant {
        label: "",
        make: |problem, tolerance| make(problem, tolerance, false, false),
        shifted: false,
        tunable: true,
    },
    Variant {
        label: "shifted",
        make: |problem, tolerance| make(problem, tolerance, false, false),
        shifted: true,
        tunable: true,
    },
    Variant {
        label: "unconstrained check",
        make: |problem, tolerance| make(problem, tolerance, true, false),
        shifted: false,
        tunable: true,
    },
    Variant {
        label: "equalities eliminated",
        make: |problem, tolerance| make(problem, tolerance, false, true),
        shifted: false,
        tunable: true,
    },
];

struct Daqp {
    peer: *mut c_void,
    shortcut: bool,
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

fn make(problem: &Problem, tolerance: f64, shortcut: bool, eliminate: bool) -> Option<Box<dyn Contender>> {
    let (rows, n) = problem.row_matrix.shape();
    if n > MOST_VARIABLES
        || (eliminate && !problem.row_lower.iter().zip(&problem.row_upper).any(|(low, high)| low == high))
    {
        return None;
    }
    let bounds = (0..n)
        .rfind(|&j| problem.lower_bound[j].is_finite() || problem.upper_bound[j].is_finite())
        .map_or(0, |last| last + 1);
    let (m, zeros) = (bounds + rows, |len| vec![0.0; len]);
    let (h, f, a, upper, lower) = (zeros(n * n), zeros(n), zeros(rows * n), zeros(m), zeros(m));
    let mut d = Daqp {
        peer: std::ptr::null_mut(),
        shortcut,
        restart: true,
        bounds,
        h,
        f,
        a,
        upper,
        lower,
        sense: vec![0; m],
        x: zeros(n),
        multipliers: zeros(m),
    };
    d.prepare(problem, None, true, true);
    let [h, f, a, upper, lower] =
        [&mut d.h, &mut d.f, &mut d.a, &mut d.upper, &mut d.lower].map(|values| values.as_mut_ptr());
    // SAFETY: DAQP keeps these pointers, and the buffers are never resized.
    d.peer = unsafe {
        peer_daqp_new(
            n as i32,
            m as i32,
            bounds as i32,
            h,
            f,
            a,
            upper,
            lower,
            d.sense.as_mut_ptr(),
            tolerance,
            eliminate.into(),
        )
    };
    (!d.peer.is_null()).then(|| Box::new(d) as _)
}

impl Contender for Daqp {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, matrices_changed: bool, cold: bool) {
        if matrices_changed {
            self.h.copy_from_slice(dense(&problem.hessian).as_slice());
            self.a.copy_from_slice(dense(&problem.row_matrix).transpose().as_slice());
        }
        self.f.copy_from_slice(&problem.linear_cost);
        let joined = |bounds: &[f64], rows: &[f64]| {
            bounds[..self.bounds].iter().chain(rows).map(|limit| limit.clamp(-1e30, 1e30)).collect::<Vec<_>>()
        };
        self.lower.copy_from_slice(&joined(&problem.lower_bound, &problem.row_lower));
        self.upper.copy_from_slice(&joined(&problem.upper_bound, &problem.row_upper));
        let multipliers = guess.map(|[_, rows, bounds]| joined(bounds, rows)).unwrap_or_default();
        for (i, sense) in self.sense.iter_mut().enumerate() {
            *sense = match multipliers.get(i) {
                _ if self.lower[i] == self.upper[i] => EQUALITY,
                Some(&v) if v > 1e-8 && self.upper[i] < 1e30 => ACTIVE,
                Some(&v) if v < -1e-8 && self.lower[i] > -1e30 => ACTIVE | LOWER,
                _ => 0,
            };
        }
        self.restart = cold || guess.is_some();
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        // SAFETY: see the module.
        unsafe {
            peer_daqp_solve(
                self.peer,
                matrices_changed.into(),
                self.restart.into(),
                self.shortcut.into(),
                self.x.as_mut_ptr(),
                self.multipliers.as_mut_ptr(),
            )
        }
    }

    fn answer(&self, _: &Problem) -> Point {
        let (bounds, rows) = self.multipliers.split_at(self.bounds);
        [
            self.x.clone(),
            rows.to_vec(),
            bounds.iter().copied().chain(std::iter::repeat(0.0)).take(self.x.len()).collect(),
        ]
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
