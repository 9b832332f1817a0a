//! The whole controller step, and the controller's memory, as the horizon grows.

use crate::qp::Drive;
use crate::table::{Table, mean, quantile};
use crate::{chain, row};
use fbrs_mpc::Formulation;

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
    let mut table = Table::new("A chain of 4 masses under kicks (µs)", &columns);
    for horizon in [50, 100, 200, 300, 400, 500] {
        let make = || chain::controller(4, horizon);
        let (drive, before) = (Drive::record(make(), chain::scenario(4)), heap_bytes());
        let mut controller = make();
        let choice = if controller.problem().stages.is_empty() { "condensed" } else { "Riccati" };
        controller.reformulate(Formulation::Riccati).unwrap();
        let (kibibytes, stages) = ((heap_bytes() - before) as f64 / 1024.0, horizon as f64);
        let [automatic, riccati] =
            [Formulation::Auto, Formulation::Riccati].map(|formulation| drive.time(&make, formulation).step);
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
