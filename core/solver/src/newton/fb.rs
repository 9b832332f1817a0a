//! The smoothed Fischer-Burmeister function φ(v, y) = v + y − √(v² + y² + ε²).
//!
//! It is zero exactly where v ≥ 0, y ≥ 0 and 2vy = ε². At ε = 0 that is complementarity.

/// φ, and its derivatives γ = ∂φ/∂y and μ = ∂φ/∂v.
pub(super) struct Linearised {
    pub phi: f64,
    pub gamma: f64,
    pub mu: f64,
}

#[inline]
pub(super) fn phi(v: f64, y: f64, eps: f64) -> f64 {
    let sum = v + y;
    let root = (v * v + y * y + eps * eps).sqrt();
    // The plain form cancels near its zeros.
    if sum > 0.0 { (2.0 * v * y - eps * eps) / (sum + root) } else { sum - root }
}

/// The slopes at smoothing `eps`, with the value at smoothing `target`.
#[inline]
pub(super) fn linearise(v: f64, y: f64, eps: f64, target: f64) -> Linearised {
    let root = (v * v + y * y + eps * eps).sqrt();
    if root == 0.0 {
        // Any element of the generalised gradient will do at the kink.
        let slope = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
        return Linearised { phi: 0.0, gamma: slope, mu: slope };
    }
    // 1 − a/root, which cancels for a large positive a.
    let slope =
        |a: f64, b: f64| if a > 0.0 { (b * b + eps * eps) / (root * (root + a)) } else { 1.0 - a / root };
    Linearised { phi: phi(v, y, target), gamma: slope(y, v), mu: slope(v, y) }
}

/// The limit of the linearisation as the iterate settles on a side: y = 0 if `active`, otherwise v = 0.
#[inline]
pub(super) fn limiting(v: f64, y: f64, active: bool) -> Linearised {
    if active {
        Linearised { phi: y, gamma: 1.0, mu: 0.0 }
    } else {
        Linearised { phi: v, gamma: 0.0, mu: 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_match_differences_and_zeros_keep_their_digits() {
        for (v, y) in [(0.3, 2.0), (-1.0, 0.5), (4.0, -3.0), (-2.0, -2.0)] {
            let at = linearise(v, y, 0.1, 0.1);
            assert!((at.gamma - (phi(v, y + 1e-6, 0.1) - phi(v, y - 1e-6, 0.1)) / 2e-6).abs() < 1e-8);
            assert!((at.mu - (phi(v + 1e-6, y, 0.1) - phi(v - 1e-6, y, 0.1)) / 2e-6).abs() < 1e-8);
        }
        assert!((phi(1e12, -1e-9, 0.0) + 1e-9).abs() < 1e-20);
    }
}
