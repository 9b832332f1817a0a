//! The results as tables.

use super::contenders::Contender;
use super::score::Score;
use crate::statistics::mean;
use crate::table::{Table, row};

/// A contender's score for each seed, on each engine.
pub struct Results {
    pub contender: Contender,
    /// The engine that it was tuned on.
    pub same_errors: Vec<Score>,
    pub opposite_errors: Vec<Score>,
    pub no_errors: Vec<Score>,
}

impl Results {
    /// Over the runs with model error.
    fn figures(&self, figure: fn(&Score) -> f64) -> Vec<f64> {
        self.same_errors.iter().chain(&self.opposite_errors).map(figure).collect()
    }

    fn mean(&self, figure: fn(&Score) -> f64) -> f64 {
        mean(&self.figures(figure))
    }

    fn worst(&self, figure: fn(&Score) -> f64) -> f64 {
        self.figures(figure).into_iter().fold(0.0, f64::max)
    }
}

pub fn control(results: &[Results]) -> Table {
    let mut table = Table::new(
        "The scoring drive with model error of either sign: means of the runs, the worst depths, and all fallbacks",
        &[
            "Controller",
            "Cost",
            "RMS x_egr, points",
            "RMS p_i, kPa",
            "Past smoke limit, s",
            "Depth, lambda",
            "Past turbo limit, s",
            "Depth, rpm",
            "EGR travel, %",
            "VGT travel, %",
            "Fallbacks",
        ],
    );
    for result in results {
        table.rows.push(row![
            result.contender.name,
            result.mean(|score| score.cost.total()),
            result.mean(|score| score.mean_square_errors[0]).sqrt() * 100.0,
            result.mean(|score| score.mean_square_errors[1]).sqrt() / 1000.0,
            result.mean(|score| score.smoke.seconds),
            result.worst(|score| score.smoke.deepest),
            result.mean(|score| score.turbo.seconds),
            result.worst(|score| score.turbo.deepest),
            result.mean(|score| score.travel[0]),
            result.mean(|score| score.travel[1]),
            result.figures(|score| score.fallbacks.into()).iter().sum::<f64>() as u32,
        ]);
    }
    table
}

pub fn costs(results: &[Results]) -> Table {
    let mut table = Table::new(
        "That cost by its parts, and the whole cost by engine",
        &[
            "Controller",
            "Tracking",
            "Limits",
            "Inputs",
            "Moves",
            "Errors as in tuning",
            "Opposite errors",
            "No errors",
        ],
    );
    let mean_cost =
        |scores: &[Score]| mean(&scores.iter().map(|score| score.cost.total()).collect::<Vec<_>>());
    for result in results {
        table.rows.push(row![
            result.contender.name,
            result.mean(|score| score.cost.tracking),
            result.mean(|score| score.cost.limits),
            result.mean(|score| score.cost.inputs),
            result.mean(|score| score.cost.moves),
            mean_cost(&result.same_errors),
            mean_cost(&result.opposite_errors),
            mean_cost(&result.no_errors),
        ]);
    }
    table
}

pub fn tunings(results: &[Results]) -> Table {
    let mut table = Table::new("The tuning drive", &["Controller", "Cost", "Trials", "Found"]);
    for Results { contender, .. } in results {
        let found = &contender.found;
        let knobs = contender.knobs.iter().zip(&found.values);
        let values: Vec<_> = knobs.map(|(knob, value)| format!("{} {value:.4}", knob.name)).collect();
        table.rows.push(row![contender.name, found.cost, found.tried.len(), values.join(", ")]);
    }
    table
}
