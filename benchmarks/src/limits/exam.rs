//! A loop's QPs as the peers get them, with the answers that they must give.
//!
//! Our answer is not taken on trust. It stands if HPIPM or PIQP, at a tight tolerance, agrees with it. If they
//! agree with each other instead, theirs stands and ours is counted as wrong.

use super::answer::Answer;
use super::own::Lockstep;
use super::peer::Peer;
use super::setting::Setting;
use super::units::Units;
use crate::qp::forms::drop_zeros;
use crate::qp::peers::{hpipm, piqp};
use fbrs_files::ControllerFile;
use fbrs_solver::Problem;

const TIGHT_TOLERANCE: f64 = 1e-9;

pub struct Exam {
    /// Scaled, with their soft rows.
    pub stagewise: Vec<Problem>,
    /// The same with slacks.
    pub sparse: Vec<Problem>,
    input_ranges: Vec<f64>,
    expected: Vec<Answer>,
    /// The steps at which we were outvoted.
    pub wrong: Vec<usize>,
    /// The steps at which no two of the three agreed. The peers are not held to those.
    pub unsettled: Vec<usize>,
}

/// In the scaled units. An input without limits is taken to range over its typical size either way.
fn input_ranges(file: &ControllerFile, units: &Units) -> Vec<f64> {
    let controller = file.controller().unwrap();
    let tuning = &controller.design().tuning;
    let mut ranges = vec![2.0; controller.input().len()];
    if let (Some(min), Some(max)) = (&tuning.input_min, &tuning.input_max) {
        for (i, range) in ranges.iter_mut().enumerate() {
            if (max[i] - min[i]).is_normal() {
                *range = (max[i] - min[i]) / units.variables[i];
            }
        }
    }
    ranges
}

impl Exam {
    /// `None` if our plans do not determine the QPs' variables, as with a design's own slacks.
    pub fn new(file: &ControllerFile, lockstep: &Lockstep) -> Option<Self> {
        let mut stagewise = lockstep.stagewise_problems(file);
        let mut points = lockstep.points(file, &stagewise)?;
        let units = Units::new(&stagewise[0], &points);
        let input_ranges = input_ranges(file, &units);
        drop_zeros(&mut stagewise);
        let mut expected = Vec::new();
        for (problem, z) in stagewise.iter_mut().zip(&mut points) {
            units.scale_problem(problem);
            units.scale_point(z);
            expected.push(Answer::new(problem, &input_ranges, z));
        }
        let sparse = stagewise.iter().map(|problem| problem.with_slacks().unwrap()).collect();
        let mut exam =
            Self { stagewise, sparse, input_ranges, expected, wrong: Vec::new(), unsettled: Vec::new() };
        exam.vote();
        Some(exam)
    }

    fn vote(&mut self) {
        let mut hpipm = Peer::new(hpipm::Options::CAREFUL, &self.stagewise, TIGHT_TOLERANCE);
        let mut piqp = Peer::new(piqp::System::CAREFUL, &self.sparse, TIGHT_TOLERANCE);
        for (step, problem) in self.stagewise.iter().enumerate() {
            let second = Answer::new(problem, &self.input_ranges, &hpipm.answer(step));
            if second.agrees_with(&self.expected[step]) {
                continue;
            }
            let third = Answer::new(problem, &self.input_ranges, &piqp.answer(step));
            if third.agrees_with(&self.expected[step]) {
                continue;
            }
            if third.agrees_with(&second) {
                self.wrong.push(step);
                self.expected[step] = second;
            } else {
                self.unsettled.push(step);
            }
        }
    }

    pub fn settled_steps(&self) -> Vec<usize> {
        (0..self.expected.len()).filter(|step| !self.unsettled.contains(step)).collect()
    }

    pub fn passes(&self, step: usize, z: &[f64]) -> bool {
        Answer::new(&self.stagewise[step], &self.input_ranges, z).agrees_with(&self.expected[step])
    }
}
