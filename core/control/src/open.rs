//! From a name, a file or a definition to a controller.

use crate::catalog::{Catalog, Entry};
use crate::message::{definition, describe, solver};
use crate::rejection::{Rejection, RejectionKind};
use fbrs_files::ControllerFile;
use fbrs_messages::v1::{self, open};
use fbrs_mpc::{Controller, Design, Formulation};
use std::collections::BTreeMap;

/// The name of a controller that a rig sends without one.
const UNNAMED: &str = "unnamed";
/// How much of a wrong name, and how many right ones, a message gives.
const QUOTED_CHARS: usize = 64;
const LISTED_NAMES: usize = 50;

/// Sets up the controller that `open` asks for. `admit` is first asked for the least memory it can take, in bytes.
///
/// One from the folder is written into `open` as its file, so that a recording needs nothing else.
pub(crate) fn build(
    catalog: &Catalog,
    open: &mut v1::Open,
    admit: impl FnOnce(usize) -> Result<(), Rejection>,
) -> Result<Controller, Rejection> {
    let overrides = open.solver.unwrap_or_default();
    let admit_design = |design: &Design| admit(least_memory_bytes(design));
    let mut controller = as_described(catalog, open, admit_design)?;
    let own = controller.design().solver;
    let wanted = solver::overridden(own, &overrides)?;
    if wanted != own {
        controller.set_solver(wanted)?;
    }
    Ok(controller)
}

/// Whether a condensed QP joins the stage-wise one is known only once the model has been looked at. It is a few tens
/// of MiB at most.
fn least_memory_bytes(design: &Design) -> usize {
    let mut stagewise = design.clone();
    if design.formulation == Formulation::Auto {
        stagewise.formulation = Formulation::Riccati;
    }
    design.memory_bytes().min(stagewise.memory_bytes())
}

/// The controller with its own solver.
fn as_described(
    catalog: &Catalog,
    open: &mut v1::Open,
    admit: impl FnOnce(&Design) -> Result<(), Rejection>,
) -> Result<Controller, Rejection> {
    match &open.controller {
        Some(open::Controller::Name(name)) => {
            let entries = catalog.entries();
            let entry = entries.get(name).ok_or_else(|| not_found(name, &entries))?;
            if let Entry::File { file, .. } = entry {
                open.controller = Some(open::Controller::File(file.named_text().into()));
            }
            from_entry(entry, admit)
        }
        Some(open::Controller::File(bytes)) => {
            let file = ControllerFile::parse(bytes, UNNAMED)?;
            admit(file.design())?;
            Ok(file.controller()?)
        }
        Some(open::Controller::Definition(given)) => {
            let file = ControllerFile::parse_generated(definition::to_file(given)?, UNNAMED)
                .map_err(without_line)?;
            admit(file.design())?;
            file.controller().map_err(without_line)
        }
        None => Err(Rejection::invalid("open: expected a name, a definition or a file")),
    }
}

/// The controllers of a catalog that can be opened. This sets up each in turn.
pub fn list(catalog: &Catalog) -> Vec<v1::Description> {
    let mut descriptions = Vec::new();
    for (name, entry) in catalog.entries() {
        if let Ok(controller) = from_entry(&entry, |_| Ok(())) {
            descriptions.push(v1::Description { name, ..describe(&controller) });
        }
    }
    descriptions
}

fn from_entry(
    entry: &Entry,
    admit: impl FnOnce(&Design) -> Result<(), Rejection>,
) -> Result<Controller, Rejection> {
    match entry {
        Entry::Coded(make) => {
            let controller = make()?;
            admit(controller.design())?;
            Ok(controller)
        }
        Entry::File { file, .. } => {
            admit(file.design())?;
            Ok(file.controller()?)
        }
        Entry::Broken { path, cause } => {
            // The folder's place on the server is none of the rig's business.
            let name = path.file_name().unwrap_or_default().display();
            Err(Rejection::invalid(format!("{name}: {cause}")))
        }
    }
}

fn not_found(name: &str, entries: &BTreeMap<String, Entry>) -> Rejection {
    let name: String = name.chars().take(QUOTED_CHARS).collect();
    let known: Vec<_> = entries.keys().take(LISTED_NAMES).map(String::as_str).collect();
    let message = format!("there is no controller {name:?}: this server has {}", known.join(", "));
    Rejection { kind: RejectionKind::NotFound, message }
}

/// The sender of a definition has never seen its text.
fn without_line(mut error: fbrs_files::Error) -> Rejection {
    error.line = None;
    error.into()
}
