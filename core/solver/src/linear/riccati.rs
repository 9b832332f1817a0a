//! The Newton system of an optimal control problem by a Riccati recursion, linear in the horizon.
//!
//! A stage's variables are s = (u, x), its block of H is Q, and its rows other than dynamics are C. The dynamics
//! rows are met exactly, and give the next state as x⁺ = Fs + c. With the cost to go ½ x⁺'Px⁺ − p'x⁺:
//!
//! ```text
//! backward   K = Q + diag d + C'WC + F'PF          k = r − C'g + F'(p − Pc)
//!            eliminating u from (K, k) leaves the (P, p) of the stage before
//! forward    u = Kᵤᵤ⁻¹(kᵤ − Kᵤₓx)          x⁺ = Fs + c          costate = p − Px⁺
//! ```

use super::condensed::{SMALLEST_PIVOT, add_diagonal, add_weighted_rows};
use super::layout::{StageLayout, lay_out};
use super::system::{Breakdown, LinearSystem};
use crate::data::Data;
use crate::{Error, Stage};
use fbrs_kernels::{Mat, Vector};

pub(crate) struct Riccati {
    blocks: Vec<Block>,
    /// The place of each row that is not dynamics within its stage.
    place_in_stage: Vec<usize>,
    /// One over each dynamics row's entry for the state that it defines.
    inverse_e: Vec<f64>,
}

impl Riccati {
    pub fn new(qp: &Data, stages: &[Stage]) -> Result<Self, Error> {
        let layouts = lay_out(qp, stages)?;
        let mut place_in_stage = vec![0; qp.m];
        for layout in &layouts {
            for (place, &i) in layout.rows.iter().enumerate() {
                place_in_stage[i] = place;
            }
        }
        let states = stages.iter().map(|stage| stage.states).sum();
        let blocks = layouts.into_iter().map(Block::new).collect();
        Ok(Self { blocks, place_in_stage, inverse_e: vec![0.0; states] })
    }
}

impl LinearSystem for Riccati {
    fn load(&mut self, qp: &Data) {
        // Backwards, so that the entry which defines a state is known before the rest of its row.
        for block in self.blocks.iter_mut().rev() {
            block.load(qp, &self.place_in_stage, &mut self.inverse_e);
        }
    }

    fn factor(&mut self, d: &[f64], w: &[f64]) -> Result<(), Breakdown> {
        let mut next: Option<&Block> = None;
        for block in self.blocks.iter_mut().rev() {
            block.factor(d, w, next)?;
            next = Some(block);
        }
        Ok(())
    }

    fn solve(&mut self, w: &[f64], r: &mut [f64], g: &mut [f64]) {
        // The dynamics rows of g hold c until the forward pass replaces it.
        for ((g, inverse_e), w) in g.iter_mut().zip(&self.inverse_e).zip(w) {
            *g *= -inverse_e / w;
        }
        let mut p: &[f64] = &[];
        for block in self.blocks.iter_mut().rev() {
            p = block.backward(p, r, g);
        }
        let mut x: &[f64] = &[];
        for block in &mut self.blocks {
            block.find_inputs(x, w, r, g);
            x = block.find_next_state(&self.inverse_e, g);
        }
    }

    fn exact_rows(&self) -> usize {
        self.inverse_e.len()
    }
}

/// One stage's part of the recursion.
struct Block {
    layout: StageLayout,
    /// Q, F' and C'.
    q: Mat,
    ft: Mat,
    ct: Mat,
    /// P, F'P and C'W.
    p_matrix: Mat,
    ft_p: Mat,
    weighted: Mat,
    /// K, with the inputs eliminated.
    k: Mat,
    /// k on the way back, and s on the way forward.
    s: Vector,
    /// p on the way back, and the costate on the way forward.
    costate: Vector,
    /// A value for each of the stage's rows, and at last x⁺.
    scratch: Vec<f64>,
}

impl Block {
    fn new(layout: StageLayout) -> Self {
        let width = layout.variables.len();
        let next_states = layout.dynamics.len();
        let rows = layout.rows.len();
        Self {
            layout,
            q: Mat::zeros(width, width),
            ft: Mat::zeros(width, next_states),
            ct: Mat::zeros(width, rows),
            p_matrix: Mat::zeros(next_states, next_states),
            ft_p: Mat::zeros(width, next_states),
            weighted: Mat::zeros(width, rows),
            k: Mat::zeros(width, width),
            s: Vector::zeros(width),
            costate: Vector::zeros(next_states),
            scratch: vec![0.0; rows.max(next_states)],
        }
    }

