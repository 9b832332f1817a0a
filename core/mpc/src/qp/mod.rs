//! The QP of one step: laid out and filled stage by stage, then condensed or handed over as it is.
//!
//! Stage k has a vector sₖ of its states and then its free variables ([`layout`]). The first stage's states are
//! known. With the numbers of each [`block`], the QP is half the controller's cost:
//!
//! ```text
//! minimise    Σ(k = 0…N) ½ sₖ'Qₖsₖ + qₖ'sₖ
//! subject to  states of sₖ₊₁ = Fₖsₖ + cₖ,   limits on Gₖsₖ,   bounds on the free variables.
//! ```
//!
//! [`matrices`] fills Q, F and G, and [`vectors`] the rest. [`condensed`] eliminates the states and [`stagewise`]
//! keeps them, as [`crate::choice`] decides.

mod block;
mod builder;
mod condensed;
mod growth;
mod layout;
mod limits;
mod linear_loop;
mod matrices;
mod parameters;
mod program;
mod rows;
mod skeleton;
mod stage_layout;
mod stagewise;
mod vectors;
mod warm_start;
mod weights;

pub(crate) use builder::{Builder, unusable};
pub(crate) use growth::{GrowthProbe, check_lagged_growth, choose};
pub(crate) use layout::Layout;
pub(crate) use limits::Limit;
pub(crate) use linear_loop::LinearLoop;
pub(crate) use parameters::{Parameters, SoftTerms};
pub(crate) use program::{Program, Start};
pub(crate) use rows::SoftRow;
pub(crate) use skeleton::skeleton;
pub(crate) use stage_layout::{Role, StageLayout};
pub(crate) use warm_start::PrimalDual;
pub(crate) use weights::{Weights, price_scale};
