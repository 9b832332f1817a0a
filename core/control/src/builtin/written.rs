//! The built-in controllers that are controller files.

use fbrs_files::ControllerFile;
use fbrs_mpc::{Controller, Error, ErrorKind};

/// The name and the text of each.
pub const WRITTEN: [(&str, &str); 2] = [
    ("diesel-economic", include_str!("diesel-economic.toml")),
    ("spacecraft-slew", include_str!("spacecraft-slew.toml")),
];

pub(crate) fn controller(name: &str, text: &str) -> Result<Controller, Error> {
    let controller = ControllerFile::parse(text.as_bytes(), name).and_then(|file| file.controller());
    controller.map_err(|error| Error::new(ErrorKind::Value, name, error.to_string()))
}