    #[inline]
    fn load(&mut self, qp: &Data, place_in_stage: &[usize], inverse_e: &mut [f64]) {
        let first = self.layout.variables.start;
        let dynamics = self.layout.dynamics.clone();
        for j in self.layout.variables.clone() {
            let column = self.q.col_mut(j - first);
            for (i, h) in qp.h.column(j) {
                column[i - first] = h;
            }
            for (i, a) in qp.a.column(j) {
                if i < dynamics.start {
                    inverse_e[i] = a.recip();
                } else if i < dynamics.end {
                    self.ft[(j - first, i - dynamics.start)] = -a * inverse_e[i];
                } else {
                    self.ct[(j - first, place_in_stage[i])] = a;
                }
            }
        }
    }

    #[inline]
    fn factor(&mut self, d: &[f64], w: &[f64], next: Option<&Block>) -> Result<(), Breakdown> {
        self.k.copy_from(&self.q);
        add_diagonal(&mut self.k, &d[self.layout.variables.clone()]);
        add_weighted_rows(&mut self.k, &self.ct, &mut self.weighted, self.layout.rows.iter().map(|&i| w[i]));
        if let Some(next) = next {
            // P is the Schur complement in the next K, which holds only its lower triangle.
            let inputs = next.layout.inputs;
            self.p_matrix.fill_with(|i, j| next.k[(inputs + i.max(j), inputs + i.min(j))]);
            self.ft_p.set_product(&self.ft, &self.p_matrix);
            self.k.add_product_transposed(&self.ft_p, &self.ft);
        }
        if self.k.cholesky(self.layout.inputs, SMALLEST_PIVOT) { Ok(()) } else { Err(Breakdown) }
    }

    /// Returns p for the stage before.
    #[inline]
    fn backward(&mut self, p: &[f64], r: &[f64], g: &[f64]) -> &[f64] {
        let StageLayout { variables, inputs, dynamics, rows } = &self.layout;
        self.s.set(&r[variables.clone()]);
        if !rows.is_empty() {
            for (value, &i) in self.scratch.iter_mut().zip(rows) {
                *value = g[i];
            }
            self.ct.mul_add(-1.0, &self.scratch[..rows.len()], &mut self.s);
        }
        self.costate.set(p);
        self.ft_p.mul_add(-1.0, &g[dynamics.clone()], &mut self.s);
        self.ft.mul_add(1.0, p, &mut self.s);
        self.k.solve_lower(*inputs, &mut self.s);
        &self.s[*inputs..]
    }

    /// Completes s from the state `x`, and writes it to `dz` and the Δv of the stage's rows to `g`.
    #[inline]
    fn find_inputs(&mut self, x: &[f64], w: &[f64], dz: &mut [f64], g: &mut [f64]) {
        let StageLayout { variables, inputs, rows, .. } = &self.layout;
        self.s[*inputs..].copy_from_slice(x);
        self.k.solve_lower_transposed(*inputs, &mut self.s);
        dz[variables.clone()].copy_from_slice(&self.s);
        self.ct.transposed_mul(&self.s, &mut self.scratch[..rows.len()]);
        for (&i, value) in rows.iter().zip(&self.scratch) {
            g[i] += w[i] * value;
        }
    }

    /// Returns x⁺, and replaces c in `g` with the Δv of the dynamics rows.
    #[inline]
    fn find_next_state(&mut self, inverse_e: &[f64], g: &mut [f64]) -> &[f64] {
        let dynamics = self.layout.dynamics.clone();
        let next = &mut self.scratch[..dynamics.len()];
        self.ft.transposed_mul(&self.s, next);
        for (x, c) in next.iter_mut().zip(&g[dynamics.clone()]) {
            *x += c;
        }
        self.p_matrix.mul_add(-1.0, next, &mut self.costate);
        for (i, costate) in dynamics.zip(&*self.costate) {
            g[i] = costate * inverse_e[i];
        }
        next
    }
}
