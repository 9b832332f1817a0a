//! The solver's methods, as the command line names them.

use clap::ValueEnum;
use fbrs_solver::Method;

#[derive(Clone, Copy, ValueEnum)]
pub enum MethodName {
    /// The warm and interior paths where they apply, then smoothed
    Auto,
    /// FBRS on the scaled problem, with shrinking smoothing
    Smoothed,
    /// The paper's Algorithm 1
    Plain,
    /// Algorithm 1 without smoothing
    Semismooth,
}

impl From<MethodName> for Method {
    fn from(name: MethodName) -> Self {
        match name {
            MethodName::Auto => Self::Auto,
            MethodName::Smoothed => Self::Smoothed,
            MethodName::Plain => Self::Plain,
            MethodName::Semismooth => Self::Semismooth,
        }
    }
}

/// As `--method` and `solver.method` spell it.
pub fn name(method: Method) -> String {
    format!("{method:?}").to_lowercase()
}
