//! Why a campaign cannot be run. What goes wrong in one run only fails that run.

use std::path::PathBuf;

/// A front end adds the name of the controller's file or of the FMU.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// In the controller's file.
    #[error(transparent)]
    File(#[from] fbrs_files::Error),
    /// In the FMU, or between it and the controller.
    #[error(transparent)]
    Fmu(#[from] fbrs_fmu_plant::Error),
    /// In a file of results.
    #[error("{}: {cause}", path.display())]
    Results {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// In an argument.
    #[error("{0}")]
    Argument(String),
    /// The machine has refused a thread, or a write.
    #[error("{0}")]
    System(String),
}
