//! The numbers of a QP in either formulation, without a solver.

use super::block::{Block, blocks};
use super::condensed::{self, Condenser};
use super::layout::Layout;
use super::matrices;
use super::stagewise::{self, Scatter};
use super::vectors::{Parameters, StageTerms};
use super::weights::Weights;
use crate::model::Prediction;
use crate::{Design, Error};
use fbrs_solver::Problem;

pub(crate) struct Builder {
    pub layout: Layout,
    pub problem: Problem,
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
        let problem;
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
            form = Form::Condensed(Condenser::new(&layout));
        }
        Ok(Self { layout, problem, blocks, terms: StageTerms::new(design.sizes()), form })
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

    pub fn set_vectors(&mut self, parameters: &mut Parameters<'_>) {
        self.terms.fill(&self.layout, parameters, &mut self.blocks);
        match self.form {
            Form::Condensed(_) => condensed::write_vectors(&self.layout, &mut self.blocks, &mut self.problem),
            Form::Stagewise(_) => stagewise::write_vectors(&self.layout, &mut self.blocks, &mut self.problem),
        }
    }
}

pub(super) fn unusable(error: fbrs_solver::Error) -> Error {
    Error::value("model", format!("gives a QP that cannot be used: {error}"))
}
