//! The running service on loopback: round trips, load, isolation and memory.

mod echo;
mod latency;
mod load;
mod memory;
mod process;
mod rig;
mod steal;
mod udp;

pub use echo::echo;
pub use process::{pin, repository};

use crate::drive::Drive;
use crate::table::Table;
use clap::ValueEnum;
use steal::{Try, calmest};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    RoundTrip,
    Udp,
    Controllers,
    Clients,
    Load,
    Isolation,
    Memory,
}

#[derive(clap::Args)]
pub struct Service {
    /// Run only these parts
    #[arg(long, value_enum, value_delimiter = ',')]
    only: Vec<Part>,
    #[command(flatten)]
    load: load::LoadTest,
}

/// The calmest try of a part, with its steal time in the title.
fn calm(part: impl FnMut() -> Table) -> Table {
    let Try { result: mut table, stolen_percent } = calmest(part);
    table.title += &format!(", {stolen_percent:.1} % stolen");
    table
}

impl Service {
    pub fn run(self) -> Vec<Table> {
        let diesel = Drive::built_in("diesel");
        let mut tables = Vec::new();
        for part in Part::value_variants() {
            if !self.only.is_empty() && !self.only.contains(part) {
                continue;
            }
            tables.push(match part {
                Part::RoundTrip => calm(|| latency::round_trip(&diesel)),
                Part::Udp => calm(|| udp::round_trip(&diesel)),
                Part::Controllers => calm(|| latency::controllers(&diesel)),
                Part::Clients => calm(|| latency::clients(&diesel)),
                Part::Load => self.load.run(&diesel),
                Part::Isolation => calm(|| latency::isolation(&diesel)),
                Part::Memory => memory::memory(&diesel),
            });
        }
        tables
    }
}
