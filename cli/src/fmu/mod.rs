//! `fbrs fmu`.

use crate::failure::{Failure, Outcome, print};
use crate::outputs::create;
use crate::subject::Subject;
use clap::Args;
use fbrs_c::{MODEL_IDENTIFIER, Ports, resources};
use fbrs_client::Description;
use fbrs_mpc::Controller;
use std::env::consts::{DLL_EXTENSION, DLL_PREFIX};
use std::io::Write;
use std::path::{Path, PathBuf};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// The extension of a library, and FMI's name for the platform that it is for.
const PLATFORMS: [(&str, &str); 3] = [("so", "linux64"), ("dll", "win64"), ("dylib", "darwin64")];

#[derive(Args)]
pub struct Fmu {
    /// A controller file, or the name of a built-in controller
    controller: PathBuf,
    /// The FMU to write
    #[arg(short, long, value_name = "FILE.fmu")]
    output: PathBuf,
    /// The C library to pack, for each platform: a .so, .dll or .dylib [default: the one beside this program]
    #[arg(long, env = "FBRS_LIBRARY", value_name = "FILE")]
    library: Vec<PathBuf>,
}

/// One file in the archive.
struct Entry {
    path: String,
    contents: Vec<u8>,
}

impl Fmu {
    pub fn run(self) -> Outcome {
        let mut entries = describe(&Subject::find(&self.controller)?)?;
        let libraries = if self.library.is_empty() { vec![own_library()?] } else { self.library };
        for library in &libraries {
            entries.push(binary(library)?);
        }
        write_archive(&self.output, entries)?;
        print(self.output.display())
    }
}

fn resource(name: &str, contents: String) -> Entry {
    Entry { path: format!("resources/{name}"), contents: contents.into_bytes() }
}

/// The model description, and the resources that the library reads when it is loaded.
fn describe(subject: &Subject) -> Outcome<Vec<Entry>> {
    let controller = subject.controller()?;
    let description = Description::from(fbrs_server::describe(&controller));
    let ports = Ports { description: &description, start: start_values(&controller, &description) };
    Ok(vec![
        Entry { path: "modelDescription.xml".into(), contents: ports.xml().into_bytes() },
        resource(resources::PORTS, ports.text()),
        match subject {
            Subject::BuiltIn(name) => resource(resources::NAME, (*name).to_owned()),
            Subject::File { file, .. } => resource(resources::FILE, file.named_text()),
        },
    ])
}

/// The signals at the operating point, in the order of [`Ports::start`].
fn start_values(controller: &Controller, description: &Description) -> [Vec<f64>; 4] {
    let design = controller.design();
    let point = &design.operating_point;
    let measurement = match &design.estimator {
        Some(estimator) => estimator.measured.iter().map(|&i| point.output[i]).collect(),
        None => point.state.clone(),
    };
    // The first input of the plan, which is the operating point's brought inside the limits.
    let mut input = point.input.clone();
    controller.fill_plan(&mut input);
    [measurement, description.nominal_reference.clone(), point.disturbance.clone(), input]
}

/// Cargo builds the library whenever it builds this program, and leaves it in `deps`.
fn own_library() -> Outcome<PathBuf> {
    let name = format!("{DLL_PREFIX}fbrs_c.{DLL_EXTENSION}");
    let program = std::env::current_exe().unwrap_or_default();
    let folder = program.parent().unwrap_or(Path::new("."));
    for place in ["deps", ".", "../lib"] {
        let path = folder.join(place).join(&name);
        if path.is_file() {
            return Ok(path);
        }
    }
    Err(Failure::Input(format!(
        "{name} is not beside this program: build it with `cargo build --release -p fbrs-c`, \
         and pass it with --library"
    )))
}

fn binary(library: &Path) -> Outcome<Entry> {
    let given = library.extension().unwrap_or_default();
    let known = PLATFORMS.into_iter().find(|(extension, _)| given.eq_ignore_ascii_case(extension));
    let Some((extension, platform)) = known else {
        return Err(Failure::in_file(library, "expected a .so, .dll or .dylib"));
    };
    let contents = std::fs::read(library).map_err(|error| Failure::in_file(library, error))?;
    Ok(Entry { path: format!("binaries/{platform}/{MODEL_IDENTIFIER}.{extension}"), contents })
}

fn write_archive(path: &Path, entries: Vec<Entry>) -> Outcome {
    let failed = |error| Failure::Run(format!("cannot write the FMU: {error}"));
    let deflated = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    let mut archive = ZipWriter::new(create(path)?);
    for entry in entries {
        archive.start_file(entry.path, deflated).map_err(failed)?;
        archive.write_all(&entry.contents)?;
    }
    archive.finish().map_err(failed)?;
    Ok(())
}
