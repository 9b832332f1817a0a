//! The Wahlström-Eriksson mean-value model, in its own symbols. Each W is a mass flow in kg/s.
//!
//! The state is (p_i, p_x, O_i, O_x, w, e1, e2, v), the input (u_egr, u_vgt), the disturbance (n, d).

use super::parameters::*;
use crate::Real;
use std::f64::consts::PI;

// At a tie these keep x, and so its slope: a shut EGR valve must still look as if it could open.
fn max<T: Real>(x: T, floor: f64) -> T {
    if x.re() < floor { T::from(floor) } else { x }
}

fn min<T: Real>(x: T, cap: f64) -> T {
    if x.re() > cap { T::from(cap) } else { x }
}

/// max(0, x)^p, with the slope at zero taken from the left, where it is finite.
fn power<T: Real>(x: T, p: f64) -> T {
    match x.re() > 0.0 {
        true if p == 0.5 => x.sqrt(),
        true => x.powf(p),
        false => T::from(0.0),
    }
}

fn one_minus<T: Real>(x: T) -> T {
    -x + 1.0
}

/// Flows, powers and temperatures at one instant.
#[allow(missing_docs)]
pub struct Flows<T> {
    pub lambda_O: T,
    pub x_egr: T,
    /// Turbo speed, rpm.
    pub n_t: T,
    /// Torque, N m.
    pub M_e: T,
    pub W_c: T,
    pub W_egr: T,
    pub W_t: T,
    pub T_x: T,
    W_in: T,
    W_out: T,
    O_out: T,
    /// Turbine power less compressor power, W.
    P: T,
}

/// The exact fixed point of the published loop for the residual gas, without its negligible constant-volume burn.
fn exhaust_temperature<T: Real>(r_p: T, W_f: T, W_out: T) -> T {
    let kap = r_p * (eta_sc / r_c);
    let T_s = one_minus(min(kap, 0.95)).recip() * T_i;
    let T_g = T_s + W_f / W_out * (q_HV / (cp_a * r_c.powf(g_a - 1.0)));
    let compression = r_p.powf(1.0 / g_a);
    let x_res = compression * T_s / (T_g * r_c);
    let T_out = if kap.re() >= 0.95 {
        T::from(1500.0)
    } else {
        min(r_p / compression * one_minus(x_res) * T_g * eta_sc, 1500.0)
    };
    (T_out - T_a) * (W_out.recip() * (-h_w * PI * d_p * l_p * N_p / cp_x)).exp() + T_a
}

/// Flow and power.
fn turbine<T: Real>(p_x: T, w: T, v: T, T_x: T) -> (T, T) {
    let r_t = min(p_x.recip() * p_a, 0.9999);
    let f_v = max(power(one_minus(((v - v2) / v1).powi(2)), 0.5) * kg1 + kg2, 0.0);
    let W_t = f_v * p_x * (one_minus(r_t.powf(K_t)) / (T_x * R_x)).sqrt() * A_v;
    let h_t = T_x * one_minus(r_t.powf(1.0 - 1.0 / g_x)) * cp_x;
    let B = min(max(w * R_t / (h_t * 2.0).sqrt(), 0.0), 2.0 * B_opt);
    let k_m = if w.re() >= w_1 { power(w - w_0, km3) * km1 } else { max(w - w_0, 0.0) * (km2 / (w_1 - w_0)) };
    (W_t, W_t * h_t * min(max(-k_m * (B - B_opt).powi(2) + eta_tmax, 0.2), 1.0))
}

/// Flow and power.
fn compressor<T: Real>(p_i: T, w: T) -> (T, T) {
    let r_k = max(p_i / p_a, 1.0);
    let h_c = (r_k.powf(1.0 - 1.0 / g_a) - 1.0) * (cp_a * T_a);
    let psi = h_c * 2.0 / (w * R_c).powi(2);
    let head = max((w * a1 + a2) * w + a3, 0.0);
    let phi = power(one_minus(head * psi * psi) / max((w * b1 + b2) * w + b3, 0.1), 0.5);
    let W_c = max(w * phi * (p_a * PI * R_c.powi(3) / (R_a * T_a)), 1e-4);
    let (z1, z2) = (W_c - W_opt, power(r_k - 1.0, k_z) - z_opt);
    let eta_c = -(z1 * z1 * q11 + z1 * z2 * (2.0 * q12) + z2 * z2 * q22) + eta_cmax;
    (W_c, W_c * h_c / max(eta_c, 0.2))
}

