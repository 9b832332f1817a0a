//! The whole controller step, and the controller's memory, as the horizon grows.

use crate::chain;
use crate::drive::Drive;
use crate::statistics::{mean, quantile};
use crate::table::{Table, row};
use fbrs_mpc::Formulation;

const MASSES: usize = 4;
const HORIZONS: [usize; 6] = [50, 100, 200, 300, 400, 500];

fn heap_bytes() -> usize {
    // SAFETY: an OS library call that takes nothing and returns a plain struct.
    let info = unsafe { libc::mallinfo2() };
    info.uordblks + info.hblkhd
}

pub fn run() -> Vec<Table> {
    let columns = [
        "horizon",
        "automatic choice",
        "its mean step",
        "Riccati mean step",
        "per stage",
        "Riccati max step",
        "Riccati KiB",
        "KiB per stage",
    ];
    let mut table = Table::new(format!("A chain of {MASSES} masses under kicks (µs)"), &columns);
    for horizon in HORIZONS {
        let make = || chain::controller(MASSES, horizon);
        let drive = Drive::record(make(), chain::scenario(MASSES));
        let before = heap_bytes();
        let mut controller = make();
        let choice = if controller.problem().stages.is_empty() { "condensed" } else { "Riccati" };
        controller.reformulate(Formulation::Riccati).unwrap();
        let kibibytes = (heap_bytes() - before) as f64 / 1024.0;
        let stages = horizon as f64;
        let automatic = drive.time(&make, Formulation::Auto).step;
        let riccati = drive.time(&make, Formulation::Riccati).step;
        table.rows.push(row![
            horizon,
            choice,
            mean(&automatic),
            mean(&riccati),
            mean(&riccati) / stages,
            quantile(&riccati, 1.0),
            kibibytes,
            kibibytes / stages
        ]);
    }
    vec![table]
}
