//! What a program has worked out.

/// How far to differentiate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    /// Not at all.
    Values,
    /// Along each variable.
    Slopes,
    /// Also the Hessian of a weighted sum of the values.
    Curvature,
}

/// An entry of a sparse matrix, and where its lanes start.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: u32,
    pub col: u32,
    pub start: u32,
}

/// Values and a sparse matrix in each lane: their Jacobian, or the lower triangle of a Hessian.
#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub(super) numbers: &'a [f64],
    pub(super) values: &'a [u32],
    pub(super) entries: &'a [Entry],
}

impl<'a> Results<'a> {
    /// One value.
    #[inline]
    pub fn value(&self, index: usize, lane: usize) -> f64 {
        self.numbers[self.values[index] as usize + lane]
    }

    /// All values of a lane.
    #[inline]
    pub fn values(self, lane: usize) -> impl Iterator<Item = f64> + 'a {
        self.values.iter().map(move |&start| self.numbers[start as usize + lane])
    }

    /// Copies as many values of a lane as fit.
    #[inline]
    pub fn copy_values(self, lane: usize, to: &mut [f64]) {
        for (to, value) in to.iter_mut().zip(self.values(lane)) {
            *to = value;
        }
    }

    /// The row, the column and the number of each entry that can be other than zero. They come row by row, in the same
    /// order in every lane and run.
    #[inline]
    pub fn entries(self, lane: usize) -> impl Iterator<Item = (usize, usize, f64)> + Clone + 'a {
        let read = move |entry: &Entry| self.numbers[entry.start as usize + lane];
        self.entries.iter().map(move |entry| (entry.row as usize, entry.col as usize, read(entry)))
    }

    /// The number of one of those entries.
    #[inline]
    pub fn entry(&self, index: usize, lane: usize) -> f64 {
        self.numbers[self.entries[index].start as usize + lane]
    }
}
