//! Lookup tables. Only finding an interval and fetching an entry are operations of their own, so the interpolation
//! is differentiated like any other expression.

use crate::error::{Error, Part};
use crate::functions::clip;
use crate::graph::{Graph, Id, Unary};
use crate::limits::HUGE;

/// Values over one or two axes, with straight lines between them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// For each argument, in rising order.
    pub breakpoints: Vec<Vec<f64>>,
    /// With two axes, a row for each breakpoint of the first, one after another.
    pub values: Vec<f64>,
    /// Whether the outermost lines go on beyond the breakpoints. Otherwise the last value holds.
    pub extrapolate: bool,
}

/// Where an argument lies on an axis.
struct Position {
    interval: Id,
    /// From 0 at the interval's start to 1 at its end.
    share: Id,
}

impl Table {
    /// A table that holds its last values.
    pub fn new(breakpoints: Vec<Vec<f64>>, values: Vec<f64>) -> Self {
        Self { breakpoints, values, extrapolate: false }
    }

    pub(crate) fn check(&self, name: &str) -> Result<(), Error> {
        let refuse = |cause: String| Err(Error::new(Part::Tables, format!("`{name}` {cause}")));
        if !(1..=2).contains(&self.breakpoints.len()) {
            return refuse(format!("has breakpoints for {} axes, expected 1 or 2", self.breakpoints.len()));
        }
        if let Some(bad) = self.breakpoints.iter().flatten().chain(&self.values).find(|x| !(x.abs() < HUGE)) {
            return refuse(format!("holds {bad:?}, expected finite numbers below {HUGE:e}"));
        }
        for axis in &self.breakpoints {
            if axis.len() < 2 {
                return refuse("needs at least 2 breakpoints on each axis".into());
            }
            if let Some(pair) = axis.windows(2).find(|pair| pair[0] >= pair[1]) {
                return refuse(format!(
                    "has the breakpoint {:?} after {:?}, expected them to rise",
                    pair[1], pair[0]
                ));
            }
        }
        let expected: usize = self.breakpoints.iter().map(Vec::len).product();
        if self.values.len() != expected {
            return refuse(format!(
                "has {} values, expected {expected} for its breakpoints",
                self.values.len()
            ));
        }
        Ok(())
    }

    /// Its values, and then the breakpoints of each axis.
    pub(crate) fn arrays(&self) -> impl Iterator<Item = &Vec<f64>> {
        [&self.values].into_iter().chain(&self.breakpoints)
    }

    /// `first` is the index of its first array among the graph's. `None` for a wrong number of arguments.
    pub(crate) fn look_up(&self, graph: &mut Graph, first: u16, arguments: &[Id]) -> Option<Id> {
        if arguments.len() != self.breakpoints.len() {
            return None;
        }
        let row = self.position(graph, first, 0, arguments[0]);
        let Some(&second) = arguments.get(1) else {
            return Some(interpolate(graph, first, row.interval, row.share));
        };
        let column = self.position(graph, first, 1, second);
        let width = graph.constant(self.breakpoints[1].len() as f64);
        let index = graph.add_product(column.interval, row.interval, width);
        let index_below = graph.add(index, width);
        let ends = [index, index_below].map(|index| interpolate(graph, first, index, column.share));
        Some(blend(graph, ends, row.share))
    }

    fn position(&self, graph: &mut Graph, first: u16, axis: usize, mut x: Id) -> Position {
        let array = first + 1 + axis as u16;
        let interval = graph.unary(Unary::Interval(array), x);
        if !self.extrapolate {
            let breakpoints = &self.breakpoints[axis];
            let low = graph.constant(breakpoints[0]);
            let high = graph.constant(breakpoints[breakpoints.len() - 1]);
            x = clip(graph, x, low, high);
        }
        let [start, end] = neighbours(graph, array, interval);
        let distance = graph.subtract(x, start);
        let length = graph.subtract(end, start);
        Position { interval, share: graph.divide(distance, length) }
    }
}

fn neighbours(graph: &mut Graph, array: u16, index: Id) -> [Id; 2] {
    let next = graph.add(index, Id::ONE);
    [index, next].map(|index| graph.unary(Unary::Entry(array), index))
}

fn interpolate(graph: &mut Graph, array: u16, index: Id, share: Id) -> Id {
    let ends = neighbours(graph, array, index);
    blend(graph, ends, share)
}

fn blend(graph: &mut Graph, [start, end]: [Id; 2], share: Id) -> Id {
    let rise = graph.subtract(end, start);
    graph.add_product(start, share, rise)
}
