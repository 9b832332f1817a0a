//! Equations that have been read and checked.

use crate::diagnose::Witness;
use crate::error::{Error, Part};
use crate::functions::Function;
use crate::graph::{Binary, Graph, Id, Node, Unary};
use crate::limits::{HUGE, MAX_PARAMETERS, MAX_TABLE_VALUES, MAX_TABLES};
use crate::lower::Lowering;
use crate::names::{Meaning, Names, check_spelling, suggestion};
use crate::source::{Sizes, Source};
use crate::text::{self, Equation, Side, Text};
use std::sync::Arc;

/// In both copies of the graph, with their indices and the place in the text.
const BYTES_PER_NODE: usize = 200;

/// A model dx/dt = f(x, u, d, t), or x⁺ = f(x, u, d, t), with the outputs h(x, u, d, t).
#[derive(Clone, Debug)]
pub struct Equations {
    pub(crate) graph: Graph,
    pub(crate) rates: Vec<Id>,
    /// With the cost last, if there is one.
    pub(crate) outputs: Vec<Id>,
    pub(crate) parameters: Vec<f64>,
    sizes: Sizes,
    is_discrete: bool,
    witness: Arc<Witness>,
}

/// Where a further disturbance is added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Channel {
    Input(usize),
    Output(usize),
    /// In the state's units per period.
    State(usize),
}

impl Equations {
    /// Reads and checks them.
    pub fn new(given: &Source) -> Result<Self, Error> {
        check_numbers(given)?;
        let text = Text { part: Part::Text, content: &given.text };
        let equations = text::equations(text)?;
        let source = with_defaults(given, text, &equations);
        let sizes = Sizes {
            states: source.states.len(),
            inputs: source.inputs.len(),
            disturbances: source.disturbances.len(),
        };
        let names = names(&source, text, &equations)?;
        let of_states = state_equations(&source, &names, text, &equations)?;

        let mut lowering = Lowering::new(&names, &source.tables, sizes.variables());
        lowering.lower_all(text, &equations)?;
        let rates: Vec<Id> = of_states.iter().filter_map(|&equation| lowering.values[equation]).collect();
        let mut outputs = Vec::new();
        for name in &source.outputs {
            check_spelling(Part::Outputs, name)?;
            outputs.push(lowering.value_of(name).map_err(|cause| Error::new(Part::Outputs, cause))?);
        }
        if let Some(cost) = &source.cost {
            let text = Text { part: Part::Cost, content: cost };
            outputs.push(lowering.lower(text, &text::expression(text)?)?);
        }

        let Lowering { graph, origins, .. } = lowering;
        let roots = [&rates[..], &outputs].concat();
        Ok(Self {
            parameters: source.parameters.values().copied().collect(),
            is_discrete: equations.iter().any(|equation| equation.side == Side::Next),
            witness: Arc::new(Witness { graph: graph.clone(), roots, origins, source }),
            graph,
            rates,
            outputs,
            sizes,
        })
    }

    /// What they were read from, with its defaults filled in.
    pub fn source(&self) -> &Source {
        &self.witness.source
    }

    /// How many variables there are of each kind.
    pub fn sizes(&self) -> Sizes {
        self.sizes
    }

    /// Whether they give each state's next value, and not its rate.
    pub fn is_discrete(&self) -> bool {
        self.is_discrete
    }

    /// Whether an output depends directly on an input.
    pub fn has_feedthrough(&self, output: usize) -> bool {
        let inputs = self.sizes.states..self.sizes.states + self.sizes.inputs;
        let is_input =
            |id: Id| matches!(self.graph.node(id), Node::Variable(index) if inputs.contains(&index));
        self.graph.reached(&[self.outputs[output]]).into_iter().any(is_input)
    }

    /// Whether an output's slopes are the same everywhere.
    pub fn is_linear(&self, output: usize) -> bool {
        let graph = &self.graph;
        let keeps_it_linear = |id: Id| match graph.node(id) {
            Node::Variable(_)
            | Node::Unary(Unary::Negate, _)
            | Node::Binary(Binary::Add | Binary::Subtract, _) => true,
            Node::Binary(Binary::Multiply, [a, b]) => graph.is_uniform(a) || graph.is_uniform(b),
            _ => graph.is_uniform(id),
        };
        graph.reached(&[self.outputs[output]]).into_iter().all(keeps_it_linear)
    }

