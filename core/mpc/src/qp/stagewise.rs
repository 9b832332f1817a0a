//! Keeps the states as variables, in the order that [`Problem::stages`] asks for.
//!
//! Each stage gives its free variables and then its states, apart from the first stage's, which are known. H is
//! block diagonal in the Qₖ. The rows are all dynamics, Fₖsₖ − (states of sₖ₊₁) = −cₖ, and then all limits on Gₖsₖ.

use super::block::Block;
use super::layout::Layout;
use super::stage_layout::StageLayout;
use fbrs_kernels::{Mat, dot};
use fbrs_solver::{Error, Matrix, Problem, Stage};

/// How many of stage `k`'s states are variables of the QP.
#[inline]
fn unknown_states(k: usize, stage: &StageLayout) -> usize {
    if k == 0 { 0 } else { stage.states }
}

/// The places in a stage's vector of its variables in the QP.
#[inline]
fn places(k: usize, stage: &StageLayout) -> impl Iterator<Item = usize> + use<> {
    (stage.states..stage.width()).chain(0..unknown_states(k, stage))
}

/// Where a stage starts among the QP's variables and rows.
struct Cursor {
    variable: usize,
    dynamics_row: usize,
    limit_row: usize,
}

impl Cursor {
    #[inline]
    fn new(layout: &Layout) -> Self {
        let dynamics_rows = layout.stages[1..].iter().map(|stage| stage.states).sum();
        Self { variable: 0, dynamics_row: 0, limit_row: dynamics_rows }
    }

    #[inline]
    fn pass(&mut self, k: usize, stage: &StageLayout, block: &Block) {
        self.variable += stage.free() + unknown_states(k, stage);
        self.dynamics_row += block.c.len();
        self.limit_row += stage.rows.len();
    }
}

/// One entry's index among a block's padded numbers, and among the values of a matrix of the QP.
struct Link {
    from: u32,
    to: u32,
}

/// The links of one stage's Q, F and G.
#[derive(Default)]
struct StageLinks {
    hessian: Vec<Link>,
    dynamics: Vec<Link>,
    limits: Vec<Link>,
}

/// The entries of a sparse matrix, in the order in which it stores them.
#[derive(Default)]
struct Triplets(Vec<(usize, usize, f64)>);

impl Triplets {
    /// Makes room at (row, col) for entry (i, j) of a block, unless its `pattern` is zero there.
    fn link(
        &mut self,
        (row, col): (usize, usize),
        pattern: &Mat,
        (i, j): (usize, usize),
        links: &mut Vec<Link>,
    ) {
        if pattern[(i, j)] != 0.0 {
            let from = j * pattern.padded_col(0).len() + i;
            links.push(Link { from: from as u32, to: self.0.len() as u32 });
            self.0.push((row, col, 0.0));
        }
    }
}

/// Copies the blocks' matrices into the QP's sparse ones.
pub(super) struct Scatter {
    stages: Vec<StageLinks>,
}

impl Scatter {
    /// Also returns the QP, which keeps only the entries that are not zero in `pattern`.
    pub fn new(layout: &Layout, pattern: &[Block]) -> Result<(Self, Problem), Error> {
        let mut h = Triplets::default();
        let mut a = Triplets::default();
        let mut links = Vec::new();
        let mut stages = Vec::new();
        let mut cursor = Cursor::new(layout);
        for (k, (stage, block)) in layout.stages.iter().zip(pattern).enumerate() {
            links.push(link_stage(k, stage, block, &cursor, &mut h, &mut a));
            stages.push(Stage { inputs: stage.free(), states: unknown_states(k, stage) });
            cursor.pass(k, stage, block);
        }
        let n = cursor.variable;
        let m = cursor.limit_row;
        let h = Matrix::from_triplets(n, n, h.0)?;
        let a = Matrix::from_triplets(m, n, a.0)?;
        let problem = Problem::new(h, vec![0.0; n]).rows(a, vec![0.0; m], vec![0.0; m]).stages(stages);
        Ok((Self { stages: links }, problem))
    }

    pub fn write_matrices(&self, blocks: &[Block], problem: &mut Problem) {
        let h = problem.hessian.values_mut();
        let a = problem.row_matrix.values_mut();
        for (links, block) in self.stages.iter().zip(blocks) {
            copy(&links.hessian, block.hessian.padded(), h);
            copy(&links.dynamics, block.f.padded(), a);
            copy(&links.limits, block.g.padded(), a);
        }
    }
}

fn link_stage(
    k: usize,
    stage: &StageLayout,
    pattern: &Block,
    cursor: &Cursor,
    h: &mut Triplets,
    a: &mut Triplets,
) -> StageLinks {
    let mut links = StageLinks::default();
    let states = unknown_states(k, stage);
    for (col, j) in (cursor.variable..).zip(places(k, stage)) {
        for (row, i) in (cursor.variable..).zip(places(k, stage)) {
            // From one triangle, so that rounding leaves H exactly symmetric.
            h.link((row, col), &pattern.hessian, (i.max(j), i.min(j)), &mut links.hessian);
        }
        if j < states {
            // The state's own entry in the dynamics of the stage before.
            a.0.push((cursor.dynamics_row - states + j, col, -1.0));
        }
        for i in 0..pattern.f.rows() {
            a.link((cursor.dynamics_row + i, col), &pattern.f, (i, j), &mut links.dynamics);
        }
        for i in 0..pattern.g.rows() {
            a.link((cursor.limit_row + i, col), &pattern.g, (i, j), &mut links.limits);
        }
    }
    links
}

#[inline]
fn copy(links: &[Link], from: &[f64], to: &mut [f64]) {
    for link in links {
        to[link.to as usize] = from[link.from as usize];
    }
}

pub(super) fn write_vectors(layout: &Layout, blocks: &mut [Block], problem: &mut Problem) {
    blocks[0].absorb_known(layout.stages[0].states);
    let mut cursor = Cursor::new(layout);
    for (k, (stage, block)) in layout.stages.iter().zip(&*blocks).enumerate() {
        block.write_limits(problem, cursor.limit_row, cursor.variable);
        for (variable, place) in (cursor.variable..).zip(places(k, stage)) {
            problem.linear_cost[variable] = block.gradient[place];
        }
        for (i, c) in block.c.iter().enumerate() {
            let known = if k == 0 { dot(block.ft.col(i), &block.known) } else { 0.0 };
            problem.row_lower[cursor.dynamics_row + i] = -c - known;
            problem.row_upper[cursor.dynamics_row + i] = -c - known;
        }
        cursor.pass(k, stage, block);
    }
}
