//! ECOS, with the cost as a second-order cone. It has no warm start, and its set-up is left out of its time.

use crate::qp::baselines::Dense;
use crate::qp::forms::Columns;
use crate::qp::race::{Contender, Variant};
use crate::qp::sequence::Point;
use fbrs_solver::{Matrix, Problem};
use std::ffi::c_void;

unsafe extern "C" {
    fn peer_ecos_new(
        n: usize,
        m: usize,
        linear: usize,
        cone: *mut usize,
        values: *mut f64,
        starts: *mut usize,
        rows: *mut usize,
        c: *mut f64,
        h: *mut f64,
        tolerance: f64,
    ) -> *mut c_void;
    fn peer_ecos_solve(work: *mut c_void, x: *mut f64, multipliers: *mut f64);
    fn peer_ecos_free(work: *mut c_void);
}

pub const VARIANTS: &[Variant] = &[Variant { label: "", make, shifted: false, tunable: true }];

/// A workspace, with the data that it points into.
struct Work {
    raw: *mut c_void,
    _data: (Columns, Vec<f64>, Vec<f64>, Vec<usize>),
}

struct Ecos {
    qp: Dense,
    tolerance: f64,
    work: Option<Work>,
    x: Vec<f64>,
    multipliers: Vec<f64>,
}

fn make(problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    let qp = Dense::new(problem)?;
    let (q, n) = qp.a.shape();
    // A cone's multipliers are only as accurate as the root of the gap.
    Some(Box::new(Ecos {
        qp,
        tolerance: 1e-4 * tolerance,
        work: None,
        x: vec![0.0; n + 1],
        multipliers: vec![0.0; q + n + 2],
    }))
}

impl Contender for Ecos {
    /// With H = LL', minimises t subject to ‖(L'z + L⁻¹f, 1)‖ ≤ t, whose multipliers are the QP's over t.
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, _: bool, _: bool) {
        self.qp.load(problem, None, true);
        let (Dense { h, f, a, b, .. }, (q, n)) = (&self.qp, self.qp.a.shape());
        let l = h.clone().cholesky().unwrap().l();
        let columns = (0..n).flat_map(|j| (0..q).map(move |i| (i, j, a[(i, j)])));
        let cone = (0..n).flat_map(|j| (0..=j).map(move |i| (i, j))).map(|(i, j)| (q + 1 + i, j, -l[(j, i)]));
        let entries = columns.chain(cone).chain([(q, n, -1.0)]).filter(|entry| entry.2 != 0.0);
        let mut g = Columns::of(&Matrix::from_triplets(q + n + 2, n + 1, entries).unwrap(), false);
        let mut limits =
            [b.as_slice(), &[0.0], l.solve_lower_triangular(f).unwrap().as_slice(), &[1.0]].concat();
        let (mut cost, mut cones): (Vec<f64>, _) =
            ((0..=n).map(|j| f64::from(j == n)).collect(), vec![n + 2]);
        // SAFETY: ECOS keeps these pointers, and `Work` keeps the buffers.
        let raw = unsafe {
            peer_ecos_new(
                n + 1,
                g.rows,
                q,
                cones.as_mut_ptr(),
                g.values.as_mut_ptr(),
                g.starts.as_mut_ptr(),
                g.indices.as_mut_ptr(),
                cost.as_mut_ptr(),
                limits.as_mut_ptr(),
                self.tolerance,
            )
        };
        self.work = (!raw.is_null()).then(|| Work { raw, _data: (g, cost, limits, cones) });
    }

    fn solve(&mut self, _: bool, _: bool) {
        // SAFETY: see the module.
        self.work.iter().for_each(|work| unsafe {
            peer_ecos_solve(work.raw, self.x.as_mut_ptr(), self.multipliers.as_mut_ptr())
        });
    }

    fn answer(&self, problem: &Problem) -> Point {
        let t = self.x[self.x.len() - 1];
        self.qp.rows.point(problem, &self.x, &self.multipliers.iter().map(|v| v * t).collect::<Vec<_>>())
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        // SAFETY: freed once, before its data.
        unsafe { peer_ecos_free(self.raw) }
    }
}
