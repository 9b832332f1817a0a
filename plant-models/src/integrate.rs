//! Fixed-step integration.

/// A span that is a whole number of steps, but for this much rounding, gets no extra step.
const ROUNDING: f64 = 1e-6;

/// Classical Runge-Kutta in equal steps of at most `longest`. `limit` puts every stage back in range.
pub(crate) fn rk4<const N: usize>(
    x: &mut [f64; N],
    seconds: f64,
    longest: f64,
    rates: impl Fn(&[f64; N]) -> [f64; N],
    limit: impl Fn([f64; N]) -> [f64; N],
) {
    let steps = (seconds / longest - ROUNDING).ceil().max(1.0);
    let h = seconds / steps;
    for _ in 0..steps as u64 {
        let along = |slope: &[f64; N], time: f64| limit(std::array::from_fn(|i| x[i] + time * slope[i]));
        let k1 = rates(x);
        let k2 = rates(&along(&k1, h / 2.0));
        let k3 = rates(&along(&k2, h / 2.0));
        let k4 = rates(&along(&k3, h));
        *x = along(&std::array::from_fn(|i| k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]), h / 6.0);
    }
}
