//! The numbers of a QP in either formulation, without a solver.

use super::block::{Block, blocks};
use super::condensed::{self, Condenser};
use super::layout::Layout;
use super::matrices;
use super::parameters::{Parameters, SoftTerms};
use super::rows::{Places, PricedRow, SoftRow};
use super::stagewise::{self, Scatter};
use super::vectors::StageTerms;
use super::weights::Weights;
use crate::model::Prediction;
use crate::{Design, Error};
use fbrs_solver::{Price, Problem};

pub(crate) struct Builder {
    pub layout: Layout,
    pub problem: Problem,
    /// The index of each stage's first free variable.
    pub(super) stage_starts: Vec<usize>,
    pub soft_rows: Vec<SoftRow>,
    pub(super) priced_rows: Vec<PricedRow>,
    blocks: Vec<Block>,
    terms: StageTerms,
    form: Form,
}

enum Form {
    Condensed(Condenser),
    Stagewise(Scatter),
}

impl Builder {
    pub fn new(
        design: &Design,
        layout: Layout,
        prediction: &Prediction,
        riccati: bool,
    ) -> Result<Self, Error> {
        let mut blocks = blocks(design, &layout);
        let mut problem;
        let form;
        if riccati {
            matrices::fill(
                design,
                &layout,
                &Weights::pattern(design, &layout),
                &prediction.pattern(),
                &mut blocks,
            );
            let (scatter, sparse) = Scatter::new(&layout, &blocks).map_err(unusable)?;
            problem = sparse;
            form = Form::Stagewise(scatter);
        } else {
            problem = condensed::blank_problem(&layout).map_err(unusable)?;
            form = Form::Condensed(Condenser::new(&layout, &prediction.lags));
        }
        let Places { stage_starts, soft_rows, priced_rows } = Places::new(design, &layout, riccati);
        if !soft_rows.is_empty() {
            problem.row_prices = vec![Price::HARD; problem.row_lower.len()];
        }
        let terms = StageTerms::new(design.sizes());
        Ok(Self { layout, problem, stage_starts, soft_rows, priced_rows, blocks, terms, form })
    }

    pub fn is_stagewise(&self) -> bool {
        matches!(self.form, Form::Stagewise(_))
    }

    pub fn set_matrices(&mut self, design: &Design, weights: &Weights, prediction: &Prediction) {
        matrices::fill(design, &self.layout, weights, prediction, &mut self.blocks);
        match &mut self.form {
            Form::Condensed(condenser) => {
                condenser.write_matrices(&self.layout, &self.blocks, &mut self.problem)
            }
            Form::Stagewise(scatter) => scatter.write_matrices(&self.blocks, &mut self.problem),
        }
    }

    /// `prices` has one for each output and then each mixed row.
    pub fn set_prices(&mut self, prices: &[Price]) {
        for row in &self.soft_rows {
            self.problem.row_prices[row.index] = row.price(prices);
        }
    }

    pub fn set_vectors(&mut self, parameters: &mut Parameters<'_>, soft: SoftTerms<'_>) {
        self.terms.fill(&self.layout, parameters, soft, &mut self.blocks);
        match &self.form {
            Form::Condensed(condenser) => {
                condenser.write_vectors(&self.layout, &mut self.blocks, &mut self.problem)
            }
            Form::Stagewise(_) => stagewise::write_vectors(&self.layout, &mut self.blocks, &mut self.problem),
        }
    }
}

pub(crate) fn unusable(error: fbrs_solver::Error) -> Error {
    Error::value("model", format!("gives a QP that cannot be used: {error}"))
}
