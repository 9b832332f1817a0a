//! A program with its rows.

use super::compile::{Instruction, Wanted, compile};
use super::execute::execute;
use super::results::{Entry, Results};
use crate::error::{Error, Part};
use crate::graph::{Arrays, Graph, Node};
use crate::limits::MAX_PROGRAM_BYTES;
use fbrs_kernels::Lanes;
use std::ops::Range;

/// Instructions, and the rows that they work on.
pub(crate) struct Program {
    /// They name each row by its first vector.
    instructions: Vec<Instruction>,
    rows: Vec<Lanes>,
    lanes: usize,
    /// The length of a row, in whole vectors.
    width: usize,
    variables: usize,
    /// The uniform nodes and their values, and which of them fill the rows after the variables.
    uniform_nodes: Vec<Node>,
    uniform_values: Vec<f64>,
    uniform_rows: Vec<usize>,
    arrays: Arrays,
    /// Where the lanes of each result start.
    values: Vec<u32>,
    entries: Vec<Entry>,
}

impl Program {
    pub fn new(graph: &Graph, wanted: &Wanted, variables: usize, lanes: usize) -> Result<Self, Error> {
        graph.check_size()?;
        let mut code = compile(graph, &wanted.roots(), variables);
        let width = lanes.div_ceil(Lanes::LEN);
        Self::check_memory(code.row_count * width)?;
        let start = |row: u32| row * (width * Lanes::LEN) as u32;
        let mut entries = Vec::new();
        for (row, gradient) in (0..).zip(&wanted.matrix) {
            for &(col, id) in gradient {
                entries.push(Entry { row, col: col as u32, start: start(code.rows[id.index()]) });
            }
        }
        for instruction in &mut code.instructions {
            instruction.result *= width as u32;
            instruction.operands = instruction.operands.map(|row| row * width as u32);
        }
        let (uniform_nodes, uniform_rows) = graph.extract(&code.uniforms);
        Ok(Self {
            values: wanted.values.iter().map(|id| start(code.rows[id.index()])).collect(),
            instructions: code.instructions,
            rows: vec![Lanes::default(); code.row_count * width],
            lanes,
            width,
            variables,
            uniform_values: vec![0.0; uniform_nodes.len()],
            uniform_nodes,
            uniform_rows,
            arrays: graph.arrays.clone(),
            entries,
        })
    }

    pub fn check_memory(vectors: usize) -> Result<(), Error> {
        let bytes = vectors * size_of::<Lanes>();
        if bytes <= MAX_PROGRAM_BYTES {
            return Ok(());
        }
        let cause = format!(
            "evaluating them over the horizon would take {} MiB, and the limit is {} MiB",
            bytes >> 20,
            MAX_PROGRAM_BYTES >> 20
        );
        Err(Error::new(Part::Text, cause).beyond_limit())
    }

    /// In one lane.
    pub fn operations(&self) -> usize {
        self.instructions.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..])
            + size_of_val(&self.instructions[..])
            + size_of_val(&self.uniform_nodes[..])
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        Node::evaluate_all(&self.uniform_nodes, parameters, &[], &self.arrays, &mut self.uniform_values);
        let rows = self.rows[self.variables * self.width..].chunks_exact_mut(self.width);
        for (row, &node) in rows.zip(&self.uniform_rows) {
            row.fill(Lanes::splat(self.uniform_values[node]));
        }
    }

    /// The rows of some variables, one after another.
    #[inline]
    pub fn rows(&self, variables: Range<usize>) -> &[Lanes] {
        &self.rows[variables.start * self.width..variables.end * self.width]
    }

    #[inline]
    pub fn rows_mut(&mut self, variables: Range<usize>) -> &mut [Lanes] {
        &mut self.rows[variables.start * self.width..variables.end * self.width]
    }

    /// One variable in every lane.
    #[inline]
    pub fn variable_mut(&mut self, index: usize) -> &mut [f64] {
        let lanes = self.lanes;
        &mut bytemuck::cast_slice_mut(self.rows_mut(index..index + 1))[..lanes]
    }

    /// Sets the variables of one lane from the first on, and then the one after them.
    #[inline]
    pub fn set_point(&mut self, lane: usize, parts: &[&[f64]], last: f64) {
        let numbers: &mut [f64] = bytemuck::cast_slice_mut(&mut self.rows);
        let mut place = lane;
        for part in parts {
            for &value in *part {
                numbers[place] = value;
                place += self.width * Lanes::LEN;
            }
        }
        numbers[place] = last;
    }

    #[inline]
    pub fn results(&self) -> Results<'_> {
        Results { numbers: bytemuck::cast_slice(&self.rows), values: &self.values, entries: &self.entries }
    }

    /// The rows of the values, and then those of the matrix's entries.
    pub fn result_rows(&self) -> impl Iterator<Item = &[Lanes]> {
        let starts = self.values.iter().chain(self.entries.iter().map(|entry| &entry.start));
        starts.map(|&start| &self.rows[start as usize / Lanes::LEN..][..self.width])
    }

    pub fn run(&mut self) {
        execute(&self.instructions, &mut self.rows, self.lanes, &self.arrays);
    }
}
