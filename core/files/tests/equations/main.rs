//! Controllers whose model is written as equations.

mod estimator;
mod far_from_rest;
mod faults;
mod features;
mod linear_twins;
mod mistakes;
mod reference;
mod support;
