//! How one output follows its reference: its error, overshoot and settling time.
//!
//! The run is cut into legs, one for each value of the reference. A controller with a preview leaves one value before the
//! next has come, so a leg ends as soon as the next is in view.

/// The default band, as a share of the largest step or error.
const BAND: f64 = 0.02;
/// An output that only rounding moves has settled.
const ROUNDING: f64 = 1e-9;
/// A smaller step than this share of the largest counts as that large. A start that happens to be near the reference
/// would otherwise overshoot by thousands of percent.
const LEAST_STEP: f64 = 0.1;

struct Leg {
    reference: f64,
    /// From where the output set out to the reference.
    size: f64,
    /// 1 if the output came from below, -1 from above, and 0 if it was there.
    direction: f64,
    periods: u64,
    /// The periods until the last that was outside the band.
    settling: u64,
}

#[derive(Default)]
pub(crate) struct Response {
    /// In the output's unit.
    band: Option<f64>,
    leg: Option<Leg>,
    /// The output when the last leg ended.
    set_out_from: Option<f64>,
    last_reference: Option<f64>,
    largest_step: f64,
    squared_errors: f64,
    periods: u64,
    longest_settling: u64,
    pub largest_error: f64,
    pub last_error: f64,
    pub overshoot: f64,
    pub overshoot_percent: f64,
}

/// Whether a preview, of one period after another, has a later reference for this output that differs.
pub(crate) fn is_about_to_change(present: &[f64], preview: &[f64], output: usize) -> bool {
    preview.chunks(present.len()).any(|later| later[output] != present[output])
}

fn side(value: f64, reference: f64) -> f64 {
    if value == reference { 0.0 } else { (reference - value).signum() }
}

/// With a preview the output may be past the reference by the time that this changes. But where it set out from tells its
/// way only if no other value came between.
fn direction(reference: f64, last_reference: f64, set_out_from: f64, output: f64) -> f64 {
    let of_change = side(last_reference, reference);
    if of_change == side(set_out_from, reference) { of_change } else { side(output, reference) }
}

impl Response {
    /// `largest_step` is that of the reference. The way from the start may prove larger.
    pub fn new(band: Option<f64>, largest_step: f64) -> Self {
        Self { band, largest_step, ..Self::default() }
    }

    /// `is_about_to_change` says whether the controller is shown another reference for a later period.
    pub fn add(&mut self, output: f64, reference: f64, is_about_to_change: bool) {
        let error = output - reference;
        self.squared_errors += error * error;
        self.periods += 1;
        self.last_error = error.abs();
        self.largest_error = self.largest_error.max(self.last_error);
        let last_reference = self.last_reference.replace(reference).unwrap_or(reference);

        if is_about_to_change || self.leg.as_ref().is_some_and(|leg| leg.reference != reference) {
            self.leg = None;
            self.set_out_from.get_or_insert(output);
        }
        if is_about_to_change {
            return;
        }
        let set_out_from = self.set_out_from.take().unwrap_or(output);
        let leg = self.leg.get_or_insert_with(|| Leg {
            reference,
            size: (reference - set_out_from).abs().max(error.abs()),
            direction: direction(reference, last_reference, set_out_from, output),
            periods: 0,
            settling: 0,
        });
        leg.periods += 1;
        self.largest_step = self.largest_step.max(leg.size);

        let beyond = leg.direction * error;
        if beyond > 0.0 {
            self.overshoot = self.overshoot.max(beyond);
            let size = leg.size.max(LEAST_STEP * self.largest_step);
            self.overshoot_percent = self.overshoot_percent.max(100.0 * beyond / size);
        }
        let default_band =
            BAND * self.largest_step.max(self.largest_error) + ROUNDING * (1.0 + reference.abs());
        if error.abs() > self.band.unwrap_or(default_band) {
            leg.settling = leg.periods;
            self.longest_settling = self.longest_settling.max(leg.settling);
        }
    }

    pub fn rms_error(&self) -> f64 {
        (self.squared_errors / self.periods.max(1) as f64).sqrt()
    }

