//! The dimensions of a controller.

/// How many there are of each kind of signal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// States, x.
    pub nx: usize,
    /// Inputs, u.
    pub nu: usize,
    /// Outputs, y.
    pub ny: usize,
    /// Measured disturbances, d.
    pub nd: usize,
    /// References, r, for the leading outputs.
    pub nr: usize,
    /// Limited combinations of states and inputs.
    pub mixed_rows: usize,
}

impl Sizes {
    /// The columns of a transition [A B E c].
    pub fn transition_cols(self) -> usize {
        self.nx + self.nu + self.nd + 1
    }
}
