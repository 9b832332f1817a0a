//! The decaying part of a governor's command.

use nalgebra::DMatrix;

/// The Laguerre sequences that make up the decaying part of each command.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Laguerre {
    /// How many sequences.
    pub terms: usize,
    /// Their pole, from 0 to below 1.
    pub pole: f64,
}

impl Laguerre {
    /// Ā for this many commands.
    pub(super) fn transition(self, commands: usize) -> DMatrix<f64> {
        let a = self.pole;
        let one_command = DMatrix::from_fn(self.terms, self.terms, |i, j| match j.checked_sub(i) {
            None => 0.0,
            Some(0) => a,
            Some(above) => (1.0 - a * a) * (-a).powi(above as i32 - 1),
        });
        DMatrix::identity(commands, commands).kronecker(&one_command)
    }

    /// C̄ for this many commands.
    pub(super) fn output(self, commands: usize) -> DMatrix<f64> {
        let a = self.pole;
        let one_command = DMatrix::from_fn(1, self.terms, |_, j| (1.0 - a * a).sqrt() * (-a).powi(j as i32));
        DMatrix::identity(commands, commands).kronecker(&one_command)
    }
}
