//! What a loop should run.

use crate::error::Error;
use fbrs_control::Method;
use fbrs_control::message::solver;
use fbrs_proto::v1::{self, open};
use std::path::Path;

/// The controller that a loop should run.
///
/// The settings of its solver override those in its file or definition, on any server that the loop moves to. A
/// server that is too old to follow them is not used.
///
/// ```
/// use fbrs_client::{Controller, Loop, Method};
///
/// let control = Loop::local(Controller::named("diesel").method(Method::Plain).warm_start(false))?;
/// # Ok::<(), fbrs_client::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Controller {
    source: open::Controller,
    solver: Option<v1::SolverOptions>,
}

impl Controller {
    /// A built-in controller, or one from the server's folder.
    pub fn named(name: impl Into<String>) -> Self {
        Self::new(open::Controller::Name(name.into()))
    }
    /// A controller file on this machine, with the numbers of any matrix files that it refers to. All are read now.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        fbrs_files::read_controller(path).map(Self::file).map_err(|error| Error::in_file(path, &error))
    }
    /// The contents of a controller file that refers to no other file.
    pub fn file(contents: impl Into<Vec<u8>>) -> Self {
        Self::new(open::Controller::File(contents.into()))
    }
    /// A definition as typed messages.
    pub fn defined(definition: v1::Definition) -> Self {
        Self::new(open::Controller::Definition(definition))
    }

    /// How each QP is solved.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.solver.get_or_insert_default().set_method(solver::method(method));
        self
    }
    /// The largest residual that counts as solved.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.solver.get_or_insert_default().tolerance = Some(tolerance);
        self
    }
    /// The most iterations in a step.
    #[must_use]
    pub fn max_iterations(mut self, max_iterations: u32) -> Self {
        self.solver.get_or_insert_default().max_iterations = Some(max_iterations);
        self
    }
    /// Whether a solve starts from the last one.
    #[must_use]
    pub fn warm_start(mut self, warm_start: bool) -> Self {
        self.solver.get_or_insert_default().warm_start = Some(warm_start);
        self
    }

    fn new(source: open::Controller) -> Self {
        Self { source, solver: None }
    }

    pub(crate) fn into_open(self) -> v1::Open {
        v1::Open { controller: Some(self.source), solver: self.solver, ..Default::default() }
    }
}
