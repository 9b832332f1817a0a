//! What each name stands for, and what a misspelt one may have been meant to be.

use crate::error::{Error, Part};
use crate::limits::MAX_NAME_CHARS;
use crate::text::is_name;
use std::collections::BTreeMap;

/// A suggestion may differ by one edit for every so many characters, and always by one.
const CHARS_PER_EDIT: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Meaning {
    State(usize),
    /// These two count on from the states.
    Input(usize),
    Disturbance(usize),
    Parameter(usize),
    /// Among the equations.
    Definition(usize),
    Time,
    Pi,
}

impl Meaning {
    pub fn kind(self) -> &'static str {
        match self {
            Self::State(_) => "a state",
            Self::Input(_) => "an input",
            Self::Disturbance(_) => "a disturbance",
            Self::Parameter(_) => "a parameter",
            Self::Definition(_) => "a definition",
            Self::Time => "the time",
            Self::Pi => "a constant",
        }
    }
}

#[derive(Default)]
pub(crate) struct Names<'a>(BTreeMap<&'a str, Meaning>);

impl<'a> Names<'a> {
    pub fn get(&self, name: &str) -> Option<Meaning> {
        self.0.get(name).copied()
    }

    /// Fails with the meaning that the name has already.
    pub fn define(&mut self, name: &'a str, meaning: Meaning) -> Result<(), Meaning> {
        let own = *self.0.entry(name).or_insert(meaning);
        if own == meaning { Ok(()) } else { Err(own) }
    }

    /// Defines a list of names that are declared outside the text.
    pub fn declare(
        &mut self,
        part: Part,
        names: impl IntoIterator<Item = &'a String>,
        meaning: impl Fn(usize) -> Meaning,
    ) -> Result<(), Error> {
        for (index, name) in names.into_iter().enumerate() {
            check_spelling(part, name)?;
            if let Err(own) = self.define(name, meaning(index)) {
                return Err(Error::new(part, format!("`{name}` is already {}", own.kind())));
            }
        }
        Ok(())
    }

    /// The user's own use of these names comes first.
    pub fn add_built_in(&mut self) {
        for (name, meaning) in [("t", Meaning::Time), ("time", Meaning::Time), ("pi", Meaning::Pi)] {
            self.0.entry(name).or_insert(meaning);
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.0.keys().copied()
    }
}

pub(crate) fn check_spelling(part: Part, name: &str) -> Result<(), Error> {
    if is_name(name) {
        return Ok(());
    }
    let name: String = name.chars().take(MAX_NAME_CHARS).collect();
    let cause = format!(
        "{name:?} cannot stand in an equation: use up to {MAX_NAME_CHARS} letters, digits and `_`, and no digit first"
    );
    Err(Error::new(part, cause))
}

/// Why a value cannot be given to a name that is not among a model's parameters.
pub fn unknown_parameter(name: &str, parameters: &BTreeMap<String, f64>) -> String {
    let advice = suggestion(name, parameters.keys().map(String::as_str));
    let advice = advice.map(|advice| format!(": {advice}")).unwrap_or_default();
    let name: String = name.chars().take(MAX_NAME_CHARS).collect();
    format!("the model has no parameter {name:?}{advice}")
}

/// A question that offers the nearest of the `known` names, if any is near.
pub(crate) fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let name: String = name.chars().take(MAX_NAME_CHARS).collect();
    let lower = name.to_lowercase();
    let distances = known.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other));
    let (edits, nearest) = distances.min()?;
    let chars = name.chars().count();
    match edits {
        0 => Some(format!("did you mean `{nearest}`? Letter case counts")),
        _ if edits < chars && edits <= (chars / CHARS_PER_EDIT).max(1) => {
            Some(format!("did you mean `{nearest}`?"))
        }
        _ => None,
    }
}
