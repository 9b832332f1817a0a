//! Takes each lane through its own span of time, in steps of equal length.

use super::newton::Newton;
use super::step::{Method, Step, Tangent, without_zeros};
use super::tableau::{Scheme, Tableau};
use super::variables::{Variables, nodes, reach};
use crate::error::{Error, Part};
use crate::graph::{Gradient, Graph, Id, Linearisation};
use crate::limits::{MAX_RUN_OPERATIONS, MAX_STEPS};
use crate::model::Equations;
use crate::program::{Order, Program, Results, Wanted};
use fbrs_kernels::Lanes;

/// The Newton iterations of a step that the limit on a run's work reckons with.
const RECKONED_ITERATIONS: usize = 20;
/// The memory that room for further steps may take.
const MOST_SPARE_BYTES: usize = 4 << 20;

/// The steps that a lane may come to take, if the limit on work allows them in so many runs in a row.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Room {
    pub steps: usize,
    pub runs: usize,
}

/// How far a lane goes. For a discrete model each step is a period.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Span {
    pub seconds: f64,
    pub steps: usize,
}

/// The state at the end of each lane's span, with its derivatives along the model's variables at the start.
pub struct Integrator {
    variables: Variables,
    spans: Vec<Span>,
    /// The first step starts from slopes that are 0 or 1, which spares most of its work.
    first: Program,
    later: Option<Program>,
    newton: Option<Newton>,
    curvature: Option<Curvature>,
    /// The steps of the last run, and the most that a lane takes.
    steps: usize,
    most_steps: usize,
    /// Where a step's results wait to become the next one's variables.
    carried: Vec<Lanes>,
}

/// Goes through the steps backwards.
struct Curvature {
    /// After a step's variables come λ and the sum of the later steps' Hessians.
    program: Program,
    /// The variables of each step.
    history: Vec<Lanes>,
}

/// The slopes of a step's first state: a column for each of the model's variables.
type Seeds = Vec<Vec<Id>>;

impl Integrator {
    /// With a lane for each span.
    pub fn new(equations: &Equations, scheme: Scheme, order: Order, spans: &[Span]) -> Result<Self, Error> {
        Self::with_room(equations, scheme, order, spans, Room { steps: 1, runs: 1 })
    }

    /// The same, for spans that may be given more steps later.
    pub fn with_room(
        equations: &Equations,
        scheme: Scheme,
        order: Order,
        spans: &[Span],
        room: Room,
    ) -> Result<Self, Error> {
        let lanes = spans.len();
        let steps = most_steps(spans).max(room.steps);
        let states = equations.sizes().states;
        let model = equations.sizes().variables();
        let tableau = Tableau::of(scheme, equations.is_discrete());
        let mut graph = equations.graph.clone();
        let needs_slopes = order > Order::Values || tableau.is_implicit();
        let rates = graph.linearise(&equations.rates, if needs_slopes { model } else { 0 })?;
        let pattern =
            if order > Order::Values && steps > 1 { reach(&rates.gradients, model) } else { Vec::new() };
        let variables = Variables {
            states,
            model,
            stage_values: if tableau.is_implicit() { tableau.stages() * states } else { 0 },
            slopes: pattern.iter().map(Vec::len).sum(),
        };
        let is_discrete = equations.is_discrete();
        let draining =
            if is_discrete || tableau.is_implicit() { Vec::new() } else { draining(&graph, &rates) };
        let method = Method { tableau, is_discrete, variables, rates: &rates, draining: &draining };
        let newton = tableau.is_implicit().then(|| Newton::new(&mut graph, method, lanes)).transpose()?;

        let step = Step::new(&mut graph, method)?;
        let columns = if order > Order::Values { model } else { 0 };
        let unit = |j: usize| (0..states).map(|i| if i == j { Id::ONE } else { Id::ZERO }).collect();
        let mut tangents = tangents(&mut graph, &step, (0..columns).map(unit).collect())?;
        let first =
            Program::new(&graph, &wanted(&step, &tangents, &pattern), variables.slopes().start, lanes)?;
        let mut later = None;
        if steps > 1 {
            let seeds = carried_seeds(&mut graph, variables, &pattern, columns);
            tangents = self::tangents(&mut graph, &step, seeds)?;
            later = Some(Program::new(
                &graph,
                &wanted(&step, &tangents, &pattern),
                variables.slopes().end,
                lanes,
            )?);
        }

        let mut integrator = Self {
            variables,
            spans: spans.to_vec(),
            first,
            later,
            newton,
            curvature: None,
            steps: 1,
            most_steps: most_steps(spans),
            carried: Vec::new(),
        };
        if order == Order::Curvature {
            integrator.curvature = Some(integrator.curvature(&mut graph, &step, &tangents, &pattern)?);
        }
        let results = integrator.programs().map(|program| program.result_rows().count()).max().unwrap_or(0);
        integrator.carried = vec![Lanes::default(); results * integrator.width()];
        integrator.make_room(room)?;
        integrator.set_parameters(&equations.parameters);
        Ok(integrator)
    }

