//! Gaussian noise.

use fastrand::Rng;

/// A standard normal number, by the Box-Muller method.
fn normal(rng: &mut Rng) -> f64 {
    let radius = (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
    let angle = std::f64::consts::TAU * rng.f64();
    radius * angle.cos()
}

/// Adds noise to each value that has a standard deviation.
pub(crate) fn add_noise(values: &mut [f64], deviations: &[f64], rng: &mut Rng) {
    for (value, deviation) in values.iter_mut().zip(deviations) {
        *value += deviation * normal(rng);
    }
}
