//! The fitted parameters of a 12.7 L six-cylinder Scania engine, in SI units unless noted.
//!
//! From J. Wahlström and L. Eriksson's model package TCDI_EGR_VGT (Linköping University), which accompanies
//! Proc. IMechE Part D 225(7), 2011, doi:10.1177/0954407011398177.

// Ambient air and gases
pub const p_a: f64 = 101111.3415; // ambient pressure, Pa
pub const T_a: f64 = 298.463622; // ambient and pipe-wall temperature, K
pub const T_i: f64 = 300.6185732; // intake temperature, K
pub const O_a: f64 = 0.2314; // oxygen mass fraction of air
pub const R_a: f64 = 287.0; // gas constant, air, J/(kg K)
pub const R_x: f64 = 286.0; // gas constant, exhaust, J/(kg K)
pub const cp_a: f64 = 1011.0; // heat capacity, air, J/(kg K)
pub const cp_x: f64 = 1332.0; // heat capacity, exhaust, J/(kg K)
pub const g_a: f64 = 1.39640884; // heat capacity ratio, air
pub const g_x: f64 = 1.273422562; // same, exhaust
pub const g_c: f64 = 1.35; // same, in cylinder

// Engine geometry and fuel
pub const V_i: f64 = 0.022; // intake manifold, m³
pub const V_x: f64 = 0.02; // exhaust manifold, m³
pub const V_d: f64 = 0.01274; // displacement, whole engine, m³
pub const N_cyl: f64 = 6.0; // cylinders
pub const r_c: f64 = 17.0; // compression ratio
pub const q_HV: f64 = 42900000.0; // fuel heating value, J/kg
pub const AF_s: f64 = 14.57; // stoichiometric air/fuel

// Volumetric efficiency
pub const kv1: f64 = -0.0002081661984; // volumetric efficiency, Pa^-½
pub const kv2: f64 = -0.003446515805; // rpm^-½
pub const kv3: f64 = 1.149702102;

// Cycle, friction and exhaust pipe
pub const eta_sc: f64 = 1.101529462; // cycle correction
pub const eta_ig: f64 = 0.6893563004; // indicated efficiency factor
pub const kf1: f64 = 0.9727227569; // friction, bar
pub const kf2: f64 = -0.6768830303; // bar
pub const kf3: f64 = 0.598189126; // bar
pub const h_w: f64 = 96.27545984; // pipe heat transfer, W/(m² K)
pub const d_p: f64 = 0.1; // pipe diameter, m
pub const l_p: f64 = 1.0; // pipe length, m
pub const N_p: f64 = 2.0; // pipes

// EGR valve
pub const A_e: f64 = 0.0004; // EGR area scale, m²
pub const ke1: f64 = -0.0001110423799; // EGR area curve, 1/%²
pub const ke2: f64 = 0.01778061229; // 1/%
pub const r_opt: f64 = 0.6500040483; // EGR choking ratio
pub const K_e: f64 = 1.8; // EGR overshoot gain
pub const tau_e1: f64 = 0.05; // EGR lags, s
pub const tau_e2: f64 = 0.13; // s
pub const L_e: f64 = 0.065; // EGR dead time, s

// Turbine
pub const A_v: f64 = 0.0008455767263; // VGT area scale, m²
pub const kg1: f64 = 1.9479627; // VGT area curve
pub const kg2: f64 = -0.7763118933;
pub const v1: f64 = 126.8719357; // %
pub const v2: f64 = 117.1447469; // %
pub const K_t: f64 = 2.890192661; // turbine flow exponent
pub const tau_v: f64 = 0.025; // VGT lag, s
pub const L_v: f64 = 0.04; // VGT dead time, s
pub const R_t: f64 = 0.04; // turbine radius, m
pub const B_opt: f64 = 0.9755203162; // best blade speed ratio
pub const eta_tmax: f64 = 0.8180027269; // peak turbine efficiency
pub const km1: f64 = 1.356344068; // efficiency curvature, (rad/s)^-km3
pub const w_0: f64 = 2769.209202; // rad/s
pub const km3: f64 = 0.01000009874;
pub const w_1: f64 = 2796.901294; // rad/s
pub const km2: f64 = 1.402147082;
pub const J_t: f64 = 0.0002; // turbo inertia, kg m²

// Compressor
pub const R_c: f64 = 0.04; // compressor radius, m
pub const a1: f64 = 1.088205105e-08; // compressor map, head, s²
pub const a2: f64 = -0.0001731976036; // s
pub const a3: f64 = 1.028616476;
pub const b1: f64 = -1.429778269e-08; // compressor map, flow, s²
pub const b2: f64 = -0.001549881415; // s
pub const b3: f64 = 29.64617215;
pub const eta_cmax: f64 = 0.736360788; // peak compressor efficiency
pub const W_opt: f64 = 0.2753375746; // flow at the peak, kg/s
pub const z_opt: f64 = 1.045517747; // warped ratio at the peak
pub const k_z: f64 = 0.2707594739; // warp exponent
pub const q11: f64 = 3.091897769; // efficiency ellipse, (s/kg)²
pub const q12: f64 = -2.482320138; // s/kg
pub const q22: f64 = 2.147855962;
