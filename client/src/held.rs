//! A signal that stays as it was last given. If that was with a preview, it moves on through it.

use fbrs_proto::MAX_MESSAGE_BYTES;

pub(crate) struct Held {
    values: Vec<f64>,
    /// Where the present period starts in them.
    start: usize,
    /// The entries of one period, and of all the periods that the controller can read.
    pub width: usize,
    most_read: usize,
}

impl Held {
    pub fn new(nominal: &[f64], periods: usize) -> Self {
        Self { values: nominal.to_vec(), ..Self::empty(nominal.len(), periods) }
    }

    pub fn empty(width: usize, periods: usize) -> Self {
        Self { values: Vec::new(), start: 0, width, most_read: width.saturating_mul(periods) }
    }

    /// Empty if there is none.
    pub fn present(&self) -> &[f64] {
        self.values.get(self.start..self.start + self.width).unwrap_or_default()
    }

    pub fn forget(&mut self) {
        self.values.clear();
        self.start = 0;
    }

    /// Moves on by a period. Keeps `given` if a controller would take it, and fills it in if it is empty.
    pub fn complete(&mut self, given: &mut Vec<f64>, admits: impl Fn(&[f64]) -> bool) {
        if self.values.len() - self.start > self.width {
            self.start += self.width;
        }
        if !given.is_empty() {
            let fits = given.len().min(self.most_read) < MAX_MESSAGE_BYTES / size_of::<f64>();
            if !(fits && given.len().is_multiple_of(self.width) && admits(given)) {
                // It goes as it is, to be refused once.
                return;
            }
            self.values = std::mem::take(given);
            self.start = 0;
        }
        given.extend(self.values[self.start..].iter().take(self.most_read));
    }
}
