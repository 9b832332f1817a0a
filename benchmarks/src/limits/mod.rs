//! The worst step of loops that cross their soft limits, beside PIQP and HPIPM on the same QPs.

mod answer;
mod exam;
mod outcome;
mod own;
mod paced;
mod peer;
mod random;
mod search;
mod setting;
mod tables;
mod trial;
mod units;

use crate::folder::files_in;
use crate::table::Table;
use fbrs_files::ControllerFile;
use outcome::{Outcome, Parts};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Limits {
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many random loops
    #[arg(long, default_value_t = 36)]
    loops: usize,
    /// Add the controller files in this folder
    #[arg(long, value_name = "DIR")]
    files: Option<PathBuf>,
    /// Run only the loops with these numbers, or the files with these names
    #[arg(long, value_name = "N", value_delimiter = ',')]
    only: Vec<String>,
    /// Skip the runs in real time
    #[arg(long)]
    no_paced: bool,
    /// Skip PIQP and HPIPM, and with them the check of our answers
    #[arg(long)]
    no_peers: bool,
    /// Write each loop's controller file to this folder
    #[arg(long, value_name = "DIR")]
    save: Option<PathBuf>,
}

impl Limits {
    pub fn run(self) -> Vec<Table> {
        let parts = Parts { peers: !self.no_peers, paced: !self.no_paced };
        let mut outcomes = Vec::new();
        for file in self.controller_files() {
            let name = &file.design().name;
            if !self.only.is_empty() && !self.only.contains(name) {
                continue;
            }
            eprintln!("{name}");
            if let Some(folder) = &self.save {
                std::fs::create_dir_all(folder).unwrap();
                std::fs::write(folder.join(format!("{name}.toml")), file.named_text()).unwrap();
            }
            outcomes.push(Outcome::measure(&file, parts));
        }
        tables::tables(&outcomes)
    }

    fn controller_files(&self) -> Vec<ControllerFile> {
        let mut rng = fastrand::Rng::with_seed(self.seed);
        let mut files = Vec::new();
        for number in 1..=self.loops {
            let text = random::controller_file(&mut rng);
            files.push(ControllerFile::parse(text.as_bytes(), &number.to_string()).unwrap());
        }
        if let Some(folder) = &self.files {
            for path in files_in(folder, "toml") {
                let name = path.file_stem().unwrap().to_string_lossy();
                files.push(ControllerFile::parse(&std::fs::read(&path).unwrap(), &name).unwrap());
            }
        }
        files
    }
}
