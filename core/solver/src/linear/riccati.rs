//! The Newton system of an optimal control problem by a Riccati recursion, linear in the horizon.
//!
//! A stage's variables are s = (u, x), the next state is Fs + c, and the cost to go is ½ x'Px − p'x.

use super::condensed::add_weighted_rows;
use super::{Breakdown, LinearSystem};
use crate::data::Data;
use crate::error::at_most;
use crate::{Error, MAX_ENTRIES, Stage};
use fbrs_kernels::{Mat, Vector};
use std::ops::Range;

struct Block {
    variables: Range<usize>,
    inputs: usize,
    /// The rows of A that define the next state, and this stage's other rows.
    dynamics: Range<usize>,
    rows: Vec<usize>,
    q: Mat,
    ft: Mat,
    ct: Mat,
    /// P of the next stage.
    p_matrix: Mat,
    /// The Hessian of the stage and all after it, with the inputs eliminated.
    k: Mat,
    ft_p: Mat,
    weighted: Mat,
    s: Vector,
    next: Vector,
    row_values: Vec<f64>,
}

pub(crate) struct Riccati {
    blocks: Vec<Block>,
    /// The place of each row that is not dynamics within its stage.
    local: Vec<usize>,
    /// One over each dynamics row's entry for the state that it defines.
    inverse_e: Vec<f64>,
}

impl Riccati {
    pub fn new(qp: &Data, stages: &[Stage]) -> Result<Self, Error> {
        let refuse = |cause, index| Err(Error::Stages { cause, index });
        let size = |stage: &Stage| stage.inputs.saturating_add(stage.states);
        let total = stages.iter().map(size).fold(0, usize::saturating_add);
        if total != qp.n || stages[0].states != 0 {
            return refuse("they must cover every variable, and the first has no states", 0);
        }
        at_most("entries in the factor", stages.iter().map(|stage| size(stage).pow(2)).sum(), MAX_ENTRIES)?;
        // For each variable its stage, and for each dynamics row the variable that it defines.
        let (mut stage_of, mut defines) = (Vec::new(), Vec::new());
        for (k, stage) in stages.iter().enumerate() {
            defines.extend((stage.inputs..size(stage)).map(|j| stage_of.len() + j));
            stage_of.resize(stage_of.len() + size(stage), k);
        }
        if defines.len() > qp.m {
            return refuse("A lacks a dynamics row for a state", qp.m);
        }
        if let Some((_, j, _)) = qp.h.entries().find(|&(i, j, _)| stage_of[i] != stage_of[j]) {
            return refuse("a column of H joins two stages", j);
        }
        let mut home: Vec<_> = (0..qp.m).map(|i| defines.get(i).map(|&j| stage_of[j] - 1)).collect();
        for (i, j, _) in qp.a.entries().filter(|&(i, j, _)| defines.get(i) != Some(&j)) {
            if *home[i].get_or_insert(stage_of[j]) != stage_of[j] {
                return refuse("a row of A reaches outside its stage", i);
            }
        }
        let (mut rows, mut local) = (vec![Vec::new(); stages.len()], vec![0; qp.m]);
        for i in defines.len()..qp.m {
            let rows = &mut rows[home[i].unwrap_or(0)];
            local[i] = rows.len();
            rows.push(i);
        }
        let mut blocks: Vec<Block> = Vec::with_capacity(stages.len());
        for (k, rows) in rows.into_iter().enumerate() {
            let (first, first_row) =
                blocks.last().map_or((0, 0), |block| (block.variables.end, block.dynamics.end));
            let (width, next) = (size(&stages[k]), stages.get(k + 1).map_or(0, |stage| stage.states));
            blocks.push(Block {
                variables: first..first + width,
                inputs: stages[k].inputs,
                dynamics: first_row..first_row + next,
                q: Mat::zeros(width, width),
                ft: Mat::zeros(width, next),
                ct: Mat::zeros(width, rows.len()),
                p_matrix: Mat::zeros(next, next),
                k: Mat::zeros(width, width),
                ft_p: Mat::zeros(width, next),
                weighted: Mat::zeros(width, rows.len()),
                s: Vector::zeros(width),
                next: Vector::zeros(next),
                row_values: vec![0.0; rows.len().max(next)],
                rows,
            });
        }
        Ok(Self { blocks, local, inverse_e: vec![0.0; defines.len()] })
    }
}

