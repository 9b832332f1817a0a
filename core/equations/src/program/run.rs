//! The interpreter.

use super::compile::{Instruction, Operation, Wanted, compile};
use super::results::{Entry, Results};
use crate::error::{Error, Part};
use crate::graph::{Arrays, Binary, Graph, Node, Unary};
use crate::limits::MAX_PROGRAM_BYTES;
use fbrs_kernels::{Lanes, vectorised};
use std::cell::Cell;
use std::ops::Range;

/// Instructions, and the rows that they work on.
pub(crate) struct Program {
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
        let code = compile(graph, &wanted.roots(), variables);
        let width = lanes.div_ceil(Lanes::LEN);
        Self::check_memory(code.row_count * width)?;
        let start = |row: u32| row * (width * Lanes::LEN) as u32;
        let mut entries = Vec::new();
        for (row, gradient) in (0..).zip(&wanted.matrix) {
            for &(col, id) in gradient {
                entries.push(Entry { row, col: col as u32, start: start(code.rows[id.index()]) });
            }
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
        let Self { instructions, rows, lanes, width, arrays, .. } = self;
        let rows = Cell::from_mut(&mut rows[..]).as_slice_of_cells();
        vectorised(
            #[inline(always)]
            || {
                for instruction in instructions.iter() {
                    let row = |index: u32| &rows[index as usize * *width..][..*width];
                    let [a, b, c] = instruction.operands;
                    let operands =
                        Operands { result: row(instruction.result), a: row(a), b: row(b), c: row(c) };
                    operands.execute(instruction.operation, *lanes, arrays);
                }
            },
        );
    }
}

/// The result may be the same row as an operand.
struct Operands<'a> {
    result: &'a [Cell<Lanes>],
    a: &'a [Cell<Lanes>],
    b: &'a [Cell<Lanes>],
    c: &'a [Cell<Lanes>],
}

impl Operands<'_> {
    #[inline(always)]
    fn execute(&self, operation: Operation, lanes: usize, arrays: &[Vec<f64>]) {
        match operation {
            Operation::Add => self.each(|a, b, _| a + b),
            Operation::Subtract => self.each(|a, b, _| a - b),
            Operation::Multiply => self.each(|a, b, _| a * b),
            Operation::Divide => self.each(|a, b, _| a / b),
            Operation::Below => self.each(|a, b, _| Binary::Below.apply(a, b)),
            Operation::AddProduct => self.each(|a, b, c| c + a * b),
            Operation::SubtractProduct => self.each(|a, b, c| c - a * b),
            Operation::SubtractFromProduct => self.each(|a, b, c| a * b - c),
            Operation::Choose => self.each(Node::choose),
            Operation::Negate => self.each(|x, _, _| -x),
            Operation::Sqrt => self.each(|x, _, _| x.sqrt()),
            Operation::Inverse => self.each(|x, _, _| Unary::Inverse.apply(x, &[])),
            Operation::Unary(unary) => self.one_by_one(lanes, |x, _| unary.apply(x, arrays)),
            Operation::Binary(binary) => self.one_by_one(lanes, |a, b| binary.apply(a, b)),
        }
    }

    #[inline(always)]
    fn each(&self, operation: impl Fn(f64, f64, f64) -> f64) {
        for i in 0..self.result.len() {
            let [a, b, c] = [self.a[i].get(), self.b[i].get(), self.c[i].get()];
            let mut result = Lanes::default();
            for lane in 0..Lanes::LEN {
                result[lane] = operation(a[lane], b[lane], c[lane]);
            }
            self.result[i].set(result);
        }
    }

    /// For the functions that take a call each. The lanes that pad a row are left out.
    #[inline(never)]
    fn one_by_one(&self, lanes: usize, operation: impl Fn(f64, f64) -> f64) {
        for i in 0..self.result.len() {
            let [a, b] = [self.a[i].get(), self.b[i].get()];
            let mut result = Lanes::default();
            for lane in 0..Lanes::LEN.min(lanes - i * Lanes::LEN) {
                result[lane] = operation(a[lane], b[lane]);
            }
            self.result[i].set(result);
        }
    }
}
