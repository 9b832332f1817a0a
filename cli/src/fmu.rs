//! `fbrs fmu`.

use crate::failure::{Failure, Outcome, print};
use crate::outputs::create;
use crate::subject::Subject;
use clap::Args;
use fbrs_c::{MODEL_IDENTIFIER, Ports, resources};
use fbrs_client::Description;
use std::env::consts::{DLL_EXTENSION, DLL_PREFIX};
use std::io::Write;
use std::path::{Path, PathBuf};
use zip::write::SimpleFileOptions;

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

/// Cargo builds the library whenever it builds this program, and leaves it in `deps`.
fn own_library() -> Outcome<PathBuf> {
    let (program, name) =
        (std::env::current_exe().unwrap_or_default(), format!("{DLL_PREFIX}fbrs_c.{DLL_EXTENSION}"));
    let folder = program.parent().unwrap_or(Path::new("."));
    let mut places = ["deps", ".", "../lib"].into_iter().map(|place| folder.join(place).join(&name));
    places.find(|path| path.is_file()).ok_or_else(|| {
        Failure::Input(format!("{name} is not beside this program: build it with `cargo build --release -p fbrs-c`, and pass it with --library"))
    })
}

fn binary(library: &Path) -> Outcome<(String, Vec<u8>)> {
    let platforms = [("so", "linux64"), ("dll", "win64"), ("dylib", "darwin64")];
    let known = platforms
        .into_iter()
        .find(|(extension, _)| library.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension)));
    let (extension, platform) =
        known.ok_or_else(|| Failure::in_file(library, "expected a .so, .dll or .dylib"))?;
    let bytes = std::fs::read(library).map_err(|error| Failure::in_file(library, error))?;
    Ok((format!("binaries/{platform}/{MODEL_IDENTIFIER}.{extension}"), bytes))
}

impl Fmu {
    pub fn run(self) -> Outcome {
        let subject = Subject::find(&self.controller)?;
        let controller = subject.controller()?;
        let (description, point) =
            (Description::from(fbrs_server::describe(&controller)), &controller.design().operating_point);
        let measured = controller
            .design()
            .estimator
            .as_ref()
            .map(|estimator| estimator.measured.iter().map(|&i| point.output[i]).collect());
        let mut input = point.input.clone();
        controller.fill_plan(&mut input);
        let start = [
            measured.unwrap_or_else(|| point.state.clone()),
            description.nominal_reference.clone(),
            point.disturbance.clone(),
            input,
        ];
        let ports = Ports { description: &description, start };

        let (resource, contents) = match &subject {
            Subject::BuiltIn(name) => (resources::NAME, (*name).to_owned()),
            Subject::File { file, .. } => (resources::FILE, file.named_text()),
        };
        let texts = [
            ("modelDescription.xml".to_owned(), ports.xml()),
            (format!("resources/{}", resources::PORTS), ports.text()),
            (format!("resources/{resource}"), contents),
        ];
        let libraries = if self.library.is_empty() { vec![own_library()?] } else { self.library };
        let binaries = libraries.iter().map(|library| binary(library)).collect::<Outcome<Vec<_>>>()?;

        let (mut archive, failed) = (zip::ZipWriter::new(create(&self.output)?), |error| {
            Failure::Run(format!("cannot write the FMU: {error}"))
        });
        for (name, bytes) in texts.into_iter().map(|(name, text)| (name, text.into_bytes())).chain(binaries) {
            archive
                .start_file(
                    name,
                    SimpleFileOptions::default().compression_method(zip::CompressionMethod::Deflated),
                )
                .map_err(failed)?;
            archive.write_all(&bytes)?;
        }
        archive.finish().map_err(failed)?;
        print(self.output.display())
    }
}
