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
use std::panic::{AssertUnwindSafe, catch_unwind};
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
    /// The recorded reply, without its plan. Any insight is from the replay.
    pub reply: v1::Reply,
    /// What the rig reported with this sample and with any that it overtook.
    pub feedback: Vec<v1::Feedback>,
    /// Whether the input and its source came out as recorded, or could not be compared.
    pub matches: bool,
}

/// The step on which a recorded loop's controller crashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Crash {
    /// Its number.
    pub step: u64,
    /// Whether the controller crashed on it in the replay too.
    pub recurs: bool,
}

/// The steps of a recording, in order.
pub struct Replay {
    path: PathBuf,
    file: BufReader<File>,
    session: Session,
    version: String,
    /// When the loop opened, in Unix seconds.
    started: u64,
    earlier_parts: u32,
    exact: bool,
    /// Steps were lost, and no record has said what state they left.
    in_gap: bool,
    /// Whether the warm start has been lost, and whether the recorded loop may have a plan that this one lacks.
    has_resumed: bool,
    lacks_plan: bool,
    next_step: u64,
    lost: u64,
    unchecked: u64,
    crash: Option<Crash>,
    ended: bool,
    wants_insight: bool,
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
        let is_later_part = header.earlier_parts > 0;
        Ok(Self {
            path: path.to_owned(),
            file,
            session,
            version: header.build.chars().take_while(char::is_ascii_graphic).take(VERSION_CHARS).collect(),
            started: header.started_unix_seconds,
            earlier_parts: header.earlier_parts,
            exact: header.build == format::build() && !is_later_part,
            in_gap: false,
            has_resumed: is_later_part,
            lacks_plan: is_later_part,
            next_step: 0,
            lost: 0,
            unchecked: 0,
            crash: None,
            ended: false,
            wants_insight: false,
        })
    }

    /// Whether this file is the part of a long run that comes right after the `earlier` one.
    pub fn follows(&self, earlier: &Self) -> bool {
        self.started == earlier.started && self.earlier_parts.checked_sub(1) == Some(earlier.earlier_parts)
    }

    /// Gives each later step that can be compared its insight, whether or not the rig asked for it.
    #[must_use]
    pub fn with_insight(self) -> Self {
        Self { wants_insight: true, ..self }
    }

    /// The version of fbrs that made the recording. Another one may choose other inputs.
    pub fn recorded_version(&self) -> &str {
        &self.version
    }

    /// The controller, as the last step left it.
    pub fn controller(&self) -> &Controller {
        self.session.controller()
    }

    /// The outputs at the step that was just replayed, as the controller saw them. NaN for a bad sample.
    pub fn outputs(&self, replayed: &ReplayedStep) -> Vec<f64> {
        let unknown = || vec![f64::NAN; self.controller().design().signals.outputs.len()];
        self.controller().outputs(&step::sample(&replayed.sample)).unwrap_or_else(|_| unknown())
    }

    /// Whether inputs are compared bit for bit. They are not if another version or instruction set made the
    /// recording, or after lost steps or in a later part of a run, which lack the warm start.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// The steps so far that the recorder marked as lost.
    pub fn lost(&self) -> u64 {
        self.lost
    }

    /// The steps so far that could not be compared, because they depend on a warm start or a plan from before a gap
    /// or from an earlier part.
    pub fn unchecked(&self) -> u64 {
        self.unchecked
    }

    /// The crash that ended the loop, once it has been reached.
    pub fn crash(&self) -> Option<Crash> {
        self.crash
    }

    /// Whether the end of the loop has been reached. If the steps run out without it, the file was cut off.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    fn run(&mut self, recorded: Step) -> Result<ReplayedStep, Error> {
        let Step { samples: mut skipped, reply, out_of_time_at, continuations } = recorded;
        let (Some(mut sample), Some(mut reply)) = (skipped.pop(), reply) else {
            return Err(Error::file(&self.path, "is damaged: a step has no sample or no reply"));
        };
        // From another warm start, a solve that is cut off at the same reading ends somewhere else.
        let is_optimum = reply.source() == v1::Source::Optimum;
        let cut_off_at = if self.has_resumed && is_optimum { 0 } else { out_of_time_at };
        self.continue_solve(continuations);
        let rig_asked = std::mem::replace(&mut sample.insight, self.wants_insight);
        let mut again = self.answer(&skipped, &sample, cut_off_at);
        sample.insight = rig_asked;
        self.next_step = sample.step.saturating_add(1);
        let hit_limit =
            [&reply, &again].iter().any(|reply| reply.status() == v1::SolverStatus::IterationLimit);
        let was_stopped = self.has_resumed && (cut_off_at > 0 || hit_limit);
        let both_solved = is_optimum && again.source() == v1::Source::Optimum;
        self.lacks_plan = !both_solved && (self.lacks_plan || was_stopped);

        let is_unchecked = std::mem::take(&mut self.in_gap) || self.lacks_plan;
        if is_unchecked {
            self.unchecked += 1;
            if let Some(memory) = &reply.memory {
                self.session.restore(memory).map_err(|error| Error::file(&self.path, error))?;
            }
            self.lacks_plan = true;
        } else {
            reply.insight = again.insight.take();
        }
        let matches = is_unchecked || self.agree(&again, &reply);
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

    fn answer(&mut self, skipped: &[v1::Sample], newest: &v1::Sample, cut_off_at: u32) -> v1::Reply {
        let mut deadline = if cut_off_at > 0 { Deadline::at_reading(cut_off_at) } else { Deadline::never() };
        self.session.answer(skipped, newest, &mut deadline)
    }

    fn run_crash(&mut self, recorded: &Step) {
        let answer = || {
            self.continue_solve(recorded.continuations);
            if let Some((newest, skipped)) = recorded.samples.split_last() {
                self.answer(skipped, newest, recorded.out_of_time_at);
            }
        };
        let recurs = catch_unwind(AssertUnwindSafe(answer)).is_err();
        let step = recorded.samples.last().map_or(self.next_step, |newest| newest.step);
        self.crash = Some(Crash { step, recurs });
    }

    fn agree(&self, again: &v1::Reply, recorded: &v1::Reply) -> bool {
        let tolerance = if self.exact { 0.0 } else { NEAR };
        let near = |(now, then): (&f64, &f64)| (now - then).abs() <= tolerance * (1.0 + then.abs());
        again.source == recorded.source
            && again.tripped == recorded.tripped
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
                    self.has_resumed = true;
                    self.lacks_plan = true;
                }
                Some(Kind::Resume(resume)) => match self.session.resume(&resume) {
                    Ok(()) => self.in_gap = false,
                    Err(error) => return Some(Err(Error::file(&self.path, error))),
                },
                Some(Kind::Crash(step)) => self.run_crash(&step),
                Some(Kind::End(_)) => self.ended = true,
                Some(Kind::Header(_)) | None => {}
            }
        }
    }
}
