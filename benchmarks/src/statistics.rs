//! Timing, and the figures that are made of times.

use std::time::{Duration, Instant};

pub fn microseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e6
}

/// What `work` returns, and the microseconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    let result = work();
    (result, microseconds(started.elapsed()))
}

/// By the nearest rank. NaN if there are no values.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = ((share * sorted.len() as f64).ceil() as usize).max(1);
    sorted.get(rank - 1).copied().unwrap_or(f64::NAN)
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(feature = "peers")]
pub fn geometric_mean(values: &[f64]) -> f64 {
    let logarithms: Vec<_> = values.iter().map(|value| value.ln()).collect();
    mean(&logarithms).exp()
}

/// Each item's median over the passes.
pub fn medians(passes: &[Vec<f64>]) -> Vec<f64> {
    let items = passes.iter().map(Vec::len).min().unwrap_or(0);
    (0..items).map(|k| quantile(&passes.iter().map(|pass| pass[k]).collect::<Vec<_>>(), 0.5)).collect()
}
