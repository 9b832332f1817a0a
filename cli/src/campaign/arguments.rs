//! The arguments of `fbrs campaign`.

use clap::Args;
use fbrs_campaign::Shard;
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(after_help = "Exits with 0 if every run was made and has passed, and otherwise with 1.\n\
                        Without --report, --json, --junit, --csv or --results, a page is written to fbrs-campaign.html.")]
pub struct Prove {
    /// A controller file with [scenario.vary] and [requirements], or a name from `fbrs example`
    pub(super) file: PathBuf,
    /// How many runs, in all shards together [default: 300]
    #[arg(long, value_name = "N")]
    pub(super) runs: Option<u64>,
    /// With a run's number, it fixes all that is drawn [default: 0]
    #[arg(long, value_name = "S")]
    pub(super) seed: Option<u64>,
    /// An FMI 2.0 co-simulation FMU to take the plant's place. Its code runs in this process
    #[arg(long, value_name = "FILE.fmu")]
    pub(super) plant: Option<PathBuf>,
    /// How many runs at a time [default: one for each core]
    #[arg(long, value_name = "N")]
    pub(super) jobs: Option<usize>,
    /// Repeat this run alone. --report is then that run's
    #[arg(long, value_name = "K", conflicts_with_all = ["results", "shard", "merge"])]
    pub(super) run: Option<u64>,
    /// Print the summary as JSON
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,
    /// Write a page with charts to this file
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    pub(super) report: Option<PathBuf>,
    /// Write a test case for each requirement to this file
    #[arg(long, value_name = "FILE.xml", help_heading = "Output")]
    pub(super) junit: Option<PathBuf>,
    /// Write the slowest step's QP to this file, for `fbrs solve`
    #[arg(long, value_name = "FILE.json", help_heading = "Output")]
    pub(super) qp: Option<PathBuf>,
    /// Write every step of --run to this file
    #[arg(long, value_name = "FILE", requires = "run", help_heading = "Output")]
    pub(super) csv: Option<PathBuf>,
    /// Keep each run in this file as it ends, and go on from those that it has
    #[arg(long, value_name = "FILE.jsonl", help_heading = "Long campaigns")]
    pub(super) results: Option<PathBuf>,
    /// Make every Nth run, from run I on. I counts from 0
    #[arg(long, value_name = "I/N", value_parser = shard, help_heading = "Long campaigns")]
    pub(super) shard: Option<Shard>,
    /// Make no runs, and sum up the results in these files
    #[arg(
        long,
        value_name = "FILE.jsonl",
        num_args = 1..,
        conflicts_with_all = ["results", "shard"],
        help_heading = "Long campaigns"
    )]
    pub(super) merge: Vec<PathBuf>,
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let expected = "expected an index and a count, as in 0/4";
    let (index, count) = text.split_once('/').ok_or(expected)?;
    Ok(Shard { index: index.parse().map_err(|_| expected)?, count: count.parse().map_err(|_| expected)? })
}

/// As one word for a shell.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string().replace(char::is_control, "?");
    if text.chars().all(|c| c.is_alphanumeric() || "_-./:".contains(c)) {
        text
    } else if cfg!(windows) {
        format!("\"{text}\"")
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

impl Prove {
    /// The command that repeats a run.
    pub(super) fn command_for(&self, seed: u64, run: u64) -> String {
        let mut command = format!("fbrs campaign {}", quoted(&self.file));
        if let Some(plant) = &self.plant {
            command += &format!(" --plant {}", quoted(plant));
        }
        format!("{command} --seed {seed} --run {run}")
    }
}
