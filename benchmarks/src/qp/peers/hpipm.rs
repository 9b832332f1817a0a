//! HPIPM, an interior point solver for stage-wise QPs, which has soft limits of its own.

use super::stages::{StageData, StageLayout, cut, lay_out};
use crate::qp::contender::{Contender, Point, Variant};
use crate::qp::layouts::price;
use fbrs_solver::Problem;
use std::ffi::c_void;
use std::fmt;

/// Its own sets of defaults, from the fastest to the most careful.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(i32)]
pub enum Mode {
    SpeedAbs,
    Speed,
    Balance,
    Robust,
}

/// What it keeps of the last solution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(i32)]
pub enum Start {
    Cold,
    Primal,
    PrimalDual,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Options {
    pub mode: Mode,
    /// The most stages that are condensed into one.
    pub block: u16,
    /// Whether the Riccati recursion is the square-root one.
    pub square_root: bool,
    pub start: Start,
    /// The first value of the barrier parameter.
    pub barrier: f64,
    /// Whether the answer needs its multipliers, which some modes can save.
    pub multipliers: bool,
}

impl Options {
    pub const DEFAULT: Self = Self {
        mode: Mode::Speed,
        block: 1,
        square_root: true,
        start: Start::Cold,
        barrier: 10.0,
        multipliers: true,
    };
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mode, block, start, barrier, .. } = self;
        let riccati = if self.square_root { "square root" } else { "classical" };
        write!(f, "{mode:?}, blocks of {block}, {riccati}, μ₀ {barrier:.0e}, {start:?}")
    }
}

/// A product of a slack and a multiplier must be far smaller than the lesser of the two, which the test reads.
const TOLERANCE_SHARE: f64 = 1e-2;
const WHOLE_HORIZON: u16 = u16::MAX;

/// A macro, because a variant's `make` can capture nothing.
macro_rules! variant {
    ($label:literal, $mode:ident, $block:expr, $start:ident) => {
        Variant::new($label, |problem, tolerance| {
            let options =
                Options { mode: Mode::$mode, block: $block, start: Start::$start, ..Options::DEFAULT };
            make(problem, options, TOLERANCE_SHARE * tolerance)
        })
        .tunable()
        .with_soft_rows()
    };
}

pub const VARIANTS: &[Variant] = &[
    variant!("SpeedAbs", SpeedAbs, 1, Cold),
    variant!("SpeedAbs, warm", SpeedAbs, 1, PrimalDual),
    variant!("SpeedAbs, blocks of 5", SpeedAbs, 5, Cold),
    variant!("SpeedAbs, blocks of 5, warm", SpeedAbs, 5, PrimalDual),
    variant!("SpeedAbs, one block", SpeedAbs, WHOLE_HORIZON, Cold),
    variant!("SpeedAbs, one block, warm", SpeedAbs, WHOLE_HORIZON, PrimalDual),
    variant!("Speed", Speed, 1, Cold),
    variant!("Speed, warm", Speed, 1, PrimalDual),
    variant!("Speed, blocks of 5", Speed, 5, Cold),
    variant!("Speed, blocks of 5, warm", Speed, 5, PrimalDual),
    variant!("Balance", Balance, 1, Cold),
    variant!("Robust", Robust, 1, Cold),
];

#[repr(C)]
struct RawOptions {
    mode: Mode,
    block: i32,
    square_root: i32,
    warm_start: Start,
    multipliers: i32,
    barrier: f64,
    tolerance: f64,
}

/// A stage's sizes, under HPIPM's names: b is for bounds, g for rows and s for soft.
#[repr(C)]
struct RawShape {
    nu: i32,
    nx: i32,
    nbu: i32,
    nbx: i32,
    ng: i32,
    nsbu: i32,
    nsbx: i32,
    nsg: i32,
    bounded: *const i32,
    slack_of: *const i32,
}

#[repr(C)]
struct RawData {
    dynamics: *const f64,
    hessian: *const f64,
    rows: *const f64,
    quadratic_price: *const f64,
    has_lower: *const f64,
    has_upper: *const f64,
    has_floor: *const f64,
    offset: *const f64,
    gradient: *const f64,
    lower: *const f64,
    upper: *const f64,
    linear_price: *const f64,
}

unsafe extern "C" {
    fn peer_hpipm_new(horizon: i32, shapes: *const RawShape, options: *const RawOptions) -> *mut c_void;
    fn peer_hpipm_solve(peer: *mut c_void, stages: *const RawData, matrices: i32, cold: i32);
    fn peer_hpipm_read(peer: *mut c_void, k: i32, z: *mut f64, costates: *mut f64, multipliers: *mut f64);
    fn peer_hpipm_free(peer: *mut c_void);
}

/// Which of a stage's variables have bounds, and which of its limits have slacks.
#[derive(PartialEq)]
struct Shape {
    bounded: Vec<i32>,
    /// −1 for a hard limit.
    slack_of: Vec<i32>,
}

impl Shape {
    fn new(stage: &StageLayout, problem: &Problem) -> Self {
        let mut slack_of = Vec::new();
        let mut slacks = 0;
        for constraint in stage.constraints() {
            if price(problem, constraint).is_soft() {
                slack_of.push(slacks);
                slacks += 1;
            } else {
                slack_of.push(-1);
            }
        }
        Self { bounded: stage.bounds.iter().map(|bound| bound.place as i32).collect(), slack_of }
    }

