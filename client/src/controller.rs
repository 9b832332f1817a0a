//! What a loop should run.

use fbrs_proto::v1::{self, open};

/// The controller that a loop should run.
#[derive(Clone, Debug)]
pub struct Controller(pub(crate) open::Controller);

impl Controller {
    /// A built-in controller, or one from the server's folder.
    pub fn named(name: impl Into<String>) -> Self {
        Self(open::Controller::Name(name.into()))
    }
    /// The contents of a controller file.
    pub fn file(contents: impl Into<Vec<u8>>) -> Self {
        Self(open::Controller::File(contents.into()))
    }
    /// A definition as typed messages.
    pub fn defined(definition: v1::Definition) -> Self {
        Self(open::Controller::Definition(definition))
    }
}
