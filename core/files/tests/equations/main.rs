//! Controllers whose model is written as equations.

mod estimator;
mod faults;
mod features;
mod linear_twins;
mod mistakes;
mod reference;
mod support;
