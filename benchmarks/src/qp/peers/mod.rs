//! Other solvers. `unsafe` here is their C interfaces, always on buffers of the sizes given at set-up.

mod clarabel;
#[cfg(feature = "peers")]
mod daqp;
#[cfg(feature = "peers")]
mod ecos;
#[cfg(feature = "peers")]
mod osqp;
#[cfg(feature = "peers")]
mod piqp;
#[cfg(feature = "peers")]
mod quadprog;

use super::race::Variant;

pub const MODERN: &[(&str, &[Variant])] = &[
    #[cfg(feature = "peers")]
    ("DAQP", daqp::VARIANTS),
    #[cfg(feature = "peers")]
    ("OSQP", osqp::VARIANTS),
    #[cfg(feature = "peers")]
    ("PIQP", piqp::VARIANTS),
    ("Clarabel", clarabel::VARIANTS),
];

pub const OF_THE_PAPER: &[(&str, &[Variant])] = &[
    #[cfg(feature = "peers")]
    ("Goldfarb-Idnani", quadprog::VARIANTS),
    #[cfg(feature = "peers")]
    ("ECOS", ecos::VARIANTS),
];
