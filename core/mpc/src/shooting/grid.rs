//! Where each stage's numbers lie in the vectors over the horizon and over the constraints.

use crate::Design;
use crate::qp::{Layout, Role, SoftRow};
use crate::sizes::Sizes;
use fbrs_kernels::{Lanes, Shape};
use std::collections::HashMap;

/// The start of a stage, or the end of the last.
#[derive(Clone, Copy)]
pub(super) struct Node {
    /// The places of its state, and of the input in force. The last node has the input of the stage before.
    pub state: usize,
    pub input: usize,
    pub first_constraint: usize,
    /// Periods from the first node, and to the next. The last node has none to go.
    pub start: usize,
    pub length: usize,
}

pub(super) struct Grid {
    pub layout: Layout,
    pub sizes: Sizes,
    pub period: f64,
    pub nodes: Vec<Node>,
    pub shapes: Vec<Shape>,
    pub soft_rows: Vec<SoftRow>,
    /// For each constraint, the one whose multiplier it takes a period later.
    pub successors: Vec<usize>,
}

impl Grid {
    pub fn new(design: &Design, layout: Layout) -> Self {
        let stages = &layout.stages;
        let shapes: Vec<Shape> = stages
            .iter()
            .map(|stage| Shape { states: stage.states, inputs: stage.free(), rows: stage.rows.len() })
            .collect();
        let stride = stages.iter().map(|stage| stage.width()).max().unwrap_or(0).next_multiple_of(Lanes::LEN);
        let mut nodes: Vec<Node> = Vec::new();
        let mut soft_rows = Vec::new();
        let mut labels = Vec::new();
        for (k, stage) in stages.iter().enumerate() {
            let state = k * stride;
            let input = stage.input.map_or_else(|| nodes[k - 1].input, |place| state + place);
            let length = if k < design.horizon { design.stage_length(k) } else { 0 };
            nodes.push(Node { state, input, first_constraint: labels.len(), start: stage.start, length });
            for row in &stage.rows {
                soft_rows.extend(row.soft.map(|signal| SoftRow::new(design, k, labels.len(), signal)));
                labels.push((k, Role::Limit(row.limit, row.side)));
            }
            labels.extend(stage.roles[stage.states..].iter().map(|&role| (k, role)));
        }
        let mut grid = Self {
            sizes: design.sizes(),
            period: design.period,
            nodes,
            shapes,
            soft_rows,
            successors: Vec::new(),
            layout,
        };
        grid.successors = grid.successors(&labels);
        grid
    }

    fn successors(&self, labels: &[(usize, Role)]) -> Vec<usize> {
        let indices: HashMap<(usize, Role), usize> = labels.iter().copied().zip(0..).collect();
        let successor = |(own, &(k, role)): (usize, &(usize, Role))| {
            let moves_on = if matches!(role, Role::Input(_)) {
                self.input_moves_on(k)
            } else {
                self.nodes[k].length == 1
            };
            indices.get(&(k + 1, role)).copied().filter(|_| moves_on).unwrap_or(own)
        };
        labels.iter().enumerate().map(successor).collect()
    }

    /// Whether stage `k` has the next one's input a period later.
    #[inline]
    pub fn input_moves_on(&self, k: usize) -> bool {
        let stages = &self.layout.stages;
        self.nodes[k].length == 1 && stages[k].starts_block && stages[k + 1].starts_block
    }

    /// From the first node to node `k`.
    #[inline]
    pub fn seconds_to(&self, k: usize) -> f64 {
        self.period * self.nodes[k].start as f64
    }

    /// N.
    #[inline]
    pub fn horizon(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The place in stage `k` of one of the model's states or inputs. The last node has no inputs.
    #[inline]
    pub fn place(&self, k: usize, variable: usize) -> Option<usize> {
        let Sizes { nx, nu, .. } = self.sizes;
        match variable {
            _ if variable < nx => Some(variable),
            _ if variable < nx + nu => self.layout.stages[k].input.map(|first| first + variable - nx),
            _ => None,
        }
    }
}
