//! Learns how far the working set shifts from one solve to the next.
//!
//! Under a receding horizon a limit that binds in one stage binds a stage earlier next time. Rows are
//! usually written stage by stage, so constraint i + s becomes constraint i, for a fixed shift s.

use super::member::Member;

/// The most rows in a stage that are searched for. Empirical: a larger shift is missed, which only costs steps.
const LARGEST_SHIFT: usize = 64;

pub(super) struct ShiftEstimator {
    /// The set that was seen last: its constraints, and for every constraint its sign there or 0.
    constraints: Vec<usize>,
    signs: Vec<i8>,
    /// The last shift that was seen, kept through solves in which the set stood still.
    last_shift: usize,
}

impl ShiftEstimator {
    pub fn new(n: usize, m: usize) -> Self {
        Self { constraints: Vec::with_capacity(m + 2 * n), signs: vec![0; m + n], last_shift: 0 }
    }

    /// Returns the shift that best leads to a solve's set from the one before, and remembers the set.
    pub fn estimate(&mut self, set: &[Member]) -> usize {
        let shift = self.best_shift(set);
        if shift > 0 {
            self.last_shift = shift;
        }
        self.remember(set);
        shift
    }

    /// Whether shifting the remembered set gives it this member.
    #[inline]
    pub fn leads_to(&self, member: &Member, shift: usize) -> bool {
        self.signs.get(member.constraint + shift) == Some(&(member.sign as i8))
    }

    #[inline]
    fn best_shift(&self, set: &[Member]) -> usize {
        let Some(newcomer) = set.iter().find(|member| !self.leads_to(member, 0)) else { return 0 };
        let nearest = (1..=LARGEST_SHIFT).find(|&shift| self.leads_to(newcomer, shift)).unwrap_or(0);
        let explained = |shift: usize| set.iter().filter(|member| self.leads_to(member, shift)).count();
        // The last of equals wins, so a shift has to explain more than standing still does.
        [nearest, self.last_shift, 0].into_iter().max_by_key(|&shift| explained(shift)).unwrap_or(0)
    }

    #[inline]
    fn remember(&mut self, set: &[Member]) {
        for &constraint in &self.constraints {
            self.signs[constraint] = 0;
        }
        self.constraints.clear();
        for member in set {
            self.constraints.push(member.constraint);
            self.signs[member.constraint] = member.sign as i8;
        }
    }
}
