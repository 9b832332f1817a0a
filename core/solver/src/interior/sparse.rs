//! The path for a problem that came as a user's matrices.

use super::algorithm::{Begin, Path, Referee};
use super::answer::{self, Candidate};
use super::judge::Judge;
use super::links::Links;
use super::model::Model;
use super::settle::Review;
use super::spread::Spread;
use crate::data::Data;
use crate::task::{Budget, Task};
use crate::{Error, Solution, Stage, Status};

pub(crate) struct InteriorPath {
    path: Path,
    judge: Judge,
    matrices_loaded: bool,
}

/// The judge during one solve.
struct Judging<'a, 'b> {
    judge: &'b mut Judge,
    task: &'b mut Task<'a>,
}

impl InteriorPath {
    /// Returns `None` if the problem is too large for it.
    pub fn new(qp: &Data, stages: &[Stage]) -> Result<Option<Self>, Error> {
        let dense = [Stage { inputs: qp.n, states: 0 }];
        let Some((links, model)) = Links::new(qp, if stages.is_empty() { &dense } else { stages })? else {
            return Ok(None);
        };
        Ok(Some(Self {
            judge: Judge::new(qp, links, &model),
            path: Path::new(model),
            matrices_loaded: false,
        }))
    }

    /// Notes that H or A has new values.
    pub fn matrices_changed(&mut self) {
        self.matrices_loaded = false;
        self.path.matrices_changed();
    }

    /// Notes an update of any kind.
    pub fn data_changed(&mut self) {
        self.path.data_changed();
    }

    pub fn applies(&self, qp: &Data) -> bool {
        self.judge.answer.links.holds(qp)
    }

    /// A guess is the point in the task's solution.
    pub fn solve(&mut self, task: &mut Task<'_>, begin: Begin) -> Status {
        let Self { path, judge, .. } = self;
        let links = &mut judge.answer.links;
        if !std::mem::replace(&mut self.matrices_loaded, true) {
            links.load_matrices(task.qp, &mut path.model);
        }
        links.load_vectors(task.qp, &mut path.model);
        if begin == Begin::Guess && path.spread_is_known {
            answer::read(task.out, links, &path.model, &mut path.settler);
        }
        judge.forget();
        path.solve(&mut Judging { judge, task }, begin)
    }

    /// After a stall, writes a point that only rounding kept from being solved, if there was one.
    pub fn take_near_miss(&self, out: &mut Solution) -> bool {
        self.judge.take_near_miss(out)
    }
}

impl<'a> Referee<'a> for Judging<'a, '_> {
    fn budget(&mut self) -> &mut Budget<'a> {
        &mut self.task.budget
    }

    fn tolerance(&self) -> f64 {
        self.task.settings.tolerance
    }

    fn take_spread(&mut self, _: &Model, spread: &Spread) {
        self.judge.answer.take_spread(self.task.qp, spread);
    }

    fn accepts(&mut self, point: Candidate<'_>, review: Review, on_path: bool) -> bool {
        self.judge.accepts(self.task, point, review, on_path)
    }

    fn take_iterate(&mut self, point: Candidate<'_>, review: Option<Review>) {
        self.judge.write_iterate(self.task, point, review);
    }
}
