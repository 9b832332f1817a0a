//! `--plant FILE.fmu`, for `fbrs demo` and `fbrs sim`.

use crate::failure::{Failure, Outcome, note};
use crate::stdout::{self, Others};
use crate::subject::Subject;
use fbrs_client::{Description, Loop};
use fbrs_files::FmuSettings;
use fbrs_fmu_plant::{Fitted, Fmu, fit};
use fbrs_plant_models::Scenario;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct FmuPlant {
    path: PathBuf,
    fmu: Arc<Fmu>,
    description: Description,
}

impl FmuPlant {
    /// Starts it once, so that a mismatch is found before a server is asked or a file is written.
    pub fn open(path: Option<&Path>, subject: &Subject) -> Outcome<Option<Self>> {
        let Some(path) = path else { return Ok(None) };
        stdout::reserve(Others::Shown)?;
        let fmu = Fmu::open(path).map_err(|error| Failure::in_file(path, error))?;
        let description = Loop::local(subject.request())?.description().clone();
        let plant = Self { path: path.to_owned(), fmu, description };
        for line in plant.fitted(subject)?.notes {
            note(line);
        }
        Ok(Some(plant))
    }

    /// The subject's, with a new instance as its plant.
    pub fn scenario(&self, subject: &Subject) -> Outcome<Scenario> {
        Ok(self.fitted(subject)?.scenario)
    }

    fn fitted(&self, subject: &Subject) -> Outcome<Fitted> {
        let settings = match subject {
            Subject::BuiltIn(_) => FmuSettings::default(),
            Subject::File { file, .. } => file.fmu_settings(),
        };
        let fitted = fit(&self.fmu, subject.scenario()?, &settings, &self.description);
        fitted.map_err(|error| Failure::in_file(&self.path, error))
    }
}
