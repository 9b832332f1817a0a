//! Expressions as a graph in which equal parts are one node.

mod build;
mod derivative;
mod node;
mod roots;

pub(crate) use build::Graph;
pub(crate) use derivative::{Gradient, Linearisation};
pub(crate) use node::{Arrays, Binary, Id, Node, Unary};
