//! Exact derivatives by the chain rule, as more nodes of the same graph. Zeros are never stored.

use super::build::Graph;
use super::node::{Binary, Id, Node, Unary};
use crate::error::Error;
use std::collections::BTreeMap;

/// The slope along each variable that has one, in the variables' order.
pub(crate) type Gradient = Vec<(usize, Id)>;

/// Expressions and their gradients.
#[derive(Clone)]
pub(crate) struct Linearisation {
    pub values: Vec<Id>,
    pub gradients: Vec<Gradient>,
}

impl Graph {
    /// Along the variables below `variables`.
    pub fn linearise(&mut self, values: &[Id], variables: usize) -> Result<Linearisation, Error> {
        let mut known = vec![Gradient::new(); self.nodes().len()];
        for id in self.reached(values) {
            self.check_size()?;
            known[id.index()] = match self.node(id) {
                Node::Variable(index) if index < variables => vec![(index, Id::ONE)],
                Node::Choice([condition, this, that]) => {
                    let sides = [&known[this.index()], &known[that.index()]];
                    self.merge(sides, |graph, [this, that]| graph.choose(condition, this, that))
                }
                _ => self.chain(id, &known),
            };
        }
        let gradients = values.iter().map(|value| known[value.index()].clone()).collect();
        Ok(Linearisation { values: values.to_vec(), gradients })
    }

    /// The gradient of Σ weight·value, and the lower triangle of its Hessian.
    pub fn curve(
        &mut self,
        of: &Linearisation,
        weights: &[Id],
        variables: usize,
    ) -> Result<Linearisation, Error> {
        let mut slopes = vec![Id::ZERO; variables];
        for (gradient, &weight) in of.gradients.iter().zip(weights) {
            for &(variable, slope) in gradient {
                slopes[variable] = self.add_product(slopes[variable], weight, slope);
            }
        }
        let mut hessian = self.linearise(&slopes, variables)?;
        for (row, gradient) in hessian.gradients.iter_mut().enumerate() {
            gradient.retain(|&(col, _)| col <= row);
        }
        Ok(hessian)
    }

    /// The same at another point.
    pub fn move_to(&mut self, given: &Linearisation, bindings: &[Id]) -> Result<Linearisation, Error> {
        let slopes = given.gradients.iter().flatten().map(|&(_, slope)| slope);
        let roots: Vec<Id> = given.values.iter().copied().chain(slopes).collect();
        let mut moved = given.clone();
        let slopes = moved.gradients.iter_mut().flatten().map(|(_, slope)| slope);
        for (id, new) in moved.values.iter_mut().chain(slopes).zip(self.substitute(&roots, bindings)?) {
            *id = new;
        }
        Ok(moved)
    }

    fn merge(&mut self, sides: [&Gradient; 2], combine: impl Fn(&mut Self, [Id; 2]) -> Id) -> Gradient {
        let mut pairs = BTreeMap::new();
        for (side, gradient) in sides.into_iter().enumerate() {
            for &(variable, slope) in gradient {
                pairs.entry(variable).or_insert([Id::ZERO; 2])[side] = slope;
            }
        }
        let mut merged = Gradient::new();
        for (variable, pair) in pairs {
            let slope = combine(self, pair);
            if slope != Id::ZERO {
                merged.push((variable, slope));
            }
        }
        merged
    }

    fn chain(&mut self, y: Id, known: &[Gradient]) -> Gradient {
        let none = Gradient::new();
        let (sides, partials) = match self.node(y) {
            _ if self.is_uniform(y) => return none,
            Node::Unary(operation, [x]) => {
                ([&known[x.index()], &none], [self.unary_slope(operation, x, y), Id::ZERO])
            }
            Node::Binary(operation, [a, b]) if a == b && operation == Binary::Multiply => {
                ([&known[a.index()], &none], [self.scale(2.0, a), Id::ZERO])
            }
            Node::Binary(operation, [a, b]) => {
                ([&known[a.index()], &known[b.index()]], self.binary_slopes(operation, a, b, y))
            }
            _ => return none,
        };
        self.merge(sides, |graph, slopes| {
            let first = graph.multiply(partials[0], slopes[0]);
            graph.add_product(first, partials[1], slopes[1])
        })
    }

    fn unary_slope(&mut self, operation: Unary, x: Id, y: Id) -> Id {
        match operation {
            Unary::Negate => self.constant(-1.0),
            Unary::Sqrt | Unary::Root => {
                let inverse = self.unary(Unary::Inverse, y);
                self.scale(0.5, inverse)
            }
            Unary::Exp => y,
            Unary::Log => self.divide(Id::ONE, x),
            Unary::Sin => self.unary(Unary::Cos, x),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, x);
                self.negate(sine)
            }
            Unary::Tan => self.add_product(Id::ONE, y, y),
            Unary::Asin | Unary::Acos => {
                let square = self.one_minus_square(x);
                let root = self.unary(Unary::Sqrt, square);
                let slope = self.unary(Unary::Inverse, root);
                if operation == Unary::Asin { slope } else { self.negate(slope) }
            }
            Unary::Atan => {
                let divisor = self.add_product(Id::ONE, x, x);
                self.divide(Id::ONE, divisor)
            }
            Unary::Sinh => self.unary(Unary::Cosh, x),
            Unary::Cosh => self.unary(Unary::Sinh, x),
            Unary::Tanh => self.one_minus_square(y),
            Unary::Inverse => {
                let square = self.multiply(y, y);
                self.negate(square)
            }
            Unary::Floor | Unary::Interval(_) | Unary::Entry(_) => Id::ZERO,
        }
    }

    fn one_minus_square(&mut self, x: Id) -> Id {
        let square = self.multiply(x, x);
        self.subtract(Id::ONE, square)
    }

    fn binary_slopes(&mut self, operation: Binary, a: Id, b: Id, y: Id) -> [Id; 2] {
        match operation {
            Binary::Add => [Id::ONE, Id::ONE],
            Binary::Subtract => [Id::ONE, self.constant(-1.0)],
            Binary::Multiply => [b, a],
            Binary::Divide => {
                let inverse = self.divide(Id::ONE, b);
                let fall = self.multiply(y, inverse);
                [inverse, self.negate(fall)]
            }
            Binary::Power => {
                // At a = 0 the value is 0 for any exponent near a positive one.
                let logarithm = self.unary(Unary::Log, a);
                let along_exponent = self.multiply(y, logarithm);
                [self.power_slope(a, b, y), self.choose(a, along_exponent, Id::ZERO)]
            }
            Binary::Atan2 => {
                let square = self.multiply(a, a);
                let squares = self.add_product(square, b, b);
                let inverse = self.unary(Unary::Inverse, squares);
                let fall = self.multiply(a, inverse);
                [self.multiply(b, inverse), self.negate(fall)]
            }
            Binary::Below => [Id::ZERO, Id::ZERO],
        }
    }

    /// b·y/a, which spares a second power. At a = 0 it is 1 for an exponent of 1, and else 0.
    fn power_slope(&mut self, a: Id, b: Id, y: Id) -> Id {
        let quotient = self.divide(y, a);
        let slope = self.multiply(b, quotient);
        let excess = self.subtract(b, Id::ONE);
        let at_zero = self.choose(excess, Id::ZERO, Id::ONE);
        self.choose(a, slope, at_zero)
    }
}
