//! Square roots and fractional powers, which end at 0 with an infinite slope. A tank that drains gets there.

use super::build::Graph;
use super::node::{Binary, Id, Node, Unary};
use crate::error::Error;

impl Graph {
    /// `values` with the root of a negative number taken as 0.
    pub fn extend_roots(&mut self, values: &[Id]) -> Result<Vec<Id>, Error> {
        self.rewrite(values, |graph, node| match node {
            Node::Unary(Unary::Sqrt, [x]) => Some(graph.unary(Unary::Root, x)),
            Node::Binary(Binary::Power, [base, exponent]) => Some(graph.extended_power(base, exponent)),
            _ => None,
        })
    }

    /// A whole exponent takes a negative base, and a parameter may be one.
    fn extended_power(&mut self, base: Id, exponent: Id) -> Id {
        let whole = self.unary(Unary::Floor, exponent);
        let is_fractional = self.below(whole, exponent);
        let is_negative = self.below(base, Id::ZERO);
        let is_outside = self.multiply(is_fractional, is_negative);
        let base = self.choose(is_outside, Id::ZERO, base);
        self.binary(Binary::Power, base, exponent)
    }

    pub fn has_roots(&self, values: &[Id]) -> bool {
        let is_root =
            |id: Id| matches!(self.node(id), Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Power, _));
        self.reached(values).into_iter().any(|id| is_root(id) && !self.is_uniform(id))
    }

    /// Whether a slope has that of a root in it.
    pub fn has_slope_of_root(&self, slope: Id) -> bool {
        let is_of_root =
            |id: Id| matches!(self.node(id), Node::Unary(Unary::Inverse, _) | Node::Binary(Binary::Power, _));
        self.reached(&[slope]).into_iter().any(|id| is_of_root(id) && !self.is_uniform(id))
    }
}
