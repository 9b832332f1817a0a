//! The PLANT argument: a built-in plant, an example, or a controller file.

use crate::example;
use crate::failure::{Failure, Outcome};
use fbrs_files::{ControllerFile, read_controller};
use fbrs_mpc::Controller;
use fbrs_plant_models::{BUILT_IN, Scenario};
use std::path::{Path, PathBuf};

pub enum Subject {
    BuiltIn(&'static str),
    File { path: PathBuf, file: Box<ControllerFile> },
}

impl Subject {
    pub fn find(argument: &Path) -> Outcome<Self> {
        if let Some(name) = BUILT_IN.into_iter().find(|name| argument.as_os_str().eq_ignore_ascii_case(name))
        {
            return Ok(Self::BuiltIn(name));
        }
        if argument.extension().is_none() && !argument.is_file() {
            if let Some(example) = argument.to_str().and_then(example::find) {
                return Self::read(argument, example.text.as_bytes());
            }
            if !argument.exists() {
                let known = BUILT_IN.join(", ");
                return Err(Failure::Input(format!(
                    "there is no plant {argument:?}: expected {known}, a name from `fbrs example`, or a controller file"
                )));
            }
        }
        let bytes = read_controller(argument).map_err(|error| Failure::in_file(argument, error))?;
        Self::read(argument, &bytes)
    }

    fn read(argument: &Path, bytes: &[u8]) -> Outcome<Self> {
        let stem = argument.file_stem().unwrap_or_default().to_string_lossy();
        let file = ControllerFile::parse(bytes, &stem).map_err(|error| Failure::in_file(argument, error))?;
        Ok(Self::File { path: argument.to_owned(), file: Box::new(file) })
    }

    pub fn scenario(&self) -> Outcome<Scenario> {
        match self {
            Self::BuiltIn(name) => fbrs_plant_models::built_in(name)
                .ok_or_else(|| Failure::Run(format!("{name} has no scenario"))),
            Self::File { path, file } => file.scenario().map_err(|error| Failure::in_file(path, error)),
        }
    }

    /// The controller, set up in this process.
    pub fn controller(&self) -> Outcome<Controller> {
        match self {
            Self::BuiltIn(name) => {
                let controller = fbrs_server::Catalog::built_in().controller(name).and_then(Result::ok);
                controller.ok_or_else(|| Failure::Run(format!("{name} has no controller")))
            }
            Self::File { path, file } => file.controller().map_err(|error| Failure::in_file(path, error)),
        }
    }

    /// What to ask a server for.
    pub fn request(&self) -> fbrs_client::Controller {
        match self {
            Self::BuiltIn(name) => fbrs_client::Controller::named(*name),
            Self::File { file, .. } => fbrs_client::Controller::file(file.named_text()),
        }
    }
}
