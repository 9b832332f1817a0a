//! One step and its derivatives, as nodes of the graph.
//!
//! With Jᵢ = [Aᵢ Bᵢ] the Jacobian of f at stage i, and Mᵢ = I − hγAᵢ, a change δx in the first state and δv in the
//! other variables gives
//!
//! ```text
//! δKᵢ = Mᵢ⁻¹Jᵢ·(δx + h·Σ(j < i) aᵢⱼδKⱼ, δv)
//! ```
//!
//! For the Hessian of λ'x⁺, the weight of each Kᵢ follows backwards. With Tᵢ the slopes of (Xᵢ, v),
//!
//! ```text
//! νᵢ = Mᵢ⁻ᵀh·(bᵢλ + Σ(j > i) aⱼᵢAⱼ'νⱼ)        H = Σ Tᵢ'∇²(νᵢ'f)Tᵢ        λ⁻ = λ + Σ Aᵢ'νᵢ
//! ```

use super::factor::Factor;
use super::tableau::Tableau;
use super::variables::{Variables, nodes};
use crate::error::Error;
use crate::graph::{Gradient, Graph, Id, Linearisation};

/// RK4 is stable for a step of up to this many time constants.
const LONGEST_STABLE_STEP: f64 = 2.78;

/// What all steps of one integrator share.
#[derive(Clone, Copy)]
pub(super) struct Method<'a> {
    pub tableau: &'static Tableau,
    pub is_discrete: bool,
    pub variables: Variables,
    /// f in the model's own variables.
    pub rates: &'a Linearisation,
    /// The states whose own rate has a root of them in it, where the scheme is explicit.
    pub draining: &'a [usize],
}

struct Stage {
    /// X, u, d and time.
    point: Vec<Id>,
    jacobian: Vec<Gradient>,
    factor: Option<Factor>,
}

/// A step of length zero changes nothing, which lets a lane wait for others that have more steps to take.
pub(super) struct Step<'a> {
    method: Method<'a>,
    h: Id,
    stages: Vec<Stage>,
    pub next: Vec<Id>,
}

/// The slopes along one variable.
pub(super) struct Tangent {
    pub next: Vec<Id>,
    /// A column of each Tᵢ.
    stages: Vec<Vec<Id>>,
}

impl<'a> Step<'a> {
    pub fn new(graph: &mut Graph, method: Method<'a>) -> Result<Self, Error> {
        let Method { tableau, variables, .. } = method;
        let start = nodes(graph, 0..variables.time() + 1);
        let x = &start[..variables.states];
        let mut step =
            Self { method, h: graph.variable(variables.length()), stages: Vec::new(), next: Vec::new() };
        let mut rates: Vec<Vec<Id>> = Vec::new();
        for i in 0..tableau.stages() {
            let base = step.combine(graph, x, tableau.a[i], &rates);
            let state = if tableau.is_implicit() { nodes(graph, variables.stage(i)) } else { base.clone() };
            let mut point = [&state[..], &start[variables.states..]].concat();
            let elapsed = graph.scale(tableau.c(i), step.h);
            point[variables.time()] = graph.add(start[variables.time()], elapsed);
            let Linearisation { values: mut rate, gradients: mut jacobian } =
                graph.move_to(method.rates, &point)?;
            for &state in method.draining {
                step.flatten(graph, &mut jacobian, state);
            }

            let mut factor = None;
            if tableau.is_implicit() {
                // The stage is given, and one more Newton step on it costs next to nothing.
                let h_gamma = graph.scale(tableau.gamma, step.h);
                let distance: Vec<Id> =
                    base.iter().zip(&state).map(|(&a, &b)| graph.subtract(a, b)).collect();
                add_products(graph, &mut rate, &jacobian, &distance);
                factor.insert(Factor::new(graph, &jacobian, h_gamma)?).solve(graph, &mut rate);
            }
            rates.push(rate);
            step.stages.push(Stage { point, jacobian, factor });
        }
        step.next = step.finish(graph, x, &rates);
        Ok(step)
    }

    /// Scales a state's column down to the fastest decay that the step can follow.
    ///
    /// Near a root's end no step is short enough. The values stay close to the truth there, but exact slopes would
    /// grow without bound from step to step.
    fn flatten(&self, graph: &mut Graph, jacobian: &mut [Gradient], state: usize) {
        let Some(&(_, own)) = jacobian[state].iter().find(|&&(j, _)| j == state) else { return };
        let growth = graph.multiply(self.h, own);
        let least = graph.constant(-LONGEST_STABLE_STEP);
        let is_unstable = graph.below(growth, least);
        let share = graph.divide(least, growth);
        let share = graph.choose(is_unstable, share, Id::ONE);
        for (_, entry) in jacobian.iter_mut().flatten().filter(|(j, _)| *j == state) {
            *entry = graph.multiply(share, *entry);
        }
    }

    /// x + h·Σ weight·rate.
    fn combine(&self, graph: &mut Graph, x: &[Id], weights: &[f64], rates: &[Vec<Id>]) -> Vec<Id> {
        let mut sum = x.to_vec();
        let weights: Vec<Id> = weights.iter().map(|&weight| graph.scale(weight, self.h)).collect();
        for (i, sum) in sum.iter_mut().enumerate() {
            for (&weight, rate) in weights.iter().zip(rates) {
                *sum = graph.add_product(*sum, weight, rate[i]);
            }
        }
        sum
    }

