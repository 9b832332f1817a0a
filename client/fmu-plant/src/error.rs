//! Why an FMU cannot be the plant.

/// The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// It is no FMU of a kind that can run here.
    #[error("{0}")]
    File(String),
    /// Its variables do not fit the controller or the scenario.
    #[error("{0}")]
    Mismatch(String),
    /// One of its functions failed.
    #[error("{0}")]
    Call(String),
}
