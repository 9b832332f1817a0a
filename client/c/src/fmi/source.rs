//! The files of an FMU that carries the C client for UDP as source. It reads no resources, since a real-time target may
//! have no files.

use super::ports::{MODEL_IDENTIFIER, Ports, SignalCounts};
use super::variables::{BUDGET, FAULTY, FIRST_SIGNAL, LATE, RESET, ROUND_TRIP, STATUS, TRIPPED};
use super::xml::{self, Contents};
use std::net::SocketAddr;

/// It includes the others.
const MAIN_FILE: &str = "fbrs_fmu.c";
const FIXED_FILES: [(&str, &str); 3] = [
    (MAIN_FILE, include_str!("../../../udp/fbrs_fmu.c")),
    ("fbrs_udp.c", include_str!("../../../udp/fbrs_udp.c")),
    ("fbrs_udp.h", include_str!("../../../udp/fbrs_udp.h")),
];
/// As in `fbrs_udp.h`.
const MAX_INPUTS: usize = 24;
const MAX_SIGNALS: usize = 172;

/// A name for C that differs between controllers, since a rig may link several.
fn identifier(name: &str) -> String {
    format!("{MODEL_IDENTIFIER}_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"))
}

/// Of the user's text it holds only the identifier.
fn header(ports: &Ports<'_>, checksum: f64, server: &str) -> String {
    let SignalCounts { measurements, references, disturbances, inputs } = SignalCounts::of(ports.description);
    let start: Vec<_> = ports.start.iter().flatten().map(|value| format!("{value:?}")).collect();
    format!(
        r#"/* Written by `fbrs fmu`, to go with this FMU's modelDescription.xml. */
#define MODEL_PREFIX {identifier}_
#define MODEL_GUID "{guid}"
#define MODEL_SERVER "{server}"
#define MODEL_PERIOD {period:?}
#define MODEL_SIGNALS {checksum:?}
#define MODEL_START {{{start}}}
enum {{ MEASUREMENTS = {measurements}, REFERENCES = {references}, DISTURBANCES = {disturbances}, INPUTS = {inputs} }};

/* The value references of the reals, the integers and the Booleans. */
enum {{ BUDGET = {BUDGET}, ROUND_TRIP = {ROUND_TRIP}, FIRST_SIGNAL = {FIRST_SIGNAL} }};
enum {{ SOURCE = {STATUS}, FAULTY = {FAULTY}, INTEGERS }};
enum {{ LATE = {LATE}, TRIPPED = {TRIPPED}, RESET = {RESET}, BOOLEANS }};
"#,
        identifier = identifier(&ports.description.name),
        guid = ports.guid(),
        period = ports.description.period,
        start = start.join(", "),
    )
}

/// The path and the text of each file. `checksum` is that of the signals, as a server describes them, and `server` is
/// the start value of that parameter.
pub fn source_fmu(
    ports: &Ports<'_>,
    checksum: f64,
    server: SocketAddr,
) -> Result<Vec<(String, String)>, String> {
    let inputs = ports.description.inputs.len();
    let signals: usize = ports.start.iter().map(Vec::len).sum();
    if inputs > MAX_INPUTS || signals > MAX_SIGNALS {
        return Err(format!(
            "it has {inputs} inputs and {signals} signals in all, beyond the C client's {MAX_INPUTS} and {MAX_SIGNALS}"
        ));
    }
    let server = server.to_string();
    let contents = Contents::Source { file: MAIN_FILE, server: &server };
    let identifier = identifier(&ports.description.name);
    let description =
        xml::model_description(ports.description, &ports.start, &identifier, &ports.guid(), contents);
    let mut files = vec![
        ("modelDescription.xml".to_owned(), description),
        ("sources/fbrs_model.h".to_owned(), header(ports, checksum, &server)),
    ];
    for (name, text) in FIXED_FILES {
        files.push((format!("sources/{name}"), text.to_owned()));
    }
    Ok(files)
}
