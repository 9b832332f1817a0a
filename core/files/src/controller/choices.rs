//! The words that a key may have, and what each stands for. The first is the default.

use fbrs_equations::Scheme;
use fbrs_mpc::{Disturbances, Formulation, Method};

pub(super) const CONTINUOUS: [(&str, bool); 2] = [("continuous", true), ("discrete", false)];
pub(super) const SCHEMES: [(&str, Option<Scheme>); 3] =
    [("auto", None), ("rk4", Some(Scheme::Rk4)), ("implicit", Some(Scheme::Implicit))];
pub(super) const RICCATI_TERMINAL: [(&str, bool); 2] = [("none", false), ("riccati", true)];
pub(super) const FORMULATIONS: [(&str, Formulation); 3] =
    [("auto", Formulation::Auto), ("condensed", Formulation::Condensed), ("riccati", Formulation::Riccati)];
pub(super) const DISTURBANCES: [(&str, Disturbances); 3] =
    [("input", Disturbances::Input), ("output", Disturbances::Output), ("none", Disturbances::None)];
pub(super) const METHODS: [(&str, Method); 4] = [
    ("auto", Method::Auto),
    ("smoothed", Method::Smoothed),
    ("plain", Method::Plain),
    ("semismooth", Method::Semismooth),
];

pub(super) fn words<T>(options: &[(&'static str, T)]) -> Vec<&'static str> {
    options.iter().map(|&(word, _)| word).collect()
}