    /// About the memory that they take.
    pub fn bytes(&self) -> usize {
        let tables: usize = self.graph.arrays.iter().map(|array| size_of_val(&array[..])).sum();
        BYTES_PER_NODE * self.graph.nodes().len() + 2 * tables + self.source().text.len()
    }

    /// The same with other values for all parameters.
    pub fn with_parameters(&self, values: &[f64]) -> Self {
        Self { parameters: values.to_vec(), ..self.clone() }
    }

    /// The same with one more disturbance for each channel, after its own.
    pub fn disturbed(&self, channels: &[Channel], period: f64) -> Result<Self, Error> {
        let mut model = self.clone();
        model.sizes.disturbances += channels.len();
        let first = self.sizes.variables();
        let graph = &mut model.graph;
        let mut bindings: Vec<Id> = (0..first).map(|index| graph.variable(index)).collect();
        bindings.push(graph.variable(model.sizes.variables()));
        for (index, &channel) in (first..).zip(channels) {
            if let Channel::Input(i) = channel {
                let disturbance = graph.variable(index);
                bindings[self.sizes.states + i] = graph.add(bindings[self.sizes.states + i], disturbance);
            }
        }
        model.rates = graph.substitute(&self.rates, &bindings)?;
        model.outputs = graph.substitute(&self.outputs, &bindings)?;

        let per_period = graph.constant(if self.is_discrete { 1.0 } else { period.recip() });
        for (index, &channel) in (first..).zip(channels) {
            let disturbance = graph.variable(index);
            match channel {
                Channel::Input(_) => {}
                Channel::Output(i) => model.outputs[i] = graph.add(model.outputs[i], disturbance),
                Channel::State(i) => {
                    model.rates[i] = graph.add_product(model.rates[i], per_period, disturbance)
                }
            }
        }
        Ok(model)
    }

    /// Whether they take a root or a power of something that varies.
    pub fn has_roots(&self) -> bool {
        self.graph.has_roots(&self.rates) || self.graph.has_roots(&self.outputs)
    }

    /// The same with the root of a negative number taken as 0, so that a prediction may overshoot an empty tank.
    pub fn with_roots_extended(&self) -> Result<Self, Error> {
        let mut model = self.clone();
        model.rates = model.graph.extend_roots(&self.rates)?;
        model.outputs = model.graph.extend_roots(&self.outputs)?;
        Ok(model)
    }

    /// Names the expression that is not finite at a point, if one is. Added disturbances count as zero.
    pub fn diagnose(&self, point: &[&[f64]], parameters: &[f64], time: f64) -> Option<Error> {
        self.witness.diagnose(&self.witness.roots, &point.concat(), parameters, time)
    }

    /// The same where only a slope is not finite. The cause may be one that no value shows, as in `exp(-1/0)`.
    pub fn diagnose_slope(&self, point: &[&[f64]], parameters: &[f64], time: f64) -> Option<Error> {
        let Witness { graph, roots, origins, .. } = &*self.witness;
        let mut written = graph.reached(roots);
        written.retain(|id| origins.contains_key(id));
        self.witness.diagnose(&written, &point.concat(), parameters, time)
    }
}

fn check_count(part: Part, found: usize, limit: usize, what: &str) -> Result<(), Error> {
    if found > limit {
        return Err(
            Error::new(part, format!("there are {found} {what}, and the limit is {limit}")).beyond_limit()
        );
    }
    Ok(())
}

