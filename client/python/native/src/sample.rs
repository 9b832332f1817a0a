//! The parts of a sample that most steps leave out. The package has checked their shapes.

use fbrs_client::{Sample, Varied, contract};
use fbrs_control::message::tuning;
use pyo3::prelude::*;
use std::collections::BTreeMap;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Model {
    a: Vec<f64>,
    b: Vec<f64>,
    offset: Vec<f64>,
    continuous: bool,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Extras {
    input_reference: Vec<f64>,
    missing: Vec<u32>,
    previews: BTreeMap<String, Vec<f64>>,
    /// The rows of each weight and limit, under its key.
    change: Option<BTreeMap<String, Vec<Vec<f64>>>>,
    model: Option<Model>,
    insight: bool,
}

fn matrix(rows: &[Vec<f64>]) -> contract::Matrix {
    let cols = rows.first().map_or(0, Vec::len);
    contract::Matrix { rows: rows.len() as u32, cols: cols as u32, values: rows.concat() }
}

impl Extras {
    pub fn add_to(self, sample: Sample) -> Sample {
        let mut sample = sample.input_reference(&self.input_reference).missing(&self.missing);
        for (name, values) in &self.previews {
            if let Some(varied) = Varied::named(name) {
                sample = sample.preview(varied, values);
            }
        }
        if self.insight {
            sample = sample.insight();
        }
        if let Some(change) = self.change {
            let values = change.into_iter().map(|(key, rows)| (key, matrix(&rows))).collect();
            sample = sample.change(tuning::pack(values).into());
        }
        match self.model {
            Some(model) if model.continuous => sample.continuous_model(&model.a, &model.b, &model.offset),
            Some(model) => sample.discrete_model(&model.a, &model.b, &model.offset),
            None => sample,
        }
    }
}
