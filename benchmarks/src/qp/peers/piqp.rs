//! PIQP, a proximal interior point solver. It has no warm start.

use crate::qp::forms::{Columns, Selection};
use crate::qp::race::{Contender, Variant};
use crate::qp::sequence::Point;
use fbrs_solver::Problem;
use std::ffi::c_void;

#[repr(C)]
struct RawColumns(i32, *const i32, *const i32, *const f64);

unsafe extern "C" {
    fn peer_piqp_new(system: i32, tolerance: f64) -> *mut c_void;
    fn peer_piqp_load(peer: *mut c_void, n: i32, matrices: *const RawColumns, vectors: *const *const f64);
    fn peer_piqp_solve(peer: *mut c_void, matrices: i32);
    fn peer_piqp_read(peer: *mut c_void, out: *mut f64);
    fn peer_piqp_free(peer: *mut c_void);
}

pub const VARIANTS: &[Variant] = &[
    Variant {
        label: "dense solver",
        make: |problem, tolerance| problem.stages.is_empty().then(|| make(problem, 0, tolerance)),
        shifted: false,
        tunable: true,
    },
    Variant {
        label: "",
        make: |problem, tolerance| Some(make(problem, 1, tolerance)),
        shifted: false,
        tunable: true,
    },
    Variant {
        label: "rows condensed",
        make: |problem, tolerance| Some(make(problem, 2, tolerance)),
        shifted: false,
        tunable: true,
    },
];

struct Piqp {
    peer: *mut c_void,
    equalities: Selection,
    others: Selection,
}

fn make(problem: &Problem, system: i32, tolerance: f64) -> Box<dyn Contender> {
    let m = problem.row_lower.len();
    let equalities = Selection::of(problem, |i, low, high| i < m && low == high);
    let others =
        Selection::of(problem, |i, low, high| i < m && low < high && (low.is_finite() || high.is_finite()));
    // SAFETY: see the module.
    Box::new(Piqp { peer: unsafe { peer_piqp_new(system, tolerance) }, equalities, others })
}

impl Contender for Piqp {
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, _: bool, _: bool) {
        let columns = [
            Columns::of(&problem.hessian, true),
            Columns::of(&self.equalities.matrix(problem), false),
            Columns::of(&self.others.matrix(problem), false),
        ];
        let indices = columns.each_ref().map(|columns| {
            [&columns.starts, &columns.indices].map(|list| list.iter().map(|&i| i as i32).collect::<Vec<_>>())
        });
        let matrices = [0, 1, 2].map(|k| {
            RawColumns(
                columns[k].rows as i32,
                indices[k][0].as_ptr(),
                indices[k][1].as_ptr(),
                columns[k].values.as_ptr(),
            )
        });
        let (values, lower, upper) =
            (self.equalities.upper(problem), self.others.lower(problem), self.others.upper(problem));
        let vectors =
            [&problem.linear_cost, &values, &lower, &upper, &problem.lower_bound, &problem.upper_bound]
                .map(|vector| vector.as_ptr());
        // SAFETY: the call copies all that it is given.
        unsafe {
            peer_piqp_load(self.peer, problem.linear_cost.len() as i32, matrices.as_ptr(), vectors.as_ptr())
        }
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        // SAFETY: see the module.
        unsafe { peer_piqp_solve(self.peer, matrices_changed.into()) }
    }

    fn answer(&self, problem: &Problem) -> Point {
        let (m, n) = problem.row_matrix.shape();
        let all = Selection(
            self.equalities
                .0
                .iter()
                .chain(&self.others.0)
                .copied()
                .chain((m..m + n).map(|i| (i, 1.0)))
                .collect(),
        );
        let mut out = vec![0.0; n + all.0.len()];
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
