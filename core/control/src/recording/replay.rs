//! Runs a recording through a fresh controller.

use super::format;
use crate::catalog::Catalog;
use crate::error::Error;
use crate::message::step;
use crate::session::Session;
use fbrs_messages::recording::v1::{Step, record::Kind};
use fbrs_messages::v1;
use fbrs_mpc::{Controller, Deadline};
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

/// How near an input must be, relative to its size, where it cannot be exact.
const NEAR: f64 = 1e-5;
/// The most characters of a header's version that are believed.
const VERSION_CHARS: usize = 32;

/// One recorded step, and what it gives now.
#[non_exhaustive]
pub struct ReplayedStep {
    /// The sample that was answered.
    pub sample: v1::Sample,
    /// The recorded reply, without its plan.
    pub reply: v1::Reply,
    /// What the rig reported with this sample and with any that it overtook.
    pub feedback: Vec<v1::Feedback>,
    /// Whether the input and its source came out as recorded.
    pub matches: bool,
}

/// The steps of a recording, in order.
pub struct Replay {
    path: PathBuf,
    file: BufReader<File>,
    session: Session,
    version: String,
    exact: bool,
    in_gap: bool,
    lost: u64,
    ended: bool,
}

impl Replay {
    /// Opens a recording. `catalog` supplies its controller if that is a coded one.
    pub fn open(path: &Path, catalog: &Catalog) -> Result<Self, Error> {
        let refuse = |cause: String| Error::file(path, cause);
        let file = File::open(path).map_err(|error| refuse(format!("cannot be read: {error}")))?;
        let mut file = BufReader::new(file);
        format::read_preamble(&mut file).map_err(refuse)?;
        let first = format::read(&mut file).map_err(refuse)?;
        let Some(Kind::Header(header)) = first.and_then(|record| record.kind) else {
            return Err(refuse("was cut off before the end of its header".into()));
        };
        let mut open = header.open.unwrap_or_default();
        let (session, _) =
            Session::open(catalog, &mut open, |_| Ok(())).map_err(|rejection| refuse(rejection.message))?;
        Ok(Self {
            path: path.to_owned(),
            file,
            session,
            version: header.build.chars().take_while(char::is_ascii_graphic).take(VERSION_CHARS).collect(),
            exact: header.build == format::build(),
            in_gap: false,
            lost: 0,
            ended: false,
        })
    }

    /// The version of fbrs that made the recording. Another one may choose other inputs.
    pub fn recorded_version(&self) -> &str {
        &self.version
    }

    /// The controller, as the last step left it.
    pub fn controller(&self) -> &Controller {
        &self.session.controller
    }

    /// The outputs at the step that was just replayed, as the controller saw them. NaN for a bad sample.
    pub fn outputs(&self, replayed: &ReplayedStep) -> Vec<f64> {
        let unknown = || vec![f64::NAN; self.controller().design().signals.outputs.len()];
        self.controller().outputs(&step::sample(&replayed.sample)).unwrap_or_else(|_| unknown())
    }

    /// Whether inputs are compared bit for bit. They are not if another version or instruction set made the
    /// recording, or after lost steps, since the warm start is lost with them.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// The steps so far that the recorder marked as lost.
    pub fn lost(&self) -> u64 {
        self.lost
    }

    /// Whether the end of the loop has been reached. If the steps run out without it, the file was cut off.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    fn run(&mut self, recorded: Step) -> Result<ReplayedStep, Error> {
        let Step { samples: mut skipped, reply, out_of_time_at, continuations } = recorded;
        let (Some(sample), Some(reply)) = (skipped.pop(), reply) else {
            return Err(Error::file(&self.path, "is damaged: a step has no sample or no reply"));
        };
        self.continue_solve(continuations);
        let mut deadline =
            if out_of_time_at > 0 { Deadline::at_reading(out_of_time_at) } else { Deadline::never() };
        let again = self.session.answer(&skipped, &sample, &mut deadline);

        // The step after a gap cannot be checked. It only restores what the controller remembers.
        let after_gap = std::mem::take(&mut self.in_gap);
        if after_gap && let Some(memory) = &reply.memory {
            self.session.restore(memory).map_err(|error| Error::file(&self.path, error))?;
        }
        let matches = after_gap || self.agree(&again, &reply);
        let feedback = skipped.iter().chain([&sample]).filter_map(|sample| sample.feedback.clone()).collect();
        Ok(ReplayedStep { sample, reply, feedback, matches })
    }

    fn continue_solve(&mut self, continuations: u32) {
        for _ in 0..continuations {
            // Another build may finish sooner.
            if !self.session.has_unfinished_solve() {
                break;
            }
            self.session.continue_solve();
        }
    }

    fn agree(&self, again: &v1::Reply, recorded: &v1::Reply) -> bool {
        let tolerance = if self.exact { 0.0 } else { NEAR };
        let near = |(now, then): (&f64, &f64)| (now - then).abs() <= tolerance * (1.0 + then.abs());
        again.source == recorded.source
            && again.input.len() == recorded.input.len()
            && again.input.iter().zip(&recorded.input).all(near)
    }
}

impl Iterator for Replay {
    type Item = Result<ReplayedStep, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let record = match format::read(&mut self.file) {
                Ok(record) => record?,
                Err(cause) => return Some(Err(Error::file(&self.path, cause))),
            };
            match record.kind {
                Some(Kind::Step(step)) => return Some(self.run(step)),
                Some(Kind::Lost(steps)) => {
                    self.lost = self.lost.saturating_add(steps);
                    self.in_gap = true;
                    self.exact = false;
                }
                Some(Kind::End(_)) => self.ended = true,
                Some(Kind::Header(_)) | None => {}
            }
        }
    }
}