impl LinearSystem for Riccati {
    fn load(&mut self, qp: &Data) {
        // Backwards, so that the entry which defines a state is known before the rest of its row.
        for block in self.blocks.iter_mut().rev() {
            let first = block.variables.start;
            for j in block.variables.clone() {
                let column = block.q.col_mut(j - first);
                qp.h.column(j).for_each(|(i, h)| column[i - first] = h);
                for (i, a) in qp.a.column(j) {
                    if i < block.dynamics.start {
                        self.inverse_e[i] = a.recip();
                    } else if i < block.dynamics.end {
                        block.ft[(j - first, i - block.dynamics.start)] = -a * self.inverse_e[i];
                    } else {
                        block.ct[(j - first, self.local[i])] = a;
                    }
                }
            }
        }
    }

    fn factor(&mut self, d: &[f64], w: &[f64]) -> Result<(), Breakdown> {
        let mut later: Option<&Block> = None;
        for block in self.blocks.iter_mut().rev() {
            block.k.copy_from(&block.q);
            d[block.variables.clone()].iter().enumerate().for_each(|(j, d)| block.k[(j, j)] += d);
            add_weighted_rows(&mut block.k, &block.ct, &mut block.weighted, block.rows.iter().map(|&i| w[i]));
            if let Some(Block { k, inputs, .. }) = later {
                block.p_matrix.fill_with(|i, j| k[(inputs + i.max(j), inputs + i.min(j))]);
                block.ft_p.set_product(&block.ft, &block.p_matrix);
                block.k.add_product_transposed(&block.ft_p, &block.ft);
            }
            if !block.k.cholesky(block.inputs, 4.0 * f64::EPSILON) {
                return Err(Breakdown);
            }
            later = Some(block);
        }
        Ok(())
    }

    fn solve(&mut self, w: &[f64], r: &mut [f64], g: &mut [f64]) {
        // The dynamics rows of g hold c until the forward pass replaces it.
        (0..self.inverse_e.len()).for_each(|i| g[i] *= -self.inverse_e[i] / w[i]);
        let mut p: &[f64] = &[];
        for block in self.blocks.iter_mut().rev() {
            block.s.set(&r[block.variables.clone()]);
            if !block.rows.is_empty() {
                block.rows.iter().zip(&mut block.row_values).for_each(|(&i, value)| *value = g[i]);
                block.ct.mul_add(-1.0, &block.row_values[..block.rows.len()], &mut block.s);
            }
            block.next.set(p);
            block.ft_p.mul_add(-1.0, &g[block.dynamics.clone()], &mut block.s);
            block.ft.mul_add(1.0, p, &mut block.s);
            block.k.solve_lower(block.inputs, &mut block.s);
            p = &block.s[block.inputs..];
        }
        let mut x: &[f64] = &[];
        for block in &mut self.blocks {
            block.s[block.inputs..].copy_from_slice(x);
            block.k.solve_lower_transposed(block.inputs, &mut block.s);
            r[block.variables.clone()].copy_from_slice(&block.s);
            block.ct.transposed_mul(&block.s, &mut block.row_values[..block.rows.len()]);
            block.rows.iter().zip(&block.row_values).for_each(|(&i, value)| g[i] += w[i] * value);

            let next = &mut block.row_values[..block.dynamics.len()];
            block.ft.transposed_mul(&block.s, next);
            next.iter_mut().zip(&g[block.dynamics.clone()]).for_each(|(x, c)| *x += c);
            block.p_matrix.mul_add(-1.0, next, &mut block.next);
            block
                .dynamics
                .clone()
                .zip(&*block.next)
                .for_each(|(i, costate)| g[i] = costate * self.inverse_e[i]);
            x = next;
        }
    }

    fn exact_rows(&self) -> usize {
        self.inverse_e.len()
    }
}
