//! Other solvers. `unsafe` here is their C interfaces, always on buffers of the sizes given at set-up.

mod clarabel;
#[cfg(feature = "peers")]
mod daqp;
#[cfg(feature = "peers")]
mod ecos;
#[cfg(feature = "peers")]
pub mod hpipm;
#[cfg(feature = "peers")]
mod osqp;
#[cfg(feature = "peers")]
pub mod piqp;
#[cfg(feature = "peers")]
mod quadprog;
#[cfg(feature = "peers")]
mod stages;

use super::contender::Solver;

pub const MODERN: &[Solver] = &[
    #[cfg(feature = "peers")]
    Solver { name: "DAQP", variants: daqp::VARIANTS },
    #[cfg(feature = "peers")]
    Solver { name: "OSQP", variants: osqp::VARIANTS },
    #[cfg(feature = "peers")]
    Solver { name: "PIQP", variants: piqp::VARIANTS },
    #[cfg(feature = "peers")]
    Solver { name: "HPIPM", variants: hpipm::VARIANTS },
    Solver { name: "Clarabel", variants: clarabel::VARIANTS },
];

pub const OF_THE_PAPER: &[Solver] = &[
    #[cfg(feature = "peers")]
    Solver { name: "Goldfarb-Idnani", variants: quadprog::VARIANTS },
    #[cfg(feature = "peers")]
    Solver { name: "ECOS", variants: ecos::VARIANTS },
];