fn check_numbers(source: &Source) -> Result<(), Error> {
    check_count(Part::Parameters, source.parameters.len(), MAX_PARAMETERS, "parameters")?;
    for (name, value) in &source.parameters {
        check_spelling(Part::Parameters, name)?;
        if !(value.abs() < HUGE) {
            let cause = format!("`{name}` is {value:?}, expected a finite number below {HUGE:e}");
            return Err(Error::new(Part::Parameters, cause));
        }
    }
    check_count(Part::Tables, source.tables.len(), MAX_TABLES, "tables")?;
    let values = source.tables.values().map(|table| table.values.len()).sum();
    check_count(Part::Tables, values, MAX_TABLE_VALUES, "values")?;
    for (name, table) in &source.tables {
        check_spelling(Part::Tables, name)?;
        if Function::named(name).is_some() {
            return Err(Error::new(Part::Tables, format!("`{name}` is already a function")));
        }
        table.check(name)?;
    }
    Ok(())
}

fn with_defaults(given: &Source, text: Text<'_>, equations: &[Equation]) -> Source {
    let mut source = given.clone();
    if source.states.is_empty() {
        let mut seen = std::collections::HashSet::new();
        for equation in equations {
            let name = text.of(equation.name);
            if equation.side != Side::Definition && seen.insert(name) {
                source.states.push(name.to_owned());
            }
        }
    }
    if source.outputs.is_empty() {
        source.outputs.clone_from(&source.states);
    }
    source
}

fn names<'a>(source: &'a Source, text: Text<'a>, equations: &[Equation]) -> Result<Names<'a>, Error> {
    let first_input = source.states.len();
    let first_disturbance = first_input + source.inputs.len();
    let mut names = Names::default();
    names.declare(Part::States, &source.states, Meaning::State)?;
    names.declare(Part::Inputs, &source.inputs, |i| Meaning::Input(first_input + i))?;
    names
        .declare(Part::Disturbances, &source.disturbances, |i| Meaning::Disturbance(first_disturbance + i))?;
    names.declare(Part::Parameters, source.parameters.keys(), Meaning::Parameter)?;
    for (index, equation) in equations.iter().enumerate() {
        let name = text.of(equation.name);
        if equation.side == Side::Definition
            && let Err(own) = names.define(name, Meaning::Definition(index))
        {
            let cause = match own {
                Meaning::Definition(earlier) => {
                    format!(
                        "`{name}` is defined twice, first on line {}",
                        text.place(equations[earlier].name).line
                    )
                }
                Meaning::State(_) => {
                    format!("`{name}` is a state: write `der({name}) = …` or `next({name}) = …`")
                }
                _ => format!("`{name}` is already {}: give the definition another name", own.kind()),
            };
            return Err(text.error(equation.name, cause));
        }
    }
    names.add_built_in();
    Ok(names)
}

/// The index of each state's equation.
fn state_equations(
    source: &Source,
    names: &Names<'_>,
    text: Text<'_>,
    equations: &[Equation],
) -> Result<Vec<usize>, Error> {
    let mut found = vec![None; source.states.len()];
    let mut side = None;
    for (index, equation) in
        equations.iter().enumerate().filter(|(_, equation)| equation.side != Side::Definition)
    {
        let name = text.of(equation.name);
        let refuse = |cause: String| Err(text.error(equation.name, cause));
        if *side.get_or_insert(equation.side) != equation.side {
            return refuse(
                "`der` and `next` cannot be mixed: a model is either continuous or discrete".into(),
            );
        }
        let Some(Meaning::State(state)) = names.get(name) else {
            let advice = suggestion(name, source.states.iter().map(String::as_str));
            return refuse(format!(
                "`{name}` is not a state: {}",
                advice.unwrap_or("list it among the states".into())
            ));
        };
        if let Some(earlier) = found[state].replace(index) {
            let line = text.place(equations[earlier].name).line;
            return refuse(format!("the state `{name}` already has an equation, on line {line}"));
        }
    }
    let word = if side == Some(Side::Next) { "next" } else { "der" };
    if found.is_empty() {
        return Err(Error::new(Part::Text, "there is no state: write `der(name) = …` for each"));
    }
    let lacking = |name| {
        Error::new(Part::Text, format!("the state `{name}` has no equation: add `{word}({name}) = …`"))
    };
    found.into_iter().zip(&source.states).map(|(index, name)| index.ok_or_else(|| lacking(name))).collect()
}
