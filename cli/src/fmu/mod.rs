//! `fbrs fmu`.

mod platform;

use crate::failure::{Failure, Outcome, print};
use crate::outputs::create;
use crate::subject::Subject;
use clap::Args;
use fbrs_c::{MODEL_IDENTIFIER, Ports, resources, source_fmu};
use fbrs_client::Description;
use fbrs_control::message::next_input;
use fbrs_control::udp::Layout;
use fbrs_mpc::Controller;
use platform::Platform;
use std::env::consts::{DLL_EXTENSION, DLL_PREFIX};
use std::io::Write;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const DEFAULT_SERVER: ([u8; 4], u16) = ([127, 0, 0, 1], 50051);

#[derive(Args)]
pub struct Fmu {
    /// A controller file, or the name of a built-in controller
    controller: PathBuf,
    /// The FMU to write
    #[arg(short, long, value_name = "FILE.fmu")]
    output: PathBuf,
    /// The C library to pack, for each platform. It speaks gRPC [default: the one beside this program, or else --source]
    #[arg(long, env = "FBRS_LIBRARY", value_name = "FILE")]
    library: Vec<PathBuf>,
    /// Pack the C client for UDP as source, for the rig's own compiler, in place of a library
    #[arg(long)]
    source: bool,
    /// The address of `fbrs serve --udp` that the source starts with. It implies --source [default: 127.0.0.1:50051]
    #[arg(long, value_name = "IP:PORT")]
    udp: Option<SocketAddr>,
}

/// One file in the archive.
struct Entry {
    path: String,
    contents: Vec<u8>,
}

impl Fmu {
    pub fn run(self) -> Outcome {
        let subject = Subject::find(&self.controller)?;
        let controller = subject.controller()?;
        let description = Description::from(fbrs_server::describe(&controller));
        let ports = Ports { description: &description, start: start_values(&controller, &description) };
        let libraries = self.libraries();
        let entries = if libraries.is_empty() {
            self.source_entries(&ports, &Layout::of(&controller))?
        } else {
            library_entries(&subject, &ports, &libraries)?
        };
        write_archive(&self.output, entries)?;
        print(self.output.display())
    }

    /// None for a source FMU.
    fn libraries(&self) -> Vec<PathBuf> {
        if self.source || self.udp.is_some() {
            Vec::new()
        } else if self.library.is_empty() {
            own_library().into_iter().collect()
        } else {
            self.library.clone()
        }
    }

    fn source_entries(&self, ports: &Ports<'_>, layout: &Layout) -> Outcome<Vec<Entry>> {
        let server = self.udp.unwrap_or(DEFAULT_SERVER.into());
        let files = source_fmu(ports, layout.signals(), server)
            .map_err(|cause| Failure::in_file(&self.controller, cause))?;
        _ = writeln!(
            std::io::stderr(),
            "This FMU holds C source for its host to compile. It needs `fbrs serve --udp CONTROLLER@{server}`."
        );
        Ok(files.into_iter().map(|(path, text)| Entry { path, contents: text.into_bytes() }).collect())
    }
}

fn resource(name: &str, contents: String) -> Entry {
    Entry { path: format!("resources/{name}"), contents: contents.into_bytes() }
}

/// The model description, the libraries, and the resources that they read when they are loaded.
fn library_entries(subject: &Subject, ports: &Ports<'_>, libraries: &[PathBuf]) -> Outcome<Vec<Entry>> {
    let mut entries = vec![
        Entry { path: "modelDescription.xml".into(), contents: ports.xml().into_bytes() },
        resource(resources::PORTS, ports.text()),
        match subject {
            Subject::BuiltIn(name) => resource(resources::NAME, (*name).to_owned()),
            Subject::File { file, .. } => resource(resources::FILE, file.named_text()),
        },
    ];
    for library in libraries {
        let entry = binary(library)?;
        if entries.iter().any(|other| other.path == entry.path) {
            return Err(Failure::in_file(library, format!("is the second library for {}", entry.path)));
        }
        entries.push(entry);
    }
    Ok(entries)
}

/// The signals at the operating point, in the order of [`Ports::start`].
fn start_values(controller: &Controller, description: &Description) -> [Vec<f64>; 4] {
    let design = controller.design();
    let point = &design.operating_point;
    let measurement = match &design.estimator {
        Some(estimator) => estimator.measured.iter().map(|&i| point.output[i]).collect(),
        None => point.state.clone(),
    };
    [measurement, description.nominal_reference.clone(), point.disturbance.clone(), next_input(controller)]
}

/// Cargo builds the library whenever it builds this program, and leaves it in `deps`.
fn own_library() -> Option<PathBuf> {
    let name = format!("{DLL_PREFIX}fbrs_c.{DLL_EXTENSION}");
    let program = std::env::current_exe().unwrap_or_default();
    let folder = program.parent().unwrap_or(Path::new("."));
    ["deps", ".", "../lib"]
        .map(|place| folder.join(place).join(&name))
        .into_iter()
        .find(|path| path.is_file())
}

fn binary(library: &Path) -> Outcome<Entry> {
    let contents = std::fs::read(library).map_err(|error| Failure::in_file(library, error))?;
    let Some(Platform { system, folder }) = Platform::of(&contents) else {
        return Err(Failure::in_file(library, "expected a .so, .dll or .dylib for x86 or ARM"));
    };
    Ok(Entry { path: format!("binaries/{folder}/{MODEL_IDENTIFIER}.{}", system.extension), contents })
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
