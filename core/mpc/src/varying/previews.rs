//! The previews of the last sample, kept for the steps that have none of their own.

use super::course::Courses;
use super::varied::{KINDS, Varied};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Previews {
    /// For each kind, a row for each period from its first step on. Empty if the sample had none.
    series: [Vec<f64>; KINDS],
    first_steps: [u64; KINDS],
    /// That of the last sample.
    pub step: u64,
    /// The kinds that the sample had, and those that the design has a course for.
    given: u16,
    of_design: u16,
}

impl Previews {
    /// With room for an input reference that has no preview.
    pub fn new(courses: &Courses, inputs: usize) -> Self {
        let of_design = courses.by_kind.keys().map(|varied| varied.bit()).sum();
        let mut previews = Self { of_design, ..Self::default() };
        previews.series[Varied::InputReference as usize].reserve(inputs);
        previews
    }

    /// Whether the sample had any.
    #[inline]
    pub fn are_given(&self) -> bool {
        self.given != 0
    }

    /// Whether any of these varies, by the sample or by the design.
    #[inline]
    pub fn vary(&self, kinds: &[Varied]) -> bool {
        let bits: u16 = kinds.iter().map(|varied| varied.bit()).sum();
        (self.given | self.of_design) & bits != 0
    }

    #[inline]
    pub fn series(&self, varied: Varied) -> &[f64] {
        &self.series[varied as usize]
    }

    #[inline]
    pub fn first_step(&self, varied: Varied) -> u64 {
        self.first_steps[varied as usize]
    }

    /// From the last sample. Allocates only for a preview that is longer than any before.
    pub fn keep(&mut self, varied: Varied, series: &[f64]) {
        self.first_steps[varied as usize] = self.step;
        let kept = &mut self.series[varied as usize];
        kept.clear();
        kept.extend_from_slice(series);
        varied.drop_huge_limits(kept);
        self.given &= !varied.bit();
        if !series.is_empty() {
            self.given |= varied.bit();
        }
    }
}