    fn finish(&self, graph: &mut Graph, x: &[Id], rates: &[Vec<Id>]) -> Vec<Id> {
        if self.method.is_discrete {
            return self.unless_waiting(graph, &rates[0], x);
        }
        self.combine(graph, x, self.method.tableau.b, rates)
    }

    fn unless_waiting(&self, graph: &mut Graph, moved: &[Id], kept: &[Id]) -> Vec<Id> {
        moved.iter().zip(kept).map(|(&moved, &kept)| graph.choose(self.h, moved, kept)).collect()
    }

    /// `first` holds the slopes of the step's first state along `variable`.
    pub fn tangent(&self, graph: &mut Graph, variable: usize, first: &[Id]) -> Result<Tangent, Error> {
        let Method { tableau, variables, .. } = self.method;
        let mut rates: Vec<Vec<Id>> = Vec::new();
        let mut stages = Vec::new();
        for (stage, a) in self.stages.iter().zip(tableau.a) {
            graph.check_size()?;
            let mut column = self.combine(graph, first, a, &rates);
            column.extend(
                (variables.states..variables.model).map(|j| if j == variable { Id::ONE } else { Id::ZERO }),
            );
            let mut rate = vec![Id::ZERO; variables.states];
            add_products(graph, &mut rate, &stage.jacobian, &column);
            if let Some(factor) = &stage.factor {
                factor.solve(graph, &mut rate);
                let moved =
                    self.combine(graph, &column[..variables.states], &[tableau.gamma], &[rate.clone()]);
                column[..variables.states].copy_from_slice(&moved);
            }
            rates.push(rate);
            stages.push(column);
        }
        Ok(Tangent { next: self.finish(graph, first, &rates), stages })
    }

    /// λ⁻ as the values, and the lower triangle of H. There is a tangent for each of the model's variables.
    pub fn curve(
        &self,
        graph: &mut Graph,
        lambda: &[Id],
        tangents: &[Tangent],
    ) -> Result<Linearisation, Error> {
        let Method { tableau, variables, is_discrete, rates, .. } = self.method;
        let zeros = vec![Id::ZERO; variables.states];
        // In the template the weights ν are the variables after time.
        let weights = nodes(graph, variables.length()..variables.length() + variables.states);
        let template = graph.curve(rates, &weights, variables.model)?;

        let mut hessian: Vec<Vec<Id>> = (1..=variables.model).map(|len| vec![Id::ZERO; len]).collect();
        let mut earlier = lambda.to_vec();
        // λ, and then Aⱼ'νⱼ from the last stage back.
        let mut pulls = vec![lambda.to_vec()];
        for (i, stage) in self.stages.iter().enumerate().rev() {
            let mut shares = vec![tableau.b[i]];
            shares.extend(tableau.a[i + 1..].iter().rev().map(|row| row[i]));
            let mut nu = if is_discrete {
                self.unless_waiting(graph, lambda, &zeros)
            } else {
                self.combine(graph, &zeros, &shares, &pulls)
            };
            if let Some(factor) = &stage.factor {
                factor.solve_transposed(graph, &mut nu);
            }
            let mut curved = graph.move_to(&template, &[&stage.point[..], &nu].concat())?;
            let columns: Vec<&[Id]> = tangents.iter().map(|tangent| &tangent.stages[i][..]).collect();
            add_congruence(graph, &mut hessian, &curved.gradients, &columns)?;

            curved.values.truncate(variables.states);
            earlier = if is_discrete {
                self.unless_waiting(graph, &curved.values, lambda)
            } else {
                earlier.iter().zip(&curved.values).map(|(&sum, &pull)| graph.add(sum, pull)).collect()
            };
            pulls.push(curved.values);
        }
        Ok(Linearisation { values: earlier, gradients: hessian.into_iter().map(without_zeros).collect() })
    }
}

pub(super) fn without_zeros(row: Vec<Id>) -> Gradient {
    row.into_iter().enumerate().filter(|&(_, entry)| entry != Id::ZERO).collect()
}

/// sums += matrix·x, over as many columns as `x` has.
fn add_products(graph: &mut Graph, sums: &mut [Id], matrix: &[Gradient], x: &[Id]) {
    for (sum, row) in sums.iter_mut().zip(matrix) {
        for &(j, entry) in row.iter().filter(|&&(j, _)| j < x.len()) {
            *sum = graph.add_product(*sum, entry, x[j]);
        }
    }
}

/// Adds T'WT. Of the sum and of W there is only the lower triangle.
fn add_congruence(graph: &mut Graph, sum: &mut [Vec<Id>], w: &[Gradient], t: &[&[Id]]) -> Result<(), Error> {
    for (col, column) in t.iter().enumerate() {
        let mut weighted = vec![Id::ZERO; w.len()];
        for (i, row) in w.iter().enumerate() {
            for &(j, entry) in row {
                weighted[i] = graph.add_product(weighted[i], entry, column[j]);
                if j != i {
                    weighted[j] = graph.add_product(weighted[j], entry, column[i]);
                }
            }
        }
        let weighted = without_zeros(weighted);
        for row in col..t.len() {
            graph.check_size()?;
            for &(k, entry) in &weighted {
                sum[row][col] = graph.add_product(sum[row][col], t[row][k], entry);
            }
        }
    }
    Ok(())
}
