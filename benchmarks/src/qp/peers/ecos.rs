//! ECOS, with the cost as a second-order cone. It has no warm start, and its set-up is left out of its time.

use crate::qp::baselines::dense::Dense;
use crate::qp::contender::{Contender, Point, Variant};
use crate::qp::layouts::Columns;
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

pub const VARIANTS: &[Variant] = &[Variant::new("", make).tunable()];

/// A cone's multipliers are only as accurate as the root of the gap, so it gets this share of the tolerance.
const TOLERANCE_SHARE: f64 = 1e-4;

/// Minimise cost'x subject to limits − Gx ∈ (the non-negative rows, then the cones of these sizes).
struct ConeProgram {
    g: Columns,
    cost: Vec<f64>,
    limits: Vec<f64>,
    cones: Vec<usize>,
}

impl ConeProgram {
    /// With H = LL', minimises t subject to ‖(L'z + L⁻¹f, 1)‖ ≤ t, whose multipliers are the QP's over t.
    fn new(qp: &Dense) -> Self {
        let (q, n) = qp.a.shape();
        let l = qp.h.clone().cholesky().unwrap().l();
        let mut entries = vec![(q, n, -1.0)];
        for j in 0..n {
            entries.extend((0..q).map(|i| (i, j, qp.a[(i, j)])));
            entries.extend((0..=j).map(|i| (q + 1 + i, j, -l[(j, i)])));
        }
        entries.retain(|&(_, _, value)| value != 0.0);
        let whitened_f = l.solve_lower_triangular(&qp.f).unwrap();
        Self {
            g: Columns::of(&Matrix::from_triplets(q + n + 2, n + 1, entries).unwrap()),
            cost: (0..=n).map(|j| f64::from(j == n)).collect(),
            limits: [qp.b.as_slice(), &[0.0], whitened_f.as_slice(), &[1.0]].concat(),
            cones: vec![n + 2],
        }
    }
}

/// A workspace, with the data that it points into.
struct Work {
    raw: *mut c_void,
    _program: ConeProgram,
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
    Some(Box::new(Ecos {
        qp,
        tolerance: TOLERANCE_SHARE * tolerance,
        work: None,
        x: vec![0.0; n + 1],
        multipliers: vec![0.0; q + n + 2],
    }))
}

impl Contender for Ecos {
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, _: bool, _: bool) {
        self.qp.load(problem, None, true);
        let (q, n) = self.qp.a.shape();
        let mut program = ConeProgram::new(&self.qp);
        let ConeProgram { g, cost, limits, cones } = &mut program;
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
        self.work = if raw.is_null() { None } else { Some(Work { raw, _program: program }) };
    }

    fn solve(&mut self, _: bool, _: bool) {
        if let Some(work) = &self.work {
            // SAFETY: see the module.
            unsafe { peer_ecos_solve(work.raw, self.x.as_mut_ptr(), self.multipliers.as_mut_ptr()) }
        }
    }

    fn answer(&self, problem: &Problem) -> Point {
        let t = self.x[self.x.len() - 1];
        let multipliers: Vec<f64> = self.multipliers.iter().map(|v| v * t).collect();
        self.qp.rows.point(problem, &self.x, &multipliers)
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        // SAFETY: freed once, before its data.
        unsafe { peer_ecos_free(self.raw) }
    }
}
