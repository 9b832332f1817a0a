//! Where the rows that can give way, and each stage's variables, lie in a QP.

use super::layout::Layout;
use crate::Design;
use fbrs_solver::Price;

/// A row of a soft limit.
#[derive(Clone, Copy)]
pub(crate) struct SoftRow {
    /// Among the QP's rows.
    pub index: usize,
    /// Among the outputs and then the mixed rows.
    pub signal: usize,
    /// The factor on its stage's weights.
    scale: f64,
}

impl SoftRow {
    /// Of stage `k`. Like the outputs, it answers for the stage that ends there.
    pub fn new(design: &Design, k: usize, index: usize, signal: usize) -> Self {
        Self { index, signal, scale: design.weight_scale(k.saturating_sub(1)) }
    }

    /// `prices` has one for each signal.
    #[inline]
    pub fn price(&self, prices: &[Price]) -> Price {
        let price = prices[self.signal];
        Price::new(self.scale * price.linear, self.scale * price.quadratic)
    }
}

/// A row of a limit that names a slack.
pub(crate) struct PricedRow {
    pub index: usize,
    /// The slack's index among the QP's variables, and its entry in the row.
    pub slack: usize,
    pub coefficient: f64,
}

#[derive(Default)]
pub(super) struct Places {
    /// The index of each stage's first free variable.
    pub stage_starts: Vec<usize>,
    pub soft_rows: Vec<SoftRow>,
    pub priced_rows: Vec<PricedRow>,
}

impl Places {
    /// `with_states` says that the states after the first stage's are variables, each with a row for its dynamics.
    pub fn new(design: &Design, layout: &Layout, with_states: bool) -> Self {
        let mut places = Self::default();
        let mut index =
            if with_states { layout.stages[1..].iter().map(|stage| stage.states).sum() } else { 0 };
        let mut first = 0;
        for (k, stage) in layout.stages.iter().enumerate() {
            places.stage_starts.push(first);
            for row in &stage.rows {
                if let Some(signal) = row.soft {
                    places.soft_rows.push(SoftRow::new(design, k, index, signal));
                }
                if let Some(term) = row.slack {
                    // A shared slack is chosen in the first stage.
                    let slack = match layout.stages[0].place(stage.roles[term.place]) {
                        Some(place) if term.place < stage.states => place - layout.stages[0].states,
                        _ => first + term.place - stage.states,
                    };
                    places.priced_rows.push(PricedRow { index, slack, coefficient: term.coefficient });
                }
                index += 1;
            }
            first += if with_states && k > 0 { stage.width() } else { stage.free() };
        }
        places
    }
}
