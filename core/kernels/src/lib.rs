//! Dense kernels for the small matrices of MPC. Internal to fbrs: no compatibility is promised.
//!
//! General libraries allocate or pack their operands, which at these sizes costs more than the arithmetic.
//! Here every column is padded with zeros to a whole vector, so no kernel has a scalar tail.
//! A mismatch of shapes is a bug in the caller and panics.

mod cholesky;
mod copy;
mod dispatch;
mod lanes;
mod product;
mod scan;
mod stages;
mod storage;
mod tile;
mod vector;

pub use dispatch::{instruction_set, vectorised};
pub use lanes::Lanes;
pub use scan::{in_order, norm_inf, worst_violation};
pub use stages::{Column, Shape, StageMatrices, Stages};
pub use storage::{Mat, Vector};
pub use vector::{axpy, dot};