    fn raw(&self, stage: &StageLayout) -> RawShape {
        let input_bounds = stage.bounds.partition_point(|bound| bound.place < stage.inputs);
        let (of_bounds, of_rows) = self.slack_of.split_at(stage.bounds.len());
        let (of_inputs, of_states) = of_bounds.split_at(input_bounds);
        let soft = |slacks: &[i32]| slacks.iter().filter(|&&slack| slack >= 0).count() as i32;
        RawShape {
            nu: stage.inputs as i32,
            nx: (stage.variables.len() - stage.inputs) as i32,
            nbu: of_inputs.len() as i32,
            nbx: of_states.len() as i32,
            ng: of_rows.len() as i32,
            nsbu: soft(of_inputs),
            nsbx: soft(of_states),
            nsg: soft(of_rows),
            bounded: self.bounded.as_ptr(),
            slack_of: self.slack_of.as_ptr(),
        }
    }
}

fn raw_data(data: &StageData) -> RawData {
    let matrices = &data.matrices;
    RawData {
        dynamics: matrices.dynamics.as_ptr(),
        hessian: matrices.hessian.as_ptr(),
        rows: matrices.rows.as_ptr(),
        quadratic_price: matrices.quadratic_price.as_ptr(),
        has_lower: matrices.has_lower.as_ptr(),
        has_upper: matrices.has_upper.as_ptr(),
        has_floor: matrices.has_floor.as_ptr(),
        offset: data.offset.as_ptr(),
        gradient: data.gradient.as_ptr(),
        lower: data.lower.as_ptr(),
        upper: data.upper.as_ptr(),
        linear_price: data.linear_price.as_ptr(),
    }
}

struct Hpipm {
    peer: *mut c_void,
    stages: Vec<StageLayout>,
    shapes: Vec<Shape>,
    data: Vec<StageData>,
    /// Points into `data`.
    raw: Vec<RawData>,
    has_new_matrices: bool,
}

/// Declines a QP without stages.
pub fn make(problem: &Problem, options: Options, tolerance: f64) -> Option<Box<dyn Contender>> {
    if problem.stages.len() < 2 {
        return None;
    }
    let stages = lay_out(problem);
    let shapes: Vec<_> = stages.iter().map(|stage| Shape::new(stage, problem)).collect();
    let raw_shapes: Vec<_> = shapes.iter().zip(&stages).map(|(shape, stage)| shape.raw(stage)).collect();
    let options = RawOptions {
        mode: options.mode,
        block: options.block.into(),
        square_root: options.square_root.into(),
        warm_start: options.start,
        multipliers: options.multipliers.into(),
        barrier: options.barrier,
        tolerance,
    };
    // SAFETY: there is a shape for each stage, and the call copies all that it is given.
    let peer = unsafe { peer_hpipm_new(stages.len() as i32 - 1, raw_shapes.as_ptr(), &options) };
    Some(Box::new(Hpipm { peer, stages, shapes, data: Vec::new(), raw: Vec::new(), has_new_matrices: true }))
}

impl Contender for Hpipm {
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, _: bool, _: bool) {
        for (stage, shape) in self.stages.iter().zip(&self.shapes) {
            assert!(Shape::new(stage, problem) == *shape, "the same rows must be soft all along a sequence");
        }
        let data = cut(&self.stages, problem);
        // HPIPM counts masks and quadratic prices among its matrices, which the caller does not.
        self.has_new_matrices |= data.iter().zip(&self.data).any(|(new, old)| new.matrices != old.matrices);
        self.data = data;
        self.raw = self.data.iter().map(raw_data).collect();
    }

    fn solve(&mut self, matrices_changed: bool, cold: bool) {
        assert_eq!(self.raw.len(), self.stages.len());
        let matrices = matrices_changed || self.has_new_matrices;
        // SAFETY: `prepare` has cut the data to the shapes that were set up.
        unsafe { peer_hpipm_solve(self.peer, self.raw.as_ptr(), matrices.into(), cold.into()) };
        self.has_new_matrices = false;
    }

    fn answer(&self, problem: &Problem) -> Point {
        let (m, n) = problem.row_matrix.shape();
        let mut z = vec![0.0; n];
        let mut multipliers = vec![0.0; m + n];
        for (k, (stage, data)) in self.stages.iter().zip(&self.data).enumerate() {
            let variables = &mut z[stage.variables.clone()];
            let costates = &mut multipliers[stage.dynamics.clone()];
            let mut of_limits = vec![0.0; data.limit_divisors.len()];
            // SAFETY: each buffer has the size that this stage was set up with.
            unsafe {
                peer_hpipm_read(
                    self.peer,
                    k as i32,
                    variables.as_mut_ptr(),
                    costates.as_mut_ptr(),
                    of_limits.as_mut_ptr(),
                )
            };
            for (costate, divisor) in costates.iter_mut().zip(&data.dynamics_divisors) {
                *costate /= divisor;
            }
            for (i, constraint) in stage.constraints().enumerate() {
                multipliers[constraint] = of_limits[i] / data.limit_divisors[i];
            }
        }
        Point::new(&z, &multipliers[..m], &multipliers[m..])
    }
}

impl Drop for Hpipm {
    fn drop(&mut self) {
        // SAFETY: freed once.
        unsafe { peer_hpipm_free(self.peer) }
    }
}
