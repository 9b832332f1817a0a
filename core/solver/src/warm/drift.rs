//! Learns how far the working set moves from one solve to the next.
//!
//! Under a receding horizon a limit that binds in one stage binds a stage earlier next time. Rows are
//! usually written stage by stage, so the whole set moves down by a fixed count.

use super::basis::Member;

/// The most rows in a stage.
const FARTHEST: usize = 64;

pub(super) struct Drift {
    /// The set before this one: its rows, and the sign of every constraint in it.
    rows: Vec<usize>,
    signs: Vec<i8>,
    /// The last move that was seen, kept through solves in which the set stood still.
    known: usize,
}

impl Drift {
    pub fn new(n: usize, m: usize) -> Self {
        Self { rows: Vec::with_capacity(m + 2 * n), signs: vec![0; m + n], known: 0 }
    }

    /// Notes a solve's set, and returns the move that best leads to it from the one before.
    pub fn note(&mut self, set: &[Member]) -> usize {
        let came = |member: &Member, by: usize| self.brings(member, by);
        let explained = |by: usize| set.iter().filter(|member| came(member, by)).count();
        let mut best = 0;
        if let Some(new) = set.iter().find(|member| !came(member, 0)) {
            let nearest = (1..=FARTHEST).find(|&by| came(new, by)).unwrap_or(0);
            // The last of equals wins, so a move has to explain more than standing still does.
            best = [nearest, self.known, 0].into_iter().max_by_key(|&by| explained(by)).unwrap_or(0);
        }
        self.known = if best > 0 { best } else { self.known };
        self.rows.drain(..).for_each(|row| self.signs[row] = 0);
        for member in set {
            self.rows.push(member.row);
            self.signs[member.row] = member.sign as i8;
        }
        best
    }

    /// Whether the noted set has this member `by` rows further on.
    pub fn brings(&self, member: &Member, by: usize) -> bool {
        self.signs.get(member.row + by) == Some(&(member.sign as i8))
    }
}
