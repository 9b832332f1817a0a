//! What an FMU's modelDescription.xml says.

use crate::error::Error;
use roxmltree::{Document, Node};
use std::collections::HashMap;

/// OpenModelica splits a state that is an output in two, and puts one of these before the name of the state.
const STATE_BEHIND_OUTPUT: [&str; 2] = ["_D_outputAlias_", "$outputAlias_"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Causality {
    Input,
    Output,
    Parameter,
    Other,
}

/// One of type Real. No others are used.
pub(crate) struct Variable {
    pub name: String,
    pub unit: String,
    pub reference: u32,
    pub causality: Causality,
    /// Whether it takes a value before the start.
    pub has_start: bool,
}

pub(crate) struct Model {
    pub guid: String,
    /// The name of its library.
    pub identifier: String,
    pub is_once_per_process: bool,
    pub variables: Vec<Variable>,
}

fn faulty(cause: impl std::fmt::Display) -> Error {
    Error::File(format!("modelDescription.xml: {cause}"))
}

fn child<'a>(parent: Node<'a, 'a>, tag: &str) -> Option<Node<'a, 'a>> {
    parent.children().find(|node| node.has_tag_name(tag))
}

/// The elements in the child with this tag.
fn entries<'a>(parent: Node<'a, 'a>, tag: &str) -> impl Iterator<Item = Node<'a, 'a>> {
    child(parent, tag).into_iter().flat_map(|list| list.children()).filter(Node::is_element)
}

fn required<'a>(node: Node<'a, 'a>, attribute: &str) -> Result<&'a str, Error> {
    node.attribute(attribute).ok_or_else(|| faulty(format!("{} has no {attribute}", node.tag_name().name())))
}

/// The standard asks for UTF-8, but some tools write Latin-1.
fn text_of(bytes: &[u8]) -> String {
    fbrs_files::decode(bytes).unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect())
}

impl Model {
    pub fn read(bytes: &[u8]) -> Result<Self, Error> {
        let text = text_of(bytes);
        let document = Document::parse(&text).map_err(faulty)?;
        let root = document.root_element();
        let version = required(root, "fmiVersion")?;
        if !version.starts_with("2.0") {
            return Err(Error::File(format!("is for FMI {version:?}: export it as FMI 2.0 co-simulation")));
        }
        let Some(kind) = child(root, "CoSimulation") else {
            return Err(Error::File("is for model exchange only: export it as FMI 2.0 co-simulation".into()));
        };
        Ok(Self {
            guid: required(root, "guid")?.to_owned(),
            identifier: required(kind, "modelIdentifier")?.to_owned(),
            is_once_per_process: matches!(
                kind.attribute("canBeInstantiatedOnlyOncePerProcess"),
                Some("true" | "1")
            ),
            variables: variables(root)?,
        })
    }

    pub fn find(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    pub fn with_causality(&self, causality: Causality) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(move |variable| variable.causality == causality)
    }

    /// The reference under which it takes a value before the start, if it does.
    pub fn settable(&self, variable: &Variable) -> Option<u32> {
        let stands_for_it = |other: &Variable| {
            other.reference == variable.reference
                || STATE_BEHIND_OUTPUT
                    .iter()
                    .any(|prefix| other.name.strip_prefix(prefix) == Some(&variable.name))
        };
        let found = self.variables.iter().find(|other| other.has_start && stands_for_it(other));
        found.map(|other| other.reference)
    }
}

fn variables(root: Node<'_, '_>) -> Result<Vec<Variable>, Error> {
    let mut units_of_types = HashMap::new();
    for definition in entries(root, "TypeDefinitions") {
        if let Some(unit) = child(definition, "Real").and_then(|real| real.attribute("unit")) {
            units_of_types.insert(required(definition, "name")?, unit);
        }
    }
    let mut variables = Vec::new();
    for node in entries(root, "ModelVariables") {
        let Some(real) = child(node, "Real") else { continue };
        let name = required(node, "name")?;
        let reference = required(node, "valueReference")?.trim().parse();
        let unit_of_type = real.attribute("declaredType").and_then(|name| units_of_types.get(name)).copied();
        variables.push(Variable {
            name: name.to_owned(),
            unit: real.attribute("unit").or(unit_of_type).unwrap_or_default().to_owned(),
            reference: reference
                .map_err(|_| faulty(format!("the valueReference of {name:?} is no number")))?,
            causality: match node.attribute("causality") {
                Some("input") => Causality::Input,
                Some("output") => Causality::Output,
                Some("parameter") => Causality::Parameter,
                _ => Causality::Other,
            },
            has_start: real.has_attribute("start")
                && node.attribute("variability") != Some("constant")
                && node.attribute("initial") != Some("calculated"),
        });
    }
    Ok(variables)
}
