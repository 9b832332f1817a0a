//! Controller files.

mod design;
mod scenario;
mod schema;

use crate::Error;
use crate::text::{decode, line_of, within};
use fbrs_mpc::{Controller, Design, ErrorKind, LinearModel};
use fbrs_plant_models::Scenario;
use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

/// The largest controller file that is read.
pub const MAX_CONTROLLER_BYTES: usize = 2 << 20;
/// The newest format that this release reads. A file without the key `format` has format 1.
const FORMAT: u32 = 1;

/// A controller file whose sizes agree.
#[derive(Clone, Debug)]
pub struct ControllerFile {
    design: Design,
    model: LinearModel,
    named: bool,
    preview: bool,
    scenario: schema::Scenario,
    text: String,
}

/// Matrices are named by capitals and all else in lower case, however the file spells them.
fn fold_case(table: &mut DeTable<'_>, text: &str) -> Result<(), Error> {
    for (key, mut value) in std::mem::take(table) {
        match value.get_mut() {
            DeValue::Table(inner) => fold_case(inner, text)?,
            DeValue::Array(items) => {
                for item in items.iter_mut() {
                    if let DeValue::Table(inner) = item.get_mut() {
                        fold_case(inner, text)?;
                    }
                }
            }
            _ => {}
        }
        let name = if key.get_ref().len() == 1 {
            key.get_ref().to_ascii_uppercase()
        } else {
            key.get_ref().to_ascii_lowercase()
        };
        if table.insert(Spanned::new(key.span(), name.into()), value).is_some() {
            return Err(Error::new(format!("the key {:?} appears twice", key.get_ref()))
                .at(line_of(text.as_bytes(), key.span().start)));
        }
    }
    Ok(())
}

fn syntax(error: &toml::de::Error, text: &str) -> Error {
    let Some(span) = error.span().filter(|span| span.end > 0) else { return Error::new(error.message()) };
    let line = line_of(text.as_bytes(), span.start);
    let shown: String = text.lines().nth(line - 1).unwrap_or_default().trim().chars().take(50).collect();
    Error::new(format!("{} (in `{shown}`)", error.message().replace("field", "key"))).at(line)
}

fn tree(text: &str) -> Result<Spanned<DeTable<'_>>, Error> {
    let mut table = DeTable::parse(text).map_err(|error| syntax(&error, text))?;
    fold_case(table.get_mut(), text).map(|()| table)
}

/// Adds the line of the key that an error names, or of the nearest table around it.
fn locate(error: fbrs_mpc::Error, text: &str) -> Error {
    let root = tree(text).ok();
    let (mut table, mut line) = (root.as_ref().map(Spanned::get_ref), None);
    for part in error.field.split(['.', '[']).map(|part| if part.starts_with("row_") { "rows" } else { part })
    {
        let Some((key, value)) = table.and_then(|table| table.iter().find(|(key, _)| key.get_ref() == part))
        else {
            break;
        };
        (table, line) = (value.get_ref().as_table(), Some(line_of(text.as_bytes(), key.span().start)));
    }
    Error { line, too_large: error.kind == ErrorKind::TooLarge, ..Error::new(error.to_string()) }
}

impl ControllerFile {
    /// Reads a file's contents. `default_name` serves if it has no `name`.
    pub fn parse(bytes: &[u8], default_name: &str) -> Result<Self, Error> {
        within(bytes.len(), MAX_CONTROLLER_BYTES)?;
        let text = decode(bytes)?;
        let table = tree(&text)?;
        // Before the keys are checked, since a newer format will have new ones.
        let format = table
            .get_ref()
            .iter()
            .find(|(key, _)| key.get_ref() == "format")
            .and_then(|(_, value)| value.get_ref().as_integer());
        if let Some(format) = format
            .filter(|format| !format.as_str().parse().is_ok_and(|number: u32| (1..=FORMAT).contains(&number)))
        {
            return Err(Error::new(format!(
                "format: is {format}, and this release reads formats up to {FORMAT}"
            )));
        }
        let file =
            schema::File::deserialize(Deserializer::from(table)).map_err(|error| syntax(&error, &text))?;
        let (named, preview, scenario) = (file.name.is_some(), file.mpc.preview, file.scenario.clone());
        let (design, model) = design::read(file, default_name).map_err(|error| locate(error, &text))?;
        let file = Self { design, model, named, preview, scenario, text };
        file.scenario().map(|_| file)
    }

    /// The design, with its defaults filled in.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The file's text, with a `name` added if it has none, for a reader that does not know the file's own name.
    pub fn named_text(&self) -> String {
        let name = self.design.name.replace('\\', "\\\\").replace('"', "\\\"");
        if self.named { self.text.clone() } else { format!("name = \"{name}\"\n{}", self.text) }
    }

    /// Sets up the controller, which checks all that [`parse`](ControllerFile::parse) has not.
    pub fn controller(&self) -> Result<Controller, Error> {
        Controller::linear(self.design.clone(), &self.model).map_err(|error| locate(error, &self.text))
    }

    /// The simulated plant and its test.
    pub fn scenario(&self) -> Result<Scenario, Error> {
        scenario::build(self).map_err(|error| locate(error, &self.text))
    }
}
