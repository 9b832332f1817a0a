//! How high the chance of failure may be, given the runs that were seen: Clopper and Pearson's one-sided bound.

/// The bound is wrong in at most this share of campaigns.
const DOUBT: f64 = 0.05;
const BISECTIONS: usize = 50;

/// The chance of at most `failed` failures.
fn binomial_tail(failed: u64, runs: u64, chance: f64) -> f64 {
    let log_odds = (chance / (1.0 - chance)).ln();
    let mut log_term = runs as f64 * (-chance).ln_1p();
    let mut sum = log_term.exp();
    for k in 1..=failed {
        log_term += log_odds + ((runs - k + 1) as f64 / k as f64).ln();
        sum += log_term.exp();
    }
    sum
}

/// With 95 % confidence.
pub(crate) fn failure_chance_at_most(failed: u64, runs: u64) -> f64 {
    if failed == runs {
        return 1.0;
    }
    let mut low = failed as f64 / runs as f64;
    let mut high = 1.0;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        if binomial_tail(failed, runs, middle) > DOUBT {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_has_the_closed_forms_at_both_ends() {
        for runs in [2, 59, 1000, 100_000] {
            let root = |share: f64| share.powf(1.0 / runs as f64);
            assert!((failure_chance_at_most(0, runs) - (1.0 - root(0.05))).abs() < 1e-9);
            assert!((failure_chance_at_most(runs - 1, runs) - root(0.95)).abs() < 1e-9);
        }
        assert_eq!(failure_chance_at_most(0, 0), 1.0);
    }
}
