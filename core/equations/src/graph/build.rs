//! Adds nodes to a graph, and simplifies them on the way in.
//!
//! A node is *uniform* if no variable reaches it. Those are worked out once for each set of parameters, so the rules
//! here gather uniform factors, and move signs outward until a sum takes them in.

use super::node::{Arrays, Binary, Id, Node, Unary};
use crate::error::{Error, Part};
use crate::limits::MAX_DERIVED_OPERATIONS;
use std::collections::HashMap;

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    uniform: Vec<bool>,
    ids: HashMap<Node, Id>,
    pub arrays: Arrays,
    /// The operations that have been asked for, whether or not they added a node.
    work: usize,
}

impl Graph {
    pub fn new(arrays: Arrays) -> Self {
        let mut graph = Self { nodes: Vec::new(), uniform: Vec::new(), ids: HashMap::new(), arrays, work: 0 };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    /// Any loop whose length the user's text decides calls this as it goes.
    pub fn check_size(&self) -> Result<(), Error> {
        if self.work <= MAX_DERIVED_OPERATIONS {
            return Ok(());
        }
        let cause = format!(
            "with their derivatives, they take more than the limit of {MAX_DERIVED_OPERATIONS} operations"
        );
        Err(Error::new(Part::Text, cause).beyond_limit())
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    pub fn is_uniform(&self, id: Id) -> bool {
        self.uniform[id.index()]
    }

    pub fn number(&self, id: Id) -> Option<f64> {
        if let Node::Constant(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    /// The nodes that `roots` depend on, with themselves, in an order in which they can be evaluated.
    pub fn reached(&self, roots: &[Id]) -> Vec<Id> {
        let mut is_reached = vec![false; roots.iter().max().map_or(0, |last| last.index() + 1)];
        for root in roots {
            is_reached[root.index()] = true;
        }
        let mut reached = Vec::new();
        for i in (0..is_reached.len()).rev() {
            if is_reached[i] {
                reached.push(Id(i as u32));
                for operand in self.nodes[i].operands() {
                    is_reached[operand.index()] = true;
                }
            }
        }
        reached.reverse();
        reached
    }

    /// `roots` with each variable replaced by its entry of `bindings`.
    pub fn substitute(&mut self, roots: &[Id], bindings: &[Id]) -> Result<Vec<Id>, Error> {
        self.rewrite(
            roots,
            |_, node| if let Node::Variable(index) = node { Some(bindings[index]) } else { None },
        )
    }

    /// `roots` with each node that varies replaced, where `replacement` has one. It sees the new operands.
    pub fn rewrite(
        &mut self,
        roots: &[Id],
        replacement: impl Fn(&mut Self, Node) -> Option<Id>,
    ) -> Result<Vec<Id>, Error> {
        let reached = self.reached(roots);
        let mut new = vec![Id::ZERO; reached.last().map_or(0, |last| last.index() + 1)];
        for id in reached {
            self.check_size()?;
            let node = self.node(id).map(|operand| new[operand.index()]);
            new[id.index()] = match self.is_uniform(id) {
                true => id,
                false => replacement(self, node).unwrap_or_else(|| self.simplified(node)),
            };
        }
        Ok(roots.iter().map(|root| new[root.index()]).collect())
    }

    fn simplified(&mut self, node: Node) -> Id {
        match node {
            Node::Unary(operation, [x]) => self.unary(operation, x),
            Node::Binary(operation, [a, b]) => self.binary(operation, a, b),
            Node::Choice([condition, this, that]) => self.choose(condition, this, that),
            Node::Constant(_) | Node::Parameter(_) | Node::Variable(_) => self.insert(node),
        }
    }

    /// The nodes that `roots` depend on as a list of their own, and the place of each root in it.
    pub fn extract(&self, roots: &[Id]) -> (Vec<Node>, Vec<usize>) {
        let reached = self.reached(roots);
        let place = |id: Id| reached.partition_point(|&other| other < id);
        let nodes = reached.iter().map(|&id| self.node(id).map(|operand| Id(place(operand) as u32)));
        (nodes.collect(), roots.iter().map(|&root| place(root)).collect())
    }

    /// Adds a node as it is.
    pub fn insert(&mut self, node: Node) -> Id {
        self.work += 1;
        *self.ids.entry(node).or_insert_with(|| {
            let has_uniform_operands = node.operands().iter().all(|operand| self.uniform[operand.index()]);
            self.uniform.push(has_uniform_operands && !matches!(node, Node::Variable(_)));
            self.nodes.push(node);
            Id(self.nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.insert(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn variable(&mut self, index: usize) -> Id {
        self.insert(Node::Variable(index))
    }

    pub fn unary(&mut self, operation: Unary, x: Id) -> Id {
        match (operation, self.number(x), self.negated(x)) {
            (_, Some(number), _) => self.constant(operation.apply(number, &self.arrays)),
            (Unary::Negate, _, Some(inner)) => inner,
            _ => self.insert(Node::Unary(operation, [x])),
        }
    }

    pub fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        self.work += 1;
        if let (Some(a), Some(b)) = (self.number(a), self.number(b)) {
            return self.constant(operation.apply(a, b));
        }
        let simpler = match operation {
            Binary::Add => self.simpler_sum(a, b),
            Binary::Subtract => self.simpler_difference(a, b),
            Binary::Multiply => self.simpler_product(a, b).or_else(|| self.simpler_product(b, a)),
            Binary::Divide => self.simpler_quotient(a, b),
            Binary::Power | Binary::Atan2 | Binary::Below => None,
        };
        let commutes = matches!(operation, Binary::Add | Binary::Multiply);
        let operands = if commutes && b < a { [b, a] } else { [a, b] };
        simpler.unwrap_or_else(|| self.insert(Node::Binary(operation, operands)))
    }

    pub fn choose(&mut self, condition: Id, this: Id, that: Id) -> Id {
        match self.number(condition) {
            Some(number) if number.is_nan() => condition,
            Some(0.0) => that,
            Some(_) => this,
            None if this == that => this,
            None => self.insert(Node::Choice([condition, this, that])),
        }
    }

    pub fn negate(&mut self, x: Id) -> Id {
        self.unary(Unary::Negate, x)
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Divide, a, b)
    }

    pub fn below(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Below, a, b)
    }

    /// sum + a·b.
    pub fn add_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        if a == Id::ZERO || b == Id::ZERO {
            self.work += 1;
            return sum;
        }
        let product = self.multiply(a, b);
        self.add(sum, product)
    }

    pub fn scale(&mut self, factor: f64, x: Id) -> Id {
        let factor = self.constant(factor);
        self.multiply(factor, x)
    }

    fn negated(&self, id: Id) -> Option<Id> {
        if let Node::Unary(Unary::Negate, [inner]) = self.node(id) { Some(inner) } else { None }
    }

    fn simpler_sum(&mut self, a: Id, b: Id) -> Option<Id> {
        match (self.negated(a), self.negated(b)) {
            _ if a == Id::ZERO => Some(b),
            _ if b == Id::ZERO => Some(a),
            (_, Some(b)) => Some(self.subtract(a, b)),
            (Some(a), _) => Some(self.subtract(b, a)),
            _ => None,
        }
    }

    fn simpler_difference(&mut self, a: Id, b: Id) -> Option<Id> {
        match (self.negated(a), self.negated(b)) {
            _ if b == Id::ZERO => Some(a),
            _ if a == Id::ZERO => Some(self.negate(b)),
            (_, Some(b)) => Some(self.add(a, b)),
            (Some(a), _) => {
                let sum = self.add(a, b);
                Some(self.negate(sum))
            }
            _ => None,
        }
    }

    /// By the rules for its first factor.
    fn simpler_product(&mut self, a: Id, b: Id) -> Option<Id> {
        match self.number(a) {
            Some(0.0) => return Some(Id::ZERO),
            Some(1.0) => return Some(b),
            Some(-1.0) => return Some(self.negate(b)),
            _ => {}
        }
        if let Some(inner) = self.negated(a) {
            let product = self.multiply(inner, b);
            return Some(self.negate(product));
        }
        let Node::Binary(Binary::Multiply, [first, second]) = self.node(b) else { return None };
        let [factor, rest] = if self.is_uniform(first) { [first, second] } else { [second, first] };
        if !self.is_uniform(a) || !self.is_uniform(factor) || self.is_uniform(rest) {
            return None;
        }
        let factor = self.multiply(a, factor);
        Some(self.multiply(factor, rest))
    }

    fn simpler_quotient(&mut self, a: Id, b: Id) -> Option<Id> {
        if a == Id::ZERO || b == Id::ONE {
            return Some(a);
        }
        if self.is_uniform(a) || !self.is_uniform(b) {
            return None;
        }
        let inverse = self.divide(Id::ONE, b);
        Some(self.multiply(a, inverse))
    }
}