    fn curvature(
        &self,
        graph: &mut Graph,
        step: &Step<'_>,
        tangents: &[Tangent],
        pattern: &[Vec<usize>],
    ) -> Result<Curvature, Error> {
        let Variables { states, .. } = self.variables;
        let slopes = self.variables.slopes();
        let lambda = nodes(graph, slopes.end..slopes.end + states);
        let mut curved = step.curve(graph, &lambda, tangents)?;
        let mut variables = slopes.end + states;
        for (_, entry) in curved.gradients.iter_mut().flatten() {
            let sum = graph.variable(variables);
            *entry = graph.add(sum, *entry);
            variables += 1;
        }
        let wanted = Wanted { values: curved.values, matrix: curved.gradients };
        let program = Program::new(graph, &wanted, variables, self.spans.len())?;

        let width = self.width();
        Program::check_memory(self.most_steps * slopes.end * width)?;
        let mut history = vec![Lanes::default(); slopes.end * width];
        // The first step's program has no rows for its slopes.
        let is_diagonal = pattern.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&j| i == j));
        for (row, is_diagonal) in history[slopes.start * width..].chunks_exact_mut(width).zip(is_diagonal) {
            row.fill(Lanes::splat(is_diagonal.into()));
        }
        Ok(Curvature { program, history })
    }

    fn width(&self) -> usize {
        self.spans.len().div_ceil(Lanes::LEN)
    }

    fn programs(&self) -> impl Iterator<Item = &Program> {
        let curvature = self.curvature.as_ref().map(|curvature| &curvature.program);
        [Some(&self.first), self.later.as_ref(), curvature].into_iter().flatten()
    }

    /// Refuses spans that are beyond the limit on work, and grants as many further steps as are within it.
    fn make_room(&mut self, room: Room) -> Result<(), Error> {
        let steps = self.most_steps;
        let newton =
            self.newton.as_ref().map_or(0, |newton| RECKONED_ITERATIONS * newton.program.operations());
        let in_lane = newton + self.programs().map(Program::operations).sum::<usize>();
        let in_step = in_lane.max(1).saturating_mul(room.runs.max(1) * self.width() * Lanes::LEN);
        let operations = in_step.saturating_mul(steps);
        if steps > MAX_STEPS || operations > MAX_RUN_OPERATIONS {
            let cause = format!(
                "integrating them over the horizon or the delay takes {steps} steps in a stage and {operations} \
                 operations, and the limits are {MAX_STEPS} and {MAX_RUN_OPERATIONS}"
            );
            return Err(Error::new(Part::Text, cause).beyond_limit());
        }
        self.most_steps = room.steps.min(MAX_RUN_OPERATIONS / in_step).max(steps);
        if let Some(Curvature { history, .. }) = &mut self.curvature {
            self.most_steps = self.most_steps.min(steps + MOST_SPARE_BYTES / size_of_val(&history[..]));
            history.resize(self.most_steps * history.len(), Lanes::default());
        }
        Ok(())
    }

    /// The most steps that a lane can take.
    pub fn most_steps(&self) -> usize {
        self.most_steps
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let history = self.curvature.as_ref().map_or(0, |curvature| size_of_val(&curvature.history[..]));
        let newton = self.newton.as_ref().map_or(0, |newton| 2 * newton.program.bytes());
        self.programs().map(Program::bytes).sum::<usize>() + history + newton + size_of_val(&self.carried[..])
    }

    /// Takes new values for all parameters.
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        let newton = self.newton.as_mut().map(|newton| &mut newton.program);
        let curvature = self.curvature.as_mut().map(|curvature| &mut curvature.program);
        for program in [Some(&mut self.first), self.later.as_mut(), newton, curvature].into_iter().flatten() {
            program.set_parameters(parameters);
        }
    }

    /// Changes a lane's span. It takes no more steps than there is room for.
    pub fn set_span(&mut self, lane: usize, span: Span) {
        self.spans[lane] = Span { steps: span.steps.min(self.most_steps), ..span };
    }

    /// Sets a lane's variables at the start of its span. They may be given in any number of parts.
    #[inline]
    pub fn set_point(&mut self, lane: usize, parts: &[&[f64]], time: f64) {
        self.first.set_point(lane, parts, time);
    }

    /// Integrates every lane.
    pub fn run(&mut self) {
        self.steps = most_steps(&self.spans);
        for step in 0..self.steps {
            if step > 0 {
                self.carry_over(step);
            }
            let program = match &mut self.later {
                Some(later) if step > 0 => later,
                _ => &mut self.first,
            };
            for (length, span) in program.variable_mut(self.variables.length()).iter_mut().zip(&self.spans) {
                *length = if step < span.steps { span.seconds / span.steps as f64 } else { 0.0 };
            }
            if let Some(newton) = &mut self.newton {
                newton.find_stages(program);
            }
            if let Some(curvature) = &mut self.curvature {
                let slopes = self.variables.slopes();
                let own = program.rows(0..if step > 0 { slopes.end } else { slopes.start });
                let start = step * curvature.program.rows(0..slopes.end).len();
                curvature.history[start..][..own.len()].copy_from_slice(own);
            }
            program.run();
        }
    }

    /// Makes the results of the step before into the variables of this one.
    fn carry_over(&mut self, step: usize) {
        let width = self.width();
        let Self { variables, first, later: Some(later), carried, .. } = self else { return };
        if step == 1 {
            let held = variables.states..variables.length() + 1;
            later.rows_mut(held.clone()).copy_from_slice(first.rows(held));
        }
        gather(if step == 1 { first } else { later }, width, carried);
        let (states, slopes) = carried.split_at(variables.states * width);
        later.rows_mut(0..variables.states).copy_from_slice(states);
        later.rows_mut(variables.slopes()).copy_from_slice(&slopes[..variables.slopes * width]);
        let (times, lengths) = later.rows_mut(variables.time()..variables.length() + 1).split_at_mut(width);
        for (time, length) in times.iter_mut().zip(lengths) {
            *time = *time + *length;
        }
    }

    /// The states after the last run, and their Jacobian.
    #[inline]
    pub fn results(&self) -> Results<'_> {
        self.later.as_ref().filter(|_| self.steps > 1).unwrap_or(&self.first).results()
    }

    /// The Hessian of Σ weight(state, lane)·state for the last run. `None` below that order.
    pub fn curve(&mut self, weight: impl Fn(usize, usize) -> f64) -> Option<Results<'_>> {
        let width = self.width();
        let Curvature { program, history } = self.curvature.as_mut()?;
        let own = 0..self.variables.slopes().end;
        let handed_back = own.end..own.end + program.result_rows().count();
        program.rows_mut(handed_back.clone()).fill(Lanes::default());
        for state in 0..self.variables.states {
            for (lane, lambda) in program.variable_mut(own.end + state).iter_mut().enumerate() {
                *lambda = weight(state, lane);
            }
        }
        for (step, variables) in history.chunks_exact(own.end * width).take(self.steps).enumerate().rev() {
            program.rows_mut(own.clone()).copy_from_slice(variables);
            program.run();
            if step > 0 {
                gather(program, width, &mut self.carried);
                program
                    .rows_mut(handed_back.clone())
                    .copy_from_slice(&self.carried[..handed_back.len() * width]);
            }
        }
        Some(program.results())
    }

    /// What `curve` gave last.
    #[inline]
    pub fn hessian(&self) -> Option<Results<'_>> {
        self.curvature.as_ref().map(|curvature| curvature.program.results())
    }
}

