//! A signal of any length in a fixed number of points, with every extreme kept.

/// Between half this many and this many intervals are kept: about one for each pixel of a chart.
const MOST_INTERVALS: usize = 1000;

type Point = (f64, f64);

/// The lowest and the highest point in each of some equal intervals.
#[derive(Clone, Default)]
pub(super) struct Envelope {
    intervals: Vec<Option<[Point; 2]>>,
    /// The base-2 logarithm of the steps in an interval.
    shift: u32,
    steps: usize,
}

fn merge(a: Option<[Point; 2]>, b: Option<[Point; 2]>) -> Option<[Point; 2]> {
    let (Some(a), Some(b)) = (a, b) else { return a.or(b) };
    Some([if b[0].1 < a[0].1 { b[0] } else { a[0] }, if b[1].1 >= a[1].1 { b[1] } else { a[1] }])
}

impl Envelope {
    /// Adds the next step. A value that is not finite is left out.
    pub fn add(&mut self, time: f64, value: f64) {
        if self.steps >> self.shift == MOST_INTERVALS {
            self.intervals = self.intervals.chunks(2).map(|pair| merge(pair[0], pair[1])).collect();
            self.shift += 1;
        }
        let index = self.steps >> self.shift;
        self.intervals.resize(index + 1, None);
        self.intervals[index] = merge(self.intervals[index], value.is_finite().then_some([(time, value); 2]));
        self.steps += 1;
    }

    /// The points in order of time, without the inner ones of a level stretch.
    pub fn points(&self) -> Vec<Point> {
        let mut all: Vec<Point> = self
            .intervals
            .iter()
            .flatten()
            .flat_map(|&[a, b]| if a.0 <= b.0 { [a, b] } else { [b, a] })
            .collect();
        all.dedup();
        let level =
            |i: usize| i > 0 && i + 1 < all.len() && all[i - 1].1 == all[i].1 && all[i].1 == all[i + 1].1;
        (0..all.len()).filter(|&i| !level(i)).map(|i| all[i]).collect()
    }

    /// The highest point of each interval that has one.
    pub fn peaks(&self) -> Vec<Point> {
        self.intervals.iter().flatten().map(|pair| pair[1]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_spike_in_a_million_steps_survives() {
        let mut envelope = Envelope::default();
        (0..1_000_000)
            .for_each(|k| envelope.add(f64::from(k), if k == 654_321 { 9.0 } else { f64::from(k).sin() }));
        let points = envelope.points();
        assert!(points.len() <= 2 * MOST_INTERVALS && points.is_sorted_by_key(|point| point.0 as u64));
        assert!(points.contains(&(654_321.0, 9.0)));
    }
}
