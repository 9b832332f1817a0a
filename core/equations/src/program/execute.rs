//! The interpreter. It takes the rows in passes of up to 64 lanes, each with a loop whose length is a constant.

use super::compile::{Instruction, Operation};
use super::elementary;
use crate::graph::{Binary, Node, Unary};
use fbrs_kernels::{Lanes, vectorised};
use std::cell::Cell;

/// In vectors. A wider pass would save next to nothing more of the work between instructions.
const WIDEST_PASS: usize = 8;

/// Some of the lanes of every row. A result may be the same row as an operand.
#[derive(Clone, Copy)]
struct Pass<'a> {
    /// From the pass's first vector in the first row.
    rows: &'a [Cell<Lanes>],
    /// Those that are in use, from there on.
    lanes: usize,
    arrays: &'a [Vec<f64>],
}

pub(super) fn execute(instructions: &[Instruction], rows: &mut [Lanes], lanes: usize, arrays: &[Vec<f64>]) {
    let rows = Cell::from_mut(rows).as_slice_of_cells();
    let width = lanes.div_ceil(Lanes::LEN);
    let even_width = width.div_ceil(width.div_ceil(WIDEST_PASS));
    for first in (0..width).step_by(even_width) {
        let pass = Pass { rows: &rows[first..], lanes: lanes - first * Lanes::LEN, arrays };
        match even_width.min(width - first) {
            1 => pass.run::<1>(instructions),
            2 => pass.run::<2>(instructions),
            3 => pass.run::<3>(instructions),
            4 => pass.run::<4>(instructions),
            5 => pass.run::<5>(instructions),
            6 => pass.run::<6>(instructions),
            7 => pass.run::<7>(instructions),
            _ => pass.run::<WIDEST_PASS>(instructions),
        }
    }
}

impl<'a> Pass<'a> {
    #[inline(never)]
    fn run<const WIDTH: usize>(self, instructions: &[Instruction]) {
        vectorised(
            #[inline(always)]
            || {
                for instruction in instructions {
                    self.apply::<WIDTH>(instruction);
                }
            },
        );
    }

    #[inline(always)]
    fn apply<const WIDTH: usize>(self, to: &Instruction) {
        match to.operation {
            Operation::Add => self.each::<WIDTH, 2>(to, |[a, b]| a + b),
            Operation::Subtract => self.each::<WIDTH, 2>(to, |[a, b]| a - b),
            Operation::Multiply => self.each::<WIDTH, 2>(to, |[a, b]| a * b),
            Operation::Divide => self.each::<WIDTH, 2>(to, |[a, b]| a / b),
            Operation::Below => self.each::<WIDTH, 2>(to, |[a, b]| Binary::Below.apply(a, b)),
            Operation::AddProduct => self.each::<WIDTH, 3>(to, |[a, b, c]| c + a * b),
            Operation::SubtractProduct => self.each::<WIDTH, 3>(to, |[a, b, c]| c - a * b),
            Operation::SubtractFromProduct => self.each::<WIDTH, 3>(to, |[a, b, c]| a * b - c),
            Operation::AddProducts => self.each::<WIDTH, 5>(to, |[a, b, c, d, e]| c + d * e + a * b),
            Operation::AddDifference => self.each::<WIDTH, 5>(to, |[a, b, c, d, e]| c + d * e - a * b),
            Operation::SumOfProducts => self.each::<WIDTH, 4>(to, |[a, b, c, d]| c * d + a * b),
            Operation::DifferenceOfProducts => self.each::<WIDTH, 4>(to, |[a, b, c, d]| c * d - a * b),
            Operation::Choose => self.each::<WIDTH, 3>(to, |[a, b, c]| Node::choose(a, b, c)),
            Operation::Negate => self.each::<WIDTH, 1>(to, |[x]| -x),
            Operation::Sqrt => self.each::<WIDTH, 1>(to, |[x]| x.sqrt()),
            Operation::Root => self.each::<WIDTH, 1>(to, |[x]| Unary::Root.apply(x, &[])),
            Operation::Inverse => self.each::<WIDTH, 1>(to, |[x]| Unary::Inverse.apply(x, &[])),
            Operation::Unary(_) | Operation::Binary(_) => self.call(to, WIDTH),
        }
    }

    #[inline(always)]
    fn row(self, first: u32, width: usize) -> &'a [Cell<Lanes>] {
        &self.rows[first as usize..first as usize + width]
    }

    #[inline(always)]
    fn each<const WIDTH: usize, const N: usize>(
        self,
        instruction: &Instruction,
        operation: impl Fn([f64; N]) -> f64,
    ) {
        let results = self.row(instruction.result, WIDTH);
        let mut rows = [results; N];
        for n in 0..N {
            rows[n] = self.row(instruction.operands[n], WIDTH);
        }
        for i in 0..WIDTH {
            let mut vectors = [Lanes::default(); N];
            for n in 0..N {
                vectors[n] = rows[n][i].get();
            }
            let mut result = Lanes::default();
            for lane in 0..Lanes::LEN {
                let mut operands = [0.0; N];
                for n in 0..N {
                    operands[n] = vectors[n][lane];
                }
                result[lane] = operation(operands);
            }
            results[i].set(result);
        }
    }

    /// For the functions that cost far more than a call. The lanes that pad a row are left out.
    #[inline(never)]
    fn call(self, instruction: &Instruction, width: usize) {
        let [a, b] = [0, 1].map(|n| self.row(instruction.operands[n], width));
        for (i, result) in self.row(instruction.result, width).iter().enumerate() {
            let lanes = Lanes::LEN.min(self.lanes - i * Lanes::LEN);
            result.set(match instruction.operation {
                Operation::Unary(operation) => elementary::unary(operation, a[i].get(), lanes, self.arrays),
                Operation::Binary(operation) => elementary::binary(operation, a[i].get(), b[i].get(), lanes),
                _ => unreachable!("the other operations need no call"),
            });
        }
    }
}
