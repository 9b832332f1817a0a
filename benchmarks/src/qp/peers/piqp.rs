//! PIQP, a proximal interior point solver. It has no warm start.

use crate::qp::contender::{Contender, Point, Variant};
use crate::qp::layouts::{Columns, Selection, Side};
use fbrs_solver::Problem;
use std::ffi::c_void;
use std::fmt;

#[repr(C)]
struct RawColumns {
    rows: i32,
    starts: *const i32,
    indices: *const i32,
    values: *const f64,
}

/// Compressed columns with PIQP's 32-bit indices.
struct NarrowColumns {
    rows: i32,
    starts: Vec<i32>,
    indices: Vec<i32>,
    values: Vec<f64>,
}

impl NarrowColumns {
    fn new(Columns { rows, starts, indices, values }: Columns) -> Self {
        let narrow = |list: Vec<usize>| list.into_iter().map(|i| i as i32).collect();
        Self { rows: rows as i32, starts: narrow(starts), indices: narrow(indices), values }
    }

    fn raw(&self) -> RawColumns {
        RawColumns {
            rows: self.rows,
            starts: self.starts.as_ptr(),
            indices: self.indices.as_ptr(),
            values: self.values.as_ptr(),
        }
    }
}

/// How it solves its Newton systems, numbered as in peers/piqp.cpp.
#[derive(Clone, Copy, PartialEq)]
pub enum System {
    Dense = 0,
    Sparse = 1,
    RowsCondensed = 2,
    AllCondensed = 3,
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Dense => "dense solver",
            Self::Sparse => "full system",
            Self::RowsCondensed => "rows condensed",
            Self::AllCondensed => "equalities and rows condensed",
        })
    }
}

unsafe extern "C" {
    fn peer_piqp_new(system: i32, tolerance: f64) -> *mut c_void;
    fn peer_piqp_load(peer: *mut c_void, n: i32, matrices: *const RawColumns, vectors: *const *const f64);
    fn peer_piqp_solve(peer: *mut c_void, matrices: i32);
    fn peer_piqp_read(peer: *mut c_void, out: *mut f64);
    fn peer_piqp_free(peer: *mut c_void);
}

/// Larger problems are hopeless for its dense solver, and slow even to try.
const MOST_DENSE_VARIABLES: usize = 800;

pub const VARIANTS: &[Variant] = &[
    Variant::new("dense solver", |problem, tolerance| make(problem, System::Dense, tolerance)).tunable(),
    Variant::new("", |problem, tolerance| make(problem, System::Sparse, tolerance)).tunable(),
    Variant::new("rows condensed", |problem, tolerance| make(problem, System::RowsCondensed, tolerance))
        .tunable(),
];

struct Piqp {
    peer: *mut c_void,
    equalities: Selection,
    others: Selection,
    has_matrices: bool,
}

pub fn make(problem: &Problem, system: System, tolerance: f64) -> Option<Box<dyn Contender>> {
    let suits_dense = problem.stages.is_empty() && problem.linear_cost.len() <= MOST_DENSE_VARIABLES;
    if system == System::Dense && !suits_dense {
        return None;
    }
    let m = problem.row_lower.len();
    let equalities = Selection::of(problem, |i, low, high| i < m && low == high);
    let others =
        Selection::of(problem, |i, low, high| i < m && low < high && (low.is_finite() || high.is_finite()));
    // SAFETY: see the module.
    let peer = unsafe { peer_piqp_new(system as i32, tolerance) };
    Some(Box::new(Piqp { peer, equalities, others, has_matrices: false }))
}

impl Contender for Piqp {
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, matrices_changed: bool, _: bool) {
        let mut columns = Vec::new();
        if matrices_changed || !self.has_matrices {
            columns.push(NarrowColumns::new(Columns::of_upper_triangle(&problem.hessian)));
            columns.push(NarrowColumns::new(Columns::of(&self.equalities.matrix(problem))));
            columns.push(NarrowColumns::new(Columns::of(&self.others.matrix(problem))));
            self.has_matrices = true;
        }
        let raw: Vec<_> = columns.iter().map(NarrowColumns::raw).collect();
        let matrices = if raw.is_empty() { std::ptr::null() } else { raw.as_ptr() };
        let values = self.equalities.upper(problem);
        let lower = self.others.lower(problem);
        let upper = self.others.upper(problem);
        let vectors =
            [&problem.linear_cost, &values, &lower, &upper, &problem.lower_bound, &problem.upper_bound]
                .map(|vector| vector.as_ptr());
        // SAFETY: the call copies all that it is given.
        unsafe { peer_piqp_load(self.peer, problem.linear_cost.len() as i32, matrices, vectors.as_ptr()) }
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        // SAFETY: see the module.
        unsafe { peer_piqp_solve(self.peer, matrices_changed.into()) }
    }

    fn answer(&self, problem: &Problem) -> Point {
        let (m, n) = problem.row_matrix.shape();
        let bounds: Vec<_> = (m..m + n).map(|constraint| Side { constraint, sign: 1.0 }).collect();
        let all = Selection { sides: [&self.equalities.sides[..], &self.others.sides, &bounds].concat() };
        let mut out = vec![0.0; n + all.sides.len()];
        // SAFETY: `out` has room for z and every multiplier.
        unsafe { peer_piqp_read(self.peer, out.as_mut_ptr()) };
        all.point(problem, &out, &out[n..])
    }
}

impl Drop for Piqp {
    fn drop(&mut self) {
        // SAFETY: freed once.
        unsafe { peer_piqp_free(self.peer) }
    }
}
