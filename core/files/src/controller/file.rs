//! A controller file that has been read and checked.

use super::campaign::{Campaign, Requirements, Variable, Variant};
use super::fmu::FmuSettings;
use super::model::Model;
use super::scenario::{Functions, Test};
use super::tuning::TuningKeys;
use super::{design, schema, tree, tuning, values};
use crate::Error;
use crate::text::{decode, within};
use fbrs_mpc::{Controller, Design};
use fbrs_plant_models::{Plant, Scenario};
use serde::Deserialize;
use toml::de::Deserializer;

/// The largest controller file that is read.
pub const MAX_CONTROLLER_BYTES: usize = 2 << 20;

/// A controller file whose sizes agree.
#[derive(Clone, Debug)]
pub struct ControllerFile {
    design: Design,
    model: Model,
    test: Test,
    campaign: Campaign,
    has_name: bool,
    text: String,
}

impl ControllerFile {
    /// Reads a file's contents. `default_name` serves if it has no `name`.
    pub fn parse(bytes: &[u8], default_name: &str) -> Result<Self, Error> {
        within(bytes.len(), MAX_CONTROLLER_BYTES)?;
        Self::parse_generated(decode(bytes)?, default_name)
    }

    /// Reads text that was written from a message, whose own size has been limited. For the other fbrs crates.
    #[doc(hidden)]
    pub fn parse_generated(text: String, default_name: &str) -> Result<Self, Error> {
        let mut root = tree::parse(&text)?;
        // Before the keys are checked, since a newer format will have new ones.
        tree::check_format(root.get_ref())?;
        tree::references::refuse(root.get_ref(), &text)?;
        let tuning = TuningKeys::take(root.get_mut()).map_err(|error| tree::syntax_error(&error, &text))?;
        let keys = schema::File::deserialize(Deserializer::from(root))
            .map_err(|error| tuning::schema_error(&error, &text))?;

        let located = |error| tree::locate(error, &text);
        let model = Model::read(&keys).map_err(located)?;
        let design = design::design(&keys, tuning, &model, default_name).map_err(located)?;
        let test = Test::read(&keys.scenario, keys.mpc.preview, &design, &model).map_err(located)?;
        let has_name = keys.name.is_some();
        let campaign = Campaign::read(keys, &test, &design, &model).map_err(located)?;
        Ok(Self { design, model, test, campaign, has_name, text })
    }

    /// The design, with its defaults filled in.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The file's text, with a `name` added if it has none, for a reader that does not know the file's own name.
    pub fn named_text(&self) -> String {
        if self.has_name {
            return self.text.clone();
        }
        let name = self.design.name.replace('\\', "\\\\").replace('"', "\\\"");
        format!("name = \"{name}\"\n{}", self.text)
    }

    /// Sets up the controller, which checks all that [`parse`](ControllerFile::parse) has not.
    pub fn controller(&self) -> Result<Controller, Error> {
        self.model.controller(self.design.clone()).map_err(|error| tree::locate(error, &self.text))
    }

    /// Builds the simulated plant and its test.
    pub fn scenario(&self) -> Result<Scenario, Error> {
        self.test.build(&self.design).map_err(|error| tree::locate(error, &self.text))
    }

    /// A plant with this controller's signals. For the other fbrs crates.
    #[doc(hidden)]
    pub fn plant_of(&self, functions: Functions) -> Result<Box<dyn Plant>, Error> {
        self.test.plant_of(functions, &self.design).map_err(|error| tree::locate(error, &self.text))
    }

    /// How an FMU is set up as the scenario's plant. For the other fbrs crates.
    #[doc(hidden)]
    pub fn fmu_settings(&self) -> FmuSettings {
        FmuSettings::read(self.campaign.scenario(), &self.test, &self.design)
    }

    /// What a campaign draws for each run. For the other fbrs crates.
    #[doc(hidden)]
    pub fn variables(&self) -> &[Variable] {
        &self.campaign.variables
    }

    /// What each run must meet. For the other fbrs crates.
    #[doc(hidden)]
    pub fn requirements(&self) -> &Requirements {
        &self.campaign.requirements
    }

    /// The scenario with a value for each of the variables, and with this seed. If it `is_for_fmu`, the parameters that
    /// vary are the FMU's. For the other fbrs crates.
    #[doc(hidden)]
    pub fn variant(&self, values: &[f64], seed: u64, is_for_fmu: bool) -> Result<Variant, Error> {
        let variant = self.campaign.variant(values, seed, is_for_fmu, &self.design, &self.model);
        variant.map_err(|error| tree::locate(error, &self.text))
    }

    /// A fault in a key that shows only once the controller is in use. For the other fbrs crates.
    #[doc(hidden)]
    pub fn fault(&self, key: &str, cause: String) -> Error {
        tree::locate(values::invalid(key, cause), &self.text)
    }

    /// The keys as they are written, in the letter case of the manual. For the other fbrs crates.
    #[doc(hidden)]
    pub fn keys(&self) -> Result<toml::Table, Error> {
        let root = Deserializer::from(tree::parse(&self.text)?);
        toml::Table::deserialize(root).map_err(|error| tree::syntax_error(&error, &self.text))
    }
}