/// Everything that follows from the state, the speed and the fuel.
#[inline]
pub fn flows<T: Real>(x: &[T], disturbance: &[T]) -> Flows<T> {
    let (p_i, p_x, O_i, w) = (x[0], x[1], x[2], x[4]);
    let (n, d) = (min(max(disturbance[0], 500.0), 2000.0), min(max(disturbance[1], 1.0), 250.0));
    let W_in = (p_i.sqrt() * kv1 + n.sqrt() * kv2 + kv3) * p_i * n * (V_d / (120.0 * R_a * T_i));
    let W_f = d * n * (1e-6 * N_cyl / 120.0);
    let (W_out, burnt) = (W_in + W_f, W_f * (AF_s * O_a));
    let lambda_O = W_in * O_i / burnt;
    let E_gross = d * min(lambda_O, 1.0) * (1e-6 * N_cyl * q_HV * eta_ig * (1.0 - r_c.powf(1.0 - g_c)));
    let E_fric = ((n / 1000.0 * kf1 + kf2) * n / 1000.0 + kf3) * (1e5 * V_d);
    let T_x = exhaust_temperature(p_x / p_i, W_f, W_out);

    let e = min(x[5] * K_e - x[6] * (K_e - 1.0), -ke2 / (2.0 * ke1));
    let r_e = min(max(p_i / p_x, r_opt), 1.0);
    let choking = one_minus((one_minus(r_e) / (1.0 - r_opt) - 1.0).powi(2));
    let W_egr = max((e * ke1 + ke2) * e, 0.0) * p_x * choking / (T_x * R_x).sqrt() * A_e;
    let ((W_t, P_t), (W_c, P_c)) = (turbine(p_x, w, x[7], T_x), compressor(p_i, w));
    Flows {
        lambda_O,
        x_egr: min(W_egr / (W_c + W_egr), 0.9),
        n_t: w * (30.0 / PI),
        M_e: (E_gross - (p_x - p_i) * V_d - E_fric) / (4.0 * PI),
        W_c,
        W_egr,
        W_t,
        T_x,
        W_in,
        W_out,
        O_out: max((W_in * O_i - burnt) / W_out, 0.0),
        P: P_t - P_c,
    }
}

/// dx/dt, for commands that have already passed their dead times.
pub fn rates<T: Real>(x: &[T], u: &[T], disturbance: &[T]) -> [T; 8] {
    let Flows { W_c, W_egr, W_t, T_x, W_in, W_out, O_out, P, .. } = flows(x, disturbance);
    let (p_i, p_x, O_i, O_x, w) = (x[0], x[1], x[2], x[3], x[4]);
    let (intake, exhaust) = (R_a * T_i / V_i, T_x * (R_x / V_x));
    [
        (W_c + W_egr - W_in) * intake,
        (W_out - W_t - W_egr) * exhaust,
        ((O_x - O_i) * W_egr + (-O_i + O_a) * W_c) * intake / p_i,
        (O_out - O_x) * W_out * exhaust / p_x,
        P / (w * J_t),
        (u[0] - x[5]) / tau_e1,
        (u[0] - x[6]) / tau_e2,
        (u[1] - x[7]) / tau_v,
    ]
}

/// The state, held within the ranges where the model is valid.
pub(super) fn in_range(mut x: [f64; 8]) -> [f64; 8] {
    let ranges = [
        (0.5 * p_a, 10.0 * p_a),
        (0.5 * p_a, 20.0 * p_a),
        (0.0, 1.0),
        (0.0, 1.0),
        (100.0 * PI / 30.0, 2e5 * PI / 30.0),
    ];
    x.iter_mut().zip(ranges).for_each(|(x, (low, high))| *x = x.clamp(low, high));
    x
}
