//! Runs a recording through a fresh controller.

use super::format;
use crate::session::Session;
use crate::{Catalog, Error, convert};
use fbrs_mpc::{Controller, Deadline};
use fbrs_proto::recording::v1::{Step, record::Kind};
use fbrs_proto::v1;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

/// How near an input must be, relative to its size, where it cannot be exact.
const NEAR: f64 = 1e-5;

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
    exact: bool,
    in_gap: bool,
    lost: u64,
    ended: bool,
}

impl Replay {
    /// Opens a recording. `catalog` supplies its controller if that is a coded one.
    pub fn open(path: &Path, catalog: &Catalog) -> Result<Self, Error> {
        let mut file = BufReader::new(
            File::open(path).map_err(|error| Error::file(path, format!("cannot be read: {error}")))?,
        );
        let first = format::read_preamble(&mut file)
            .and_then(|()| format::read(&mut file))
            .map_err(|cause| Error::file(path, cause))?;
        let Some(Kind::Header(header)) = first.and_then(|record| record.kind) else {
            return Err(Error::file(path, "was cut off before the end of its header"));
        };
        let (session, _) = Session::open(catalog, &mut header.open.unwrap_or_default(), |_| Ok(()))
            .map_err(|status| Error::file(path, status.message()))?;
        Ok(Self {
            path: path.to_owned(),
            file,
            session,
            exact: header.build == format::build(),
            in_gap: false,
            lost: 0,
            ended: false,
        })
    }

    /// The controller, as the last step left it.
    pub fn controller(&self) -> &Controller {
        &self.session.controller
    }

    /// The outputs at the step that was just replayed, as the controller saw them. NaN for a bad sample.
    pub fn outputs(&self, step: &ReplayedStep) -> Vec<f64> {
        let unknown = || vec![f64::NAN; self.controller().design().signals.outputs.len()];
        self.controller().outputs(&convert::sample(&step.sample)).unwrap_or_else(|_| unknown())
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

    fn run(&mut self, Step { mut samples, reply, out_of_time_at }: Step) -> Result<ReplayedStep, Error> {
        let (sample, reply) = samples
            .pop()
            .zip(reply)
            .ok_or_else(|| Error::file(&self.path, "is damaged: a step has no sample or no reply"))?;
        let mut deadline =
            if out_of_time_at > 0 { Deadline::at_reading(out_of_time_at) } else { Deadline::never() };
        let again = self.session.answer(&samples, &sample, &mut deadline);
        let tolerance = if self.exact { 0.0 } else { NEAR };
        let near = again.input.len() == reply.input.len()
            && again
                .input
                .iter()
                .zip(&reply.input)
                .all(|(a, b)| (a - b).abs() <= tolerance * (1.0 + b.abs()));
        // The step after a gap cannot be checked. It only restores what the controller remembers.
        let after_gap = std::mem::take(&mut self.in_gap);
        if let Some(memory) = reply.memory.as_ref().filter(|_| after_gap) {
            self.session
                .controller
                .restore(memory.step, &memory.values)
                .map_err(|error| Error::file(&self.path, error))?;
        }
        let feedback = samples.iter().chain([&sample]).filter_map(|sample| sample.feedback.clone()).collect();
        Ok(ReplayedStep {
            matches: after_gap || (near && again.source == reply.source),
            sample,
            reply,
            feedback,
        })
    }
}

impl Iterator for Replay {
    type Item = Result<ReplayedStep, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match format::read(&mut self.file).transpose()?.map(|record| record.kind) {
                Err(cause) => return Some(Err(Error::file(&self.path, cause))),
                Ok(Some(Kind::Step(step))) => return Some(self.run(step)),
                Ok(Some(Kind::Lost(steps))) => {
                    (self.lost, self.in_gap, self.exact) = (self.lost.saturating_add(steps), true, false)
                }
                Ok(Some(Kind::End(_))) => self.ended = true,
                Ok(Some(Kind::Header(_)) | None) => {}
            }
        }
    }
}
