//! Whether two spellings are of one unit. Nothing is converted.

/// As near as can be to one spelling: `N·m`, `N.m` and `Nm` agree, as do `m/s²` and `m/s2`, and `°C` and `degC`.
fn plain(unit: &str) -> String {
    let spelt = unit.replace('°', "deg").replace('²', "2").replace('³', "3").replace(['µ', 'μ'], "u");
    spelt.replace([' ', '.', '*', '·', '^', '(', ')'], "")
}

/// A signal with no unit agrees with any.
pub(crate) fn agree(one: &str, other: &str) -> bool {
    one.is_empty() || other.is_empty() || plain(one) == plain(other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_agree_and_scales_do_not() {
        for [one, other] in [["N·m", "N.m"], ["Nm", "N*m"], ["m/s²", "m/s^2"], ["°C", "degC"], ["", "K"]] {
            assert!(agree(one, other), "{one} {other}");
        }
        for [one, other] in [["°C", "K"], ["mm", "m"], ["mW", "MW"], ["rad/s", "rpm"]] {
            assert!(!agree(one, other), "{one} {other}");
        }
    }
}
