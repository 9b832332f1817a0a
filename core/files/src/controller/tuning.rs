//! The keys that may change while a loop runs. [`Tuning::entries`] lists them, so the schema does not.

use super::tree;
use super::values::Weight;
use fbrs_mpc::{Design, Error, Tuning, TuningValue};
use serde::Deserialize;
use std::collections::BTreeMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

/// A file's tuning. The weights wait until the sizes of the signals are known.
pub(super) struct TuningKeys {
    lists: Tuning,
    weights: BTreeMap<&'static str, Weight>,
}

fn remove<'a>(root: &mut DeTable<'a>, key: &str) -> Option<Spanned<DeValue<'a>>> {
    let (table, name) = key.split_once('.')?;
    match root.get_mut(table)?.get_mut() {
        DeValue::Table(table) => table.remove(name),
        _ => None,
    }
}

impl TuningKeys {
    /// Takes them out of a file's tree, and leaves the rest for the schema.
    pub fn take(root: &mut DeTable<'_>) -> Result<Self, toml::de::Error> {
        let mut lists = Tuning::default();
        let mut weights = BTreeMap::new();
        for (key, value) in lists.entries() {
            let Some(given) = remove(root, key) else { continue };
            // As an option, since the deserializer then gives every error its place in the text.
            let given = ValueDeserializer::from(given);
            match value {
                TuningValue::List(list) => *list = Option::deserialize(given)?,
                TuningValue::Weight { .. } => {
                    weights.extend(Option::deserialize(given)?.map(|weight| (key, weight)))
                }
            }
        }
        Ok(Self { lists, weights })
    }

    pub fn into_tuning(mut self, design: &Design) -> Result<Tuning, Error> {
        for (key, value) in self.lists.entries() {
            let TuningValue::Weight { matrix: weight, of_outputs } = value else { continue };
            let signals = if of_outputs { design.tracked() } else { &design.signals.inputs };
            *weight = self.weights.get(key).map(|given| given.matrix(key, signals.len())).transpose()?;
        }
        Ok(self.lists)
    }
}

/// An error of the schema. If it lists the keys that a table may have, the tuning's are added.
pub(super) fn schema_error(error: &toml::de::Error, text: &str) -> crate::Error {
    let mut message = error.message().to_owned();
    if message.starts_with("unknown field")
        && let Ok(root) = tree::parse(text)
    {
        for (key, _) in Tuning::default().entries() {
            let Some((table, name)) = key.split_once('.') else { continue };
            let table = root.get_ref().get(table).and_then(|table| table.get_ref().as_table());
            if table.is_some_and(|table| table.keys().any(|key| Some(key.span()) == error.span())) {
                message += &format!(", `{name}`");
            }
        }
    }
    tree::with_quoted_line(&message, error, text)
}
