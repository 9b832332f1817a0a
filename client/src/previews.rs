//! The previews of limits, weights and prices that a rig has given, which every later sample repeats.

use crate::description::Description;
use crate::held::Held;
use fbrs_control::Varied;
use fbrs_proto::v1;

pub(crate) struct Previews {
    /// In the order of [`Varied::ALL`].
    held: Vec<Held>,
}

impl Previews {
    pub fn new(description: &Description, periods: usize) -> Self {
        let held = |&varied: &Varied| Held::empty(description.signals_of(varied), periods);
        Self { held: Varied::ALL.iter().map(held).collect() }
    }

    pub fn input_limits(&self) -> [&[f64]; 2] {
        [Varied::InputMin, Varied::InputMax].map(|side| self.held[side as usize].present())
    }

    pub fn complete(&mut self, sample: &mut v1::Sample) {
        if sample.previews.is_empty() && self.held.iter().all(|held| held.present().is_empty()) {
            return;
        }
        // Sides that are given together and cross are a mistake, which goes once to be refused.
        let mistakes = Varied::LIMITS.map(|sides| self.uncrossed(sample, sides).is_some());
        let is_mistake =
            |varied| Varied::LIMITS.iter().zip(mistakes).any(|(sides, is)| is && sides.contains(&varied));
        for (&varied, held) in Varied::ALL.iter().zip(&mut self.held) {
            let given = sample.previews.remove(varied.name());
            if given.as_ref().is_some_and(|given| given.values.is_empty()) {
                held.forget();
            }
            let mut values = given.unwrap_or_default().values;
            held.complete(&mut values, |values| varied.admits(values) && !is_mistake(varied));
            // An input reference that is given for this step alone comes first.
            let is_overruled = varied == Varied::InputReference && !sample.input_reference.is_empty();
            if !values.is_empty() && !is_overruled {
                sample.previews.insert(varied.name().to_owned(), v1::Preview { values });
            }
        }
        // Between sides that were given at different times, the maximum wins.
        for sides in Varied::LIMITS.into_iter().filter(|sides| !is_mistake(sides[0])) {
            if let Some(values) = self.uncrossed(sample, sides) {
                sample.previews.insert(sides[0].name().to_owned(), v1::Preview { values });
            }
        }
    }

    /// The sample's minima held below its maxima, if they are well formed and cross.
    fn uncrossed(&self, sample: &v1::Sample, sides: [Varied; 2]) -> Option<Vec<f64>> {
        let width = self.held[sides[0] as usize].width;
        let [min, max] = sides.map(|side| {
            let values = &sample.previews.get(side.name())?.values;
            (!values.is_empty() && values.len().is_multiple_of(width) && side.admits(values))
                .then_some(values)
        });
        let (min, max) = min.zip(max)?;
        // The last row of each is held.
        let at = |side: &[f64], i: usize| {
            side.get(i).copied().unwrap_or_else(|| side[side.len() - width + i % width])
        };
        let places = 0..min.len().max(max.len());
        let crosses = places.clone().any(|i| at(min, i) > at(max, i));
        crosses.then(|| places.map(|i| at(min, i).min(at(max, i))).collect())
    }
}
