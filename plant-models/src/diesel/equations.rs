//! The Wahlström-Eriksson mean-value model, in its own symbols. Each W is a mass flow in kg/s.
//!
//! The state is (p_i, p_x, O_i, O_x, w, e1, e2, v), the input (u_egr, u_vgt), the disturbance (n, d).
//! In order these are the intake and exhaust pressures, the oxygen fractions there, the turbo speed, two lags of
//! the EGR valve and one of the VGT; the two commands; and the engine speed and the fuel per stroke.
//!
//! The bare numbers in `min` and `max` hold each quantity where its fitted formula is defined.

use super::parameters::*;
use crate::Real;
use std::f64::consts::PI;

/// The hottest gas that leaves the cylinders, K.
const T_max: f64 = 1500.0;
/// Beyond this gain the loop for the residual gas is taken to have run away to `T_max`.
const kap_max: f64 = 0.95;
/// The least efficiency of the turbine and of the compressor.
const eta_min: f64 = 0.2;
/// A cylinder fires every second turn, so rpm over this is its cycles per second.
const RPM_PER_CYCLE_RATE: f64 = 120.0;
const KG_PER_MG: f64 = 1e-6;
const PA_PER_BAR: f64 = 1e5;

// At a tie these keep x, and so its slope: a shut EGR valve must still look as if it could open.
fn max<T: Real>(x: T, floor: f64) -> T {
    if x.re() < floor { T::from(floor) } else { x }
}

fn min<T: Real>(x: T, cap: f64) -> T {
    if x.re() > cap { T::from(cap) } else { x }
}

/// max(0, x)^p, with the slope at zero taken from the left, where it is finite.
fn power<T: Real>(x: T, p: f64) -> T {
    if x.re() > 0.0 { if p == 0.5 { x.sqrt() } else { x.powf(p) } } else { T::from(0.0) }
}

fn one_minus<T: Real>(x: T) -> T {
    -x + 1.0
}

/// Flows, powers and temperatures at one instant.
pub struct Flows<T> {
    /// The oxygen-to-fuel ratio, over the stoichiometric one.
    pub lambda_O: T,
    /// The share of recirculated gas in the intake flow.
    pub x_egr: T,
    /// Turbo speed, rpm.
    pub n_t: T,
    /// Torque, N m.
    pub M_e: T,
    /// Flow through the compressor.
    pub W_c: T,
    /// Flow through the EGR valve.
    pub W_egr: T,
    /// Flow through the turbine.
    pub W_t: T,
    /// Exhaust temperature, K.
    pub T_x: T,
    /// Flow into and out of the cylinders, and the oxygen fraction of the second.
    W_in: T,
    W_out: T,
    O_out: T,
    /// Turbine power less compressor power, W.
    P: T,
}

/// The exact fixed point of the published loop for the residual gas, without its negligible constant-volume burn.
fn exhaust_temperature<T: Real>(r_p: T, W_f: T, W_out: T) -> T {
    let kap = r_p * (eta_sc / r_c);
    let T_s = one_minus(min(kap, kap_max)).recip() * T_i;
    let T_g = T_s + W_f / W_out * (q_HV / (cp_a * r_c.powf(g_a - 1.0)));
    let compression = r_p.powf(1.0 / g_a);
    let x_res = compression * T_s / (T_g * r_c);
    let T_out = if kap.re() >= kap_max {
        T::from(T_max)
    } else {
        min(r_p / compression * one_minus(x_res) * T_g * eta_sc, T_max)
    };
    (T_out - T_a) * (W_out.recip() * (-h_w * PI * d_p * l_p * N_p / cp_x)).exp() + T_a
}

/// The mass flow through a turbine or a compressor, and its power in watts.
struct Machine<T> {
    W: T,
    P: T,
}

fn turbine<T: Real>(p_x: T, w: T, v: T, T_x: T) -> Machine<T> {
    let r_t = min(p_x.recip() * p_a, 0.9999);
    let f_v = max(power(one_minus(((v - v2) / v1).powi(2)), 0.5) * kg1 + kg2, 0.0);
    let W_t = f_v * p_x * (one_minus(r_t.powf(K_t)) / (T_x * R_x)).sqrt() * A_v;
    let h_t = T_x * one_minus(r_t.powf(1.0 - 1.0 / g_x)) * cp_x;
    let B = min(max(w * R_t / (h_t * 2.0).sqrt(), 0.0), 2.0 * B_opt);
    let k_m = if w.re() >= w_1 { power(w - w_0, km3) * km1 } else { max(w - w_0, 0.0) * (km2 / (w_1 - w_0)) };
    let eta_t = min(max(-k_m * (B - B_opt).powi(2) + eta_tmax, eta_min), 1.0);
    Machine { W: W_t, P: W_t * h_t * eta_t }
}

