//! A signal of any length in a fixed number of points, with every extreme kept.

use super::series::Point;

/// Between half this many and this many intervals are kept: about one for each pixel of a chart.
const MOST_INTERVALS: usize = 1000;

#[derive(Clone, Copy)]
struct Extremes {
    lowest: Point,
    highest: Point,
}

impl Extremes {
    fn in_order_of_time(self) -> [Point; 2] {
        let Self { lowest, highest } = self;
        if lowest.x <= highest.x { [lowest, highest] } else { [highest, lowest] }
    }
}

/// Ties keep the first lowest point and the last highest, so that a level stretch keeps both its ends.
fn merge(earlier: Option<Extremes>, later: Option<Extremes>) -> Option<Extremes> {
    let (Some(earlier), Some(later)) = (earlier, later) else { return earlier.or(later) };
    Some(Extremes {
        lowest: if later.lowest.y < earlier.lowest.y { later.lowest } else { earlier.lowest },
        highest: if later.highest.y >= earlier.highest.y { later.highest } else { earlier.highest },
    })
}

/// The lowest and the highest point in each of some equal intervals.
#[derive(Clone, Default)]
pub(super) struct Envelope {
    /// None for an interval with no finite value.
    intervals: Vec<Option<Extremes>>,
    /// How often the intervals have doubled in length, from one step each.
    doublings: u32,
    steps: usize,
}

impl Envelope {
    /// Adds the next step. A value that is not finite is left out.
    pub fn add(&mut self, time: f64, value: f64) {
        if self.steps >> self.doublings == MOST_INTERVALS {
            self.intervals = self.intervals.chunks(2).map(|pair| merge(pair[0], pair[1])).collect();
            self.doublings += 1;
        }
        let index = self.steps >> self.doublings;
        self.intervals.resize(index + 1, None);
        if value.is_finite() {
            let point = Point { x: time, y: value };
            self.intervals[index] =
                merge(self.intervals[index], Some(Extremes { lowest: point, highest: point }));
        }
        self.steps += 1;
    }

    /// Adds a step that has a value only if `condition` holds.
    pub fn add_if(&mut self, condition: bool, time: f64, value: f64) {
        self.add(time, if condition { value } else { f64::NAN });
    }

    /// The points in order of time, without the inner ones of a level stretch.
    pub fn points(&self) -> Vec<Point> {
        let mut all: Vec<Point> =
            self.intervals.iter().flatten().flat_map(|extremes| extremes.in_order_of_time()).collect();
        all.dedup();
        let is_inside_level_stretch =
            |i: usize| i > 0 && i + 1 < all.len() && all[i - 1].y == all[i].y && all[i].y == all[i + 1].y;
        (0..all.len()).filter(|&i| !is_inside_level_stretch(i)).map(|i| all[i]).collect()
    }

    /// The highest point of each interval that has one.
    pub fn peaks(&self) -> Vec<Point> {
        self.intervals.iter().flatten().map(|extremes| extremes.highest).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_spike_in_a_million_steps_survives() {
        let spike = Point { x: 654_321.0, y: 9.0 };
        let mut envelope = Envelope::default();
        for time in (0..1_000_000).map(f64::from) {
            envelope.add(time, if time == spike.x { spike.y } else { time.sin() });
        }
        let points = envelope.points();
        assert!(points.len() <= 2 * MOST_INTERVALS);
        assert!(points.is_sorted_by_key(|point| point.x));
        assert!(points.contains(&spike));
    }
}
