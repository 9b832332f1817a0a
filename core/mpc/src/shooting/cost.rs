//! Half the cost of a node, with its gradient and its Gauss-Newton Hessian in the model's states and inputs.
//!
//! ```text
//! ½ (y − r)'Q(y − r)  +  ½ tₖ(u − ū)'R(u − ū)  +  ½ tₖ·ℓ(x, u)  +  at the end, ½ (x − x̄)'P(x − x̄)
//! ```
//!
//! An output answers for the stage that ends at the node, and one that depends on the input for the stage that starts
//! there. So each side of Q takes the root of that stage's factor t, or zero where there is no such stage.

use crate::Design;
use crate::qp::Weights;
use fbrs_equations::Results;
use std::ops::Range;

/// An entry of a weight that is not zero.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub i: usize,
    pub j: usize,
    pub weight: f64,
}

/// Of an n×n weight, whose signals are counted from `first`.
fn terms(n: usize, first: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<Term> {
    let mut terms = Vec::new();
    for j in 0..n {
        for i in 0..n {
            let weight = entry(i, j);
            if weight != 0.0 {
                terms.push(Term { i: first + i, j: first + j, weight });
            }
        }
    }
    terms
}

/// Where the entries of the outputs' Jacobian are.
#[derive(Clone)]
pub(super) struct Sparsity {
    /// For each output and then the stage cost, its entries along the states and inputs.
    pub of_output: Vec<Range<usize>>,
    /// The variable of each entry.
    pub variables: Vec<usize>,
}

impl Sparsity {
    pub fn new(outputs: Results<'_>, variables: usize) -> Self {
        let mut of_output = vec![0..0; outputs.values(0).count()];
        for (index, (output, _, _)) in outputs.entries(0).enumerate().filter(|&(_, (_, j, _))| j < variables)
        {
            let own = &mut of_output[output];
            *own = if (*own).is_empty() { index } else { own.start }..index + 1;
        }
        Self { of_output, variables: outputs.entries(0).map(|(_, variable, _)| variable).collect() }
    }
}

/// The weights of one node.
#[derive(Default)]
pub(super) struct NodeCost {
    /// Between outputs.
    pub outputs: Vec<Term>,
    /// R or P, between variables.
    pub variables: Vec<Term>,
    /// Between moves.
    pub moves: Vec<Term>,
    /// The outputs that have a weight, and the stage cost if it counts here.
    pub sloped: Vec<usize>,
    /// ½ tₖ where there is a stage cost, and else zero.
    pub economic: f64,
}

pub(super) struct Cost {
    /// Most nodes share theirs with the one before.
    kinds: Vec<NodeCost>,
    kind_of_node: Vec<usize>,
}

impl Cost {
    pub fn new(design: &Design, weights: &Weights, has_stage_cost: bool) -> Self {
        let mut cost = Self { kinds: Vec::new(), kind_of_node: Vec::new() };
        for k in 0..=design.horizon {
            // An output that depends on the input has its terminal weight one node early.
            let repeats = design.has_even_stages() && !weights.vary() && k >= 2 && k + 1 < design.horizon;
            if !repeats {
                cost.kinds.push(NodeCost::new(design, weights, has_stage_cost, k));
            }
            cost.kind_of_node.push(cost.kinds.len() - 1);
        }
        cost
    }

    #[inline]
    pub fn of(&self, k: usize) -> &NodeCost {
        &self.kinds[self.kind_of_node[k]]
    }

    pub fn kinds(&self) -> &[NodeCost] {
        &self.kinds
    }
}

impl NodeCost {
    fn new(design: &Design, weights: &Weights, has_stage_cost: bool, k: usize) -> Self {
        let sizes = design.sizes();
        let is_last = k == design.horizon;
        let starting = if is_last { 0.0 } else { design.weight_scale(k) };
        let mut cost =
            Self { economic: if has_stage_cost { 0.5 * starting } else { 0.0 }, ..Self::default() };
        match &weights.terminal {
            Some(terminal) if is_last => cost.variables = terms(sizes.nx, 0, |i, j| terminal[(i, j)]),
            _ => cost.outputs = terms(sizes.nr, 0, |i, j| weights.between_outputs(design, k, i, j)),
        }
        if !is_last {
            cost.variables = terms(sizes.nu, sizes.nx, |i, j| starting * weights.between_inputs(k, i, j));
            cost.moves = terms(sizes.nu, 0, |i, j| weights.between_moves(k, i, j));
        }
        cost.sloped = cost.outputs.iter().filter(|term| term.i == term.j).map(|term| term.i).collect();
        if cost.economic > 0.0 {
            cost.sloped.push(sizes.ny);
        }
        cost
    }

    /// Writes the slope of the cost along each output, and along the stage cost. Returns their part of the cost.
    #[inline]
    pub fn pull(&self, outputs: &[f64], reference: &[f64], pulls: &mut [f64]) -> f64 {
        for &output in &self.sloped {
            pulls[output] = 0.0;
        }
        let mut cost = 0.0;
        for &Term { i, j, weight } in &self.outputs {
            let pull = weight * (outputs[j] - reference[j]);
            pulls[i] += pull;
            cost += 0.5 * pull * (outputs[i] - reference[i]);
        }
        if self.economic > 0.0 {
            let last = outputs.len() - 1;
            pulls[last] = self.economic;
            cost += self.economic * outputs[last];
        }
        cost
    }
}