fn compressor<T: Real>(p_i: T, w: T) -> Machine<T> {
    let r_k = max(p_i / p_a, 1.0);
    let h_c = (r_k.powf(1.0 - 1.0 / g_a) - 1.0) * (cp_a * T_a);
    let psi = h_c * 2.0 / (w * R_c).powi(2);
    let head = max((w * a1 + a2) * w + a3, 0.0);
    let phi = power(one_minus(head * psi * psi) / max((w * b1 + b2) * w + b3, 0.1), 0.5);
    let W_c = max(w * phi * (p_a * PI * R_c.powi(3) / (R_a * T_a)), 1e-4);
    let z1 = W_c - W_opt;
    let z2 = power(r_k - 1.0, k_z) - z_opt;
    let eta_c = -(z1 * z1 * q11 + z1 * z2 * (2.0 * q12) + z2 * z2 * q22) + eta_cmax;
    Machine { W: W_c, P: W_c * h_c / max(eta_c, eta_min) }
}

#[inline]
fn egr_flow<T: Real>(p_i: T, p_x: T, e1: T, e2: T, T_x: T) -> T {
    // The valve overshoots, and opens no further than the peak of its area curve.
    let e = min(e1 * K_e - e2 * (K_e - 1.0), -ke2 / (2.0 * ke1));
    let r_e = min(max(p_i / p_x, r_opt), 1.0);
    let choking = one_minus((one_minus(r_e) / (1.0 - r_opt) - 1.0).powi(2));
    max((e * ke1 + ke2) * e, 0.0) * p_x * choking / (T_x * R_x).sqrt() * A_e
}

/// The work of one cycle, less pumping and friction, over its two turns.
#[inline]
fn torque<T: Real>(p_i: T, p_x: T, n: T, d: T, lambda_O: T) -> T {
    let E_gross = d * min(lambda_O, 1.0) * (KG_PER_MG * N_cyl * q_HV * eta_ig * (1.0 - r_c.powf(1.0 - g_c)));
    let E_pump = (p_x - p_i) * V_d;
    let E_fric = ((n / 1000.0 * kf1 + kf2) * n / 1000.0 + kf3) * (PA_PER_BAR * V_d);
    (E_gross - E_pump - E_fric) / (4.0 * PI)
}

#[inline]
fn state<T>(x: &[T]) -> &[T; 8] {
    x.first_chunk().expect("the engine has eight states")
}

/// Everything that follows from the state, the speed and the fuel.
#[inline]
pub fn flows<T: Real>(x: &[T], disturbance: &[T]) -> Flows<T> {
    let [p_i, p_x, O_i, _, w, e1, e2, v] = *state(x);
    let n = min(max(disturbance[0], 500.0), 2000.0);
    let d = min(max(disturbance[1], 1.0), 250.0);

    let eta_vol = p_i.sqrt() * kv1 + n.sqrt() * kv2 + kv3;
    let W_in = eta_vol * p_i * n * (V_d / (RPM_PER_CYCLE_RATE * R_a * T_i));
    let W_f = d * n * (KG_PER_MG * N_cyl / RPM_PER_CYCLE_RATE);
    let W_out = W_in + W_f;
    let oxygen_burnt = W_f * (AF_s * O_a);
    let lambda_O = W_in * O_i / oxygen_burnt;
    let T_x = exhaust_temperature(p_x / p_i, W_f, W_out);

    let W_egr = egr_flow(p_i, p_x, e1, e2, T_x);
    let turbine = turbine(p_x, w, v, T_x);
    let compressor = compressor(p_i, w);
    Flows {
        lambda_O,
        x_egr: min(W_egr / (compressor.W + W_egr), 0.9),
        n_t: w * (30.0 / PI),
        M_e: torque(p_i, p_x, n, d, lambda_O),
        W_c: compressor.W,
        W_egr,
        W_t: turbine.W,
        T_x,
        W_in,
        W_out,
        O_out: max((W_in * O_i - oxygen_burnt) / W_out, 0.0),
        P: turbine.P - compressor.P,
    }
}

/// dx/dt, for commands that have already passed their dead times.
pub fn rates<T: Real>(x: &[T], u: &[T], disturbance: &[T]) -> [T; 8] {
    let Flows { W_c, W_egr, W_t, T_x, W_in, W_out, O_out, P, .. } = flows(x, disturbance);
    let [p_i, p_x, O_i, O_x, w, e1, e2, v] = *state(x);
    // Each manifold's rise in pressure for a kilogram of gas.
    let intake = R_a * T_i / V_i;
    let exhaust = T_x * (R_x / V_x);
    [
        (W_c + W_egr - W_in) * intake,
        (W_out - W_t - W_egr) * exhaust,
        ((O_x - O_i) * W_egr + (-O_i + O_a) * W_c) * intake / p_i,
        (O_out - O_x) * W_out * exhaust / p_x,
        P / (w * J_t),
        (u[0] - e1) / tau_e1,
        (u[0] - e2) / tau_e2,
        (u[1] - v) / tau_v,
    ]
}

/// The state, held within the ranges where the model is valid.
pub(super) fn in_range(x: [f64; 8]) -> [f64; 8] {
    let [p_i, p_x, O_i, O_x, w, e1, e2, v] = x;
    let from_rpm = |rpm: f64| rpm * PI / 30.0;
    [
        p_i.clamp(0.5 * p_a, 10.0 * p_a),
        p_x.clamp(0.5 * p_a, 20.0 * p_a),
        O_i.clamp(0.0, 1.0),
        O_x.clamp(0.0, 1.0),
        w.clamp(from_rpm(100.0), from_rpm(2e5)),
        e1,
        e2,
        v,
    ]
}
