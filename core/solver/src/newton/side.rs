//! The unit that the Newton loop counts its inequalities in.

/// One finite limit of one constraint, as sign·(Cz)ᵢ ≤ b.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub constraint: usize,
    /// 1 for an upper limit, −1 for a lower.
    pub sign: f64,
    pub b: f64,
    /// The multiplier and the slack.
    pub v: f64,
    pub y: f64,
    /// Their changes in a full Newton step.
    pub dv: f64,
    pub dy: f64,
}