    /// In periods. It is infinite if the run has ended outside the band, since it might never have settled.
    pub fn settling(&self) -> f64 {
        match &self.leg {
            Some(leg) if leg.settling == leg.periods => f64::INFINITY,
            _ => self.longest_settling as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn response_to(references: &[f64], outputs: &[f64], ahead: usize) -> Response {
        let mut response = Response::new(None, 0.0);
        for (k, (&reference, &output)) in references.iter().zip(outputs).enumerate() {
            let mut shown = references[k..].iter().take(ahead + 1);
            response.add(output, reference, shown.any(|&later| later != reference));
        }
        response
    }

    #[test]
    fn a_second_order_step_has_the_textbook_figures() {
        let damping: f64 = 0.5;
        let frequency = (1.0 - damping * damping).sqrt();
        for size in [3.0, -0.002] {
            let mut response = Response::new(None, 0.0);
            for time in (0..20_000).map(|k| f64::from(k) * 1e-3) {
                let swing = (frequency * time).cos() + damping / frequency * (frequency * time).sin();
                response.add(7.0 + size * (1.0 - (-damping * time).exp() * swing), 7.0 + size, false);
            }
            let overshoot = (-std::f64::consts::PI * damping / frequency).exp();
            assert!((response.overshoot_percent - 100.0 * overshoot).abs() < 1e-3);
            assert!((response.overshoot - overshoot * size.abs()).abs() < 1e-5 * size.abs());
            assert!((response.settling() - 8076.0).abs() < 2.0, "{}", response.settling());
            // The integral of the squared error is (1 + 4ζ²)/4ζ, which is 1.
            assert!((response.rms_error() / size.abs() - 0.05f64.sqrt()).abs() < 1e-3);
        }
    }

    #[test]
    fn leaving_early_for_a_previewed_step_is_no_overshoot() {
        let references = [1.0, 1.0, 1.0, 1.0, 1.0, 5.0, 5.0, 5.0, 5.0];
        let outputs = [0.0, 1.0, 1.0, 1.0, 3.0, 4.5, 5.4, 5.0, 5.0];
        let response = response_to(&references, &outputs, 2);
        assert!((response.overshoot_percent - 10.0).abs() < 1e-9);
        assert_eq!(response.settling(), 2.0);
        assert_eq!(response_to(&references, &outputs, 0).overshoot, 2.0);
    }

    #[test]
    fn overshoot_counts_though_a_preview_has_brought_it_before_the_step() {
        let references = [1.0, 1.0, 1.0, 1.0, 5.0, 5.0, 5.0];
        assert_eq!(response_to(&references, &[1.0, 1.0, 1.0, 3.0, 6.0, 5.4, 5.0], 2).overshoot, 1.0);
        // Coming down to 3 from a pulse that was in view too is none.
        let references = [1.0, 1.0, 1.0, 9.0, 3.0, 3.0, 3.0];
        assert_eq!(response_to(&references, &[1.0, 1.0, 4.0, 8.0, 6.0, 3.5, 3.0], 2).overshoot, 0.0);
    }

    #[test]
    fn a_start_beside_the_reference_is_judged_by_the_step_that_comes_later() {
        let mut response = Response::new(None, 4.0);
        for output in [-1e-6, 0.01, -0.01] {
            response.add(output, 0.0, false);
        }
        assert!((response.overshoot_percent - 2.5).abs() < 1e-9);
        assert_eq!(response.settling(), 0.0);
    }

    #[test]
    fn a_run_that_ends_outside_the_band_has_not_settled() {
        assert_eq!(response_to(&[1.0; 3], &[0.0, 1.0, 0.9], 0).settling(), f64::INFINITY);
        // One that starts at its reference has no step, and can still run away.
        assert_eq!(response_to(&[1.0; 3], &[1.0, 1.1, 9.0], 0).settling(), f64::INFINITY);
        assert_eq!(response_to(&[1.0; 4], &[1.0, 2.0, 1.1, 1.01], 0).settling(), 3.0);
    }
}
