//! The edges of the histograms.
//!
//! Prometheus puts a quantile anywhere inside its bucket, so it is only as good as the bucket is narrow. The coarse edges
//! are those of release 0.1.0, which queries may name.

use std::ops::RangeInclusive;

/// The most by which an edge is above the one before, where the edges are fine.
const MOST_RATIO: f64 = 1.1;

/// Splits each bucket that lies inside `fine` into equal ratios.
fn refined(coarse: &[f64], fine: RangeInclusive<f64>) -> Vec<f64> {
    let mut edges = vec![coarse[0]];
    for pair in coarse.windows(2) {
        if fine.contains(&pair[0]) && fine.contains(&pair[1]) {
            let ratio = pair[1] / pair[0];
            let parts = ratio.log(MOST_RATIO).ceil();
            for part in 1..parts as u32 {
                let edge = pair[0] * ratio.powf(f64::from(part) / parts);
                // Three digits, since each is printed in a label.
                edges.push(format!("{edge:.2e}").parse().unwrap_or(edge));
            }
        }
        edges.push(pair[1]);
    }
    edges
}

/// In seconds: fine from 1 µs to 1 s, and then six to a decade up to 80 s.
pub(super) fn times() -> Vec<f64> {
    let mut coarse = Vec::new();
    for decade in 0..8 {
        for tenths in [10, 15, 20, 30, 50, 80] {
            // Whole numbers until the last division, so that each edge prints as it is written.
            coarse.push(f64::from(tenths) * 10f64.powi(decade) / 1e7);
        }
    }
    refined(&coarse, 1e-6..=1.0)
}

/// Of a budget.
pub(super) fn shares() -> Vec<f64> {
    let coarse = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1.0, 2.0, 10.0];
    refined(&coarse, 0.001..=2.0)
}

pub(super) fn iterations() -> Vec<f64> {
    let coarse = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 1024].map(f64::from);
    let mut edges: Vec<_> = refined(&coarse, 1.0..=1024.0).into_iter().map(f64::round).collect();
    edges.dedup();
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_value_is_more_than_a_tenth_below_the_top_of_its_bucket() {
        for (edges, top) in [(times(), 1.0), (shares(), 2.0)] {
            for pair in edges.windows(2).filter(|pair| pair[1] <= top) {
                assert!(pair[0] < pair[1] && pair[1] <= 1.1 * pair[0], "{pair:?}");
            }
        }
        for pair in iterations().windows(2) {
            assert!(pair[1] <= 1.1 * (pair[0] + 1.0), "{pair:?}");
        }
    }
}