fn most_steps(spans: &[Span]) -> usize {
    spans.iter().map(|span| span.steps).max().unwrap_or(1)
}

fn draining(graph: &Graph, rates: &Linearisation) -> Vec<usize> {
    let drains = |&state: &usize| {
        rates.gradients[state].iter().any(|&(j, slope)| j == state && graph.has_slope_of_root(slope))
    };
    (0..rates.gradients.len()).filter(drains).collect()
}

fn gather(program: &Program, width: usize, to: &mut [Lanes]) {
    for (to, row) in to.chunks_exact_mut(width).zip(program.result_rows()) {
        to.copy_from_slice(row);
    }
}

fn tangents(graph: &mut Graph, step: &Step<'_>, seeds: Seeds) -> Result<Vec<Tangent>, Error> {
    seeds.iter().enumerate().map(|(variable, first)| step.tangent(graph, variable, first)).collect()
}

fn carried_seeds(graph: &mut Graph, variables: Variables, pattern: &[Vec<usize>], columns: usize) -> Seeds {
    let mut seeds = vec![vec![Id::ZERO; variables.states]; columns];
    let entries = pattern.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&j| (i, j)));
    for ((i, j), index) in entries.zip(variables.slopes()) {
        seeds[j][i] = graph.variable(index);
    }
    seeds
}

/// Steps that follow each other all give the entries of `pattern`. A lone step has none, and gives those that it has.
fn wanted(step: &Step<'_>, tangents: &[Tangent], pattern: &[Vec<usize>]) -> Wanted {
    let row = |i: usize| -> Gradient {
        match pattern.get(i) {
            Some(columns) => columns.iter().map(|&j| (j, tangents[j].next[i])).collect(),
            None => without_zeros(tangents.iter().map(|tangent| tangent.next[i]).collect()),
        }
    };
    Wanted { values: step.next.clone(), matrix: (0..step.next.len()).map(row).collect() }
}
