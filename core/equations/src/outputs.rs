//! The outputs and the cost, or the rates, at many points.

use crate::error::Error;
use crate::graph::Id;
use crate::model::Equations;
use crate::program::{Order, Program, Results, Wanted};

/// Functions of a model's variables and of time, with their derivatives.
pub struct Outputs {
    program: Program,
    /// Its variables go on with a weight for each value.
    curvature: Option<Program>,
    /// With time.
    variables: usize,
}

impl Outputs {
    /// The outputs, and then the cost if there is one.
    pub fn new(equations: &Equations, order: Order, lanes: usize) -> Result<Self, Error> {
        Self::of(equations, &equations.outputs, order, lanes)
    }

    /// The same, and then the right sides of the states' equations.
    pub fn with_rates(equations: &Equations, order: Order, lanes: usize) -> Result<Self, Error> {
        Self::of(equations, &[&equations.outputs[..], &equations.rates].concat(), order, lanes)
    }

    fn of(equations: &Equations, values: &[Id], order: Order, lanes: usize) -> Result<Self, Error> {
        let mut graph = equations.graph.clone();
        let differentiated = if order == Order::Values { 0 } else { equations.sizes().variables() };
        let variables = equations.sizes().variables() + 1;
        let linearisation = graph.linearise(values, differentiated)?;
        let wanted = Wanted { values: values.to_vec(), matrix: linearisation.gradients.clone() };
        let mut outputs =
            Self { program: Program::new(&graph, &wanted, variables, lanes)?, curvature: None, variables };
        if order == Order::Curvature {
            let weights: Vec<Id> =
                (variables..).take(values.len()).map(|index| graph.variable(index)).collect();
            let hessian = graph.curve(&linearisation, &weights, differentiated)?;
            let wanted = Wanted { values: Vec::new(), matrix: hessian.gradients };
            outputs.curvature = Some(Program::new(&graph, &wanted, variables + weights.len(), lanes)?);
        }
        outputs.set_parameters(&equations.parameters);
        Ok(outputs)
    }

    /// Takes new values for all parameters.
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.program.set_parameters(parameters);
        if let Some(curvature) = &mut self.curvature {
            curvature.set_parameters(parameters);
        }
    }

    /// Sets a lane's variables, which may be given in any number of parts.
    #[inline]
    pub fn set_point(&mut self, lane: usize, parts: &[&[f64]], time: f64) {
        self.program.set_point(lane, parts, time);
    }

    /// Evaluates every lane.
    pub fn run(&mut self) {
        self.program.run();
    }

    /// The values of the last run, and their Jacobian.
    #[inline]
    pub fn results(&self) -> Results<'_> {
        self.program.results()
    }

    /// The Hessian of Σ weight(value, lane)·value at the points that are set. `None` below that order.
    pub fn curve(&mut self, weight: impl Fn(usize, usize) -> f64) -> Option<Results<'_>> {
        let curvature = self.curvature.as_mut()?;
        curvature.rows_mut(0..self.variables).copy_from_slice(self.program.rows(0..self.variables));
        for value in 0..self.program.results().values(0).count() {
            for (lane, own) in curvature.variable_mut(self.variables + value).iter_mut().enumerate() {
                *own = weight(value, lane);
            }
        }
        curvature.run();
        Some(curvature.results())
    }

    /// What `curve` gave last.
    #[inline]
    pub fn hessian(&self) -> Option<Results<'_>> {
        self.curvature.as_ref().map(Program::results)
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.program.bytes() + self.curvature.as_ref().map_or(0, Program::bytes)
    }
}
