//! Traces a NaN or an infinity back to the expression that made it.

use crate::error::{Error, Part};
use crate::graph::{Graph, Id, Node};
use crate::lower::Origins;
use crate::source::Source;
use crate::text::Text;

/// The model as the user wrote it.
#[derive(Debug)]
pub(crate) struct Witness {
    pub graph: Graph,
    pub roots: Vec<Id>,
    pub origins: Origins,
    pub source: Source,
}

impl Witness {
    /// Traces back the first of `suspects` that is not finite.
    pub fn diagnose(&self, suspects: &[Id], point: &[f64], parameters: &[f64], time: f64) -> Option<Error> {
        let Source { states, inputs, disturbances, .. } = &self.source;
        let variables = [&point[..states.len() + inputs.len() + disturbances.len()], &[time]].concat();
        let mut values = vec![0.0; self.graph.nodes().len()];
        Node::evaluate_all(self.graph.nodes(), parameters, &variables, &self.graph.arrays, &mut values);

        // Simplifying makes nodes that nobody wrote, so the last one on the way that somebody did is named.
        let mut cause = *suspects.iter().find(|suspect| !values[suspect.index()].is_finite())?;
        let mut written = cause;
        while let Some(operand) = self.bad_operand(cause, &values) {
            cause = operand;
            if self.origins.contains_key(&cause) {
                written = cause;
            }
        }
        let &(part, excerpt) = self.origins.get(&written)?;
        let content = if part == Part::Cost { self.source.cost.as_deref()? } else { &self.source.text };
        let text = Text { part, content };
        let operands: Vec<f64> =
            self.graph.node(cause).operands().iter().map(|id| values[id.index()]).collect();
        let reason = match operands[..] {
            [x] => format!(", from the argument {x:?}"),
            [a, b] => format!(", from the operands {a:?} and {b:?}"),
            _ => String::new(),
        };
        Some(text.error(excerpt, format!("{} is {:?}{reason}", text.quote(excerpt), values[written.index()])))
    }

    fn bad_operand(&self, id: Id, values: &[f64]) -> Option<Id> {
        let is_bad = |id: &Id| !values[id.index()].is_finite();
        match self.graph.node(id) {
            Node::Choice([condition, this, that]) => {
                let chosen = if values[condition.index()] != 0.0 { this } else { that };
                [condition, chosen].into_iter().find(is_bad)
            }
            node => node.operands().iter().copied().find(is_bad),
        }
    }
}
