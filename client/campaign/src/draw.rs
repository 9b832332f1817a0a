//! Random numbers that depend only on the seed, the run and what they are for.
//!
//! They are hashes and not a library's stream, so that a run is the same in every release, and so that a new range in a
//! file leaves the draws of the others as they were.

use fbrs_files::Variable;

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
fn mix(state: u64) -> u64 {
    let mut z = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}

/// A hash from which others are derived.
#[derive(Clone, Copy)]
pub(crate) struct Key(pub u64);

impl Key {
    pub fn of_run(seed: u64, run: u64) -> Self {
        Self(seed).with(run)
    }

    pub fn with(self, number: u64) -> Self {
        Self(mix(mix(self.0) ^ number))
    }

    pub fn with_text(self, text: &str) -> Self {
        text.bytes().fold(self, |key, byte| key.with(byte.into()))
    }

    /// From 0 up to, but not including, 1.
    pub fn share(self) -> f64 {
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// The width of a range, in which each whole number takes up 1.
pub(crate) fn width(variable: &Variable) -> f64 {
    variable.high - variable.low + f64::from(variable.is_whole)
}

/// The value at this share of a range.
pub(crate) fn value_at(variable: &Variable, share: f64) -> f64 {
    let value = variable.low + share * width(variable);
    let value = if variable.is_whole { value.floor() } else { value };
    value.min(variable.high)
}

/// Each is uniform, and independent of the others.
pub(crate) fn values(variables: &[Variable], key: Key) -> Vec<f64> {
    variables.iter().map(|variable| value_at(variable, key.with_text(&variable.name).share())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mix_gives_the_published_sequence() {
        assert_eq!(mix(1_234_567), 6_457_827_717_110_365_317);
    }

    #[test]
    fn pairs_of_draws_fill_the_square_evenly() {
        let draw = |seed, run, name| Key::of_run(seed, run).with_text(name).share();
        let pairs: [&dyn Fn(u64) -> [f64; 2]; 3] = [
            &|run| [draw(0, run, "x1"), draw(0, run, "x2")],
            &|run| [draw(0, run, "gain"), draw(0, run + 1, "gain")],
            &|run| [draw(0, run, "gain"), draw(1, run, "gain")],
        ];
        for pair in pairs {
            let mut cells = [0.0f64; 100];
            for run in 0..20_000 {
                let [across, up] = pair(run).map(|share| (10.0 * share) as usize);
                cells[10 * up + across] += 1.0;
            }
            let chi_squared: f64 = cells.iter().map(|count| (count - 200.0).powi(2) / 200.0).sum();
            // With 99 degrees of freedom, 1 in 1000 is beyond either end.
            assert!((61.0..148.0).contains(&chi_squared), "{chi_squared}");
        }
    }
}
