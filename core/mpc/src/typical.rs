//! Stand-ins for what varies. The QP's layout, the targets and the prices of soft limits need one value for each signal.
//!
//! That is the tuning's constant. Where it has none, or one far too small, it is the extreme of the values that vary.

use crate::range::Range;
use crate::tuning::Tuned;
use crate::varying::Previews;
use crate::{Design, Error, Tuning, Varied};

/// A weight or a price may be this many times its stand-in, which leaves a firm limit's price well above it.
const MOST_GROWTH: f64 = 16.0;

impl Tuned {
    /// That of a design which has been completed.
    pub fn new(design: &Design) -> Result<Self, Error> {
        let mut tuned = Self::checked(design.tuning.clone(), design.sizes())?;
        tuned.previews = Previews::new(&design.courses, design.sizes().nu);
        tuned.cover(design);
        Ok(tuned)
    }

    pub fn changed(&self, change: &Tuning, design: &Design) -> Result<Self, Error> {
        let mut tuned = self.overlaid(change, design.sizes())?;
        tuned.previews.clone_from(&self.previews);
        tuned.cover(design);
        Ok(tuned)
    }

    /// Takes in the design's courses and terminal weight, and the previews in hand.
    pub fn cover(&mut self, design: &Design) {
        for (&varied, course) in &design.courses.by_kind {
            self.cover_series(design, varied, &course.rows().concat());
        }
        for &varied in Varied::ALL {
            let series = self.previews.series(varied).to_vec();
            self.cover_series(design, varied, &series);
        }
        if let Some(terminal) = &design.terminal_weight {
            for i in 0..terminal.nrows() {
                if self.output_weight[(i, i)] == 0.0 {
                    self.output_weight[(i, i)] = terminal[(i, i)];
                }
            }
        }
        self.has_costs = self.input_cost.iter().chain(&self.output_cost).any(|&cost| cost != 0.0);
    }

    /// Whether the stand-ins serve for the previews in hand.
    pub fn covers_previews(&mut self, design: &Design) -> bool {
        for &varied in Varied::ALL {
            if self.previews.series(varied).is_empty() {
                continue;
            }
            let width = varied.width(design.sizes());
            for i in 0..width {
                let extreme = extreme(varied, self.previews.series(varied), i, width);
                if self.stand_in(varied, i).is_some_and(|own| is_outgrown(varied, *own, extreme)) {
                    return false;
                }
            }
        }
        true
    }

    fn cover_series(&mut self, design: &Design, varied: Varied, series: &[f64]) {
        let width = varied.width(design.sizes());
        for i in 0..width {
            let extreme = extreme(varied, series, i, width);
            if let Some(own) = self.stand_in(varied, i).filter(|own| is_outgrown(varied, **own, extreme)) {
                *own = extreme;
            }
        }
        put_in_order(&mut self.output);
        put_in_order(&mut self.rows);
    }

    /// Input limits are bounds, which every QP has, so they need none.
    fn stand_in(&mut self, varied: Varied, i: usize) -> Option<&mut f64> {
        Some(match varied {
            Varied::OutputMin => &mut self.output.min[i],
            Varied::OutputMax => &mut self.output.max[i],
            Varied::RowMin => &mut self.rows.min[i],
            Varied::RowMax => &mut self.rows.max[i],
            Varied::OutputWeight => &mut self.output_weight[(i, i)],
            Varied::InputWeight => &mut self.input_weight[(i, i)],
            Varied::MoveWeight => &mut self.move_weight[(i, i)],
            Varied::InputCost => &mut self.input_cost[i],
            Varied::OutputCost => &mut self.output_cost[i],
            Varied::InputMin | Varied::InputMax | Varied::InputReference => return None,
        })
    }

    /// The tuning with the stand-ins in place of its constants.
    pub fn typical(&self) -> Tuning {
        Tuning {
            output_weight: Some(self.output_weight.clone()),
            input_weight: Some(self.input_weight.clone()),
            move_weight: Some(self.move_weight.clone()),
            output_min: Some(self.output.min.clone()),
            output_max: Some(self.output.max.clone()),
            row_min: Some(self.rows.min.clone()),
            row_max: Some(self.rows.max.clone()),
            input_cost: Some(self.input_cost.clone()),
            output_cost: Some(self.output_cost.clone()),
            ..self.completed.clone()
        }
    }

    /// The size of the smallest price that is not zero.
    pub fn least_cost(&self) -> Option<f64> {
        self.input_cost
            .iter()
            .chain(&self.output_cost)
            .map(|cost| cost.abs())
            .filter(|&cost| cost > 0.0)
            .reduce(f64::min)
    }

    /// The size of an output's limits, or else of its terminal ones.
    pub fn output_span(&self, i: usize) -> f64 {
        if self.output.is_limited(i) { self.output.working_span(i) } else { self.terminal.working_span(i) }
    }
}

/// Of signal `i`: its widest finite limit, or else its largest size. NaN if there is none.
fn extreme(varied: Varied, series: &[f64], i: usize, width: usize) -> f64 {
    let values = series.iter().copied().skip(i).step_by(width).filter(|value| value.is_finite());
    match varied.absent() {
        Some(f64::NEG_INFINITY) => values.fold(f64::NAN, f64::min),
        Some(_) => values.fold(f64::NAN, f64::max),
        None => values.map(f64::abs).fold(f64::NAN, f64::max),
    }
}

fn is_outgrown(varied: Varied, stand_in: f64, extreme: f64) -> bool {
    if varied.absent().is_some() {
        return stand_in.is_infinite() && extreme.is_finite();
    }
    extreme > MOST_GROWTH * stand_in.abs()
}

/// One side's stand-in can lie beyond the other side's constant.
fn put_in_order(range: &mut Range) {
    for (min, max) in range.min.iter_mut().zip(&mut range.max) {
        if *min > *max {
            std::mem::swap(min, max);
        }
    }
}
