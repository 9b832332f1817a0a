//! What a plan does at one soft limit, read from the multipliers of its rows.

use crate::qp::SoftRow;
use fbrs_solver::Price;

/// Multipliers that fall by this factor in each of the horizon's first two quarters fall geometrically. A choice.
const STEEP_FALL: f64 = 4.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Contact {
    pub touches: bool,
    pub touches_at_end: bool,
    pub crosses: bool,
    /// The sum of the multipliers' sizes, if the plan lies on the limit at both ends. Otherwise zero.
    pub push: f64,
    /// The multipliers fall geometrically, as they do where an unstable zero is all that keeps the plan on the limit.
    pub is_pinned: bool,
}

impl Contact {
    /// A row crosses if it is further out than `tolerance`.
    pub fn new<'a>(
        rows: impl Iterator<Item = &'a SoftRow> + Clone,
        multipliers: &[f64],
        prices: &[Price],
        tolerance: f64,
    ) -> Self {
        let quarter = rows.clone().count() / 4;
        let mut at_quarters = [0.0; 3];
        let mut contact = Self::default();
        for (k, row) in rows.enumerate() {
            let size = multipliers[row.index].abs();
            contact.touches |= size > 0.0;
            contact.touches_at_end = size > 0.0;
            contact.crosses |= row.price(prices).crossing(size) > tolerance;
            contact.push += size;
            if let Some(i) = [0, quarter, 2 * quarter].iter().position(|&place| place == k) {
                at_quarters[i] = size;
            }
        }
        let [first, second, third] = at_quarters;
        if first == 0.0 || !contact.touches_at_end {
            contact.push = 0.0;
        }
        contact.is_pinned =
            !contact.crosses && third > 0.0 && second > STEEP_FALL * third && first > STEEP_FALL * second;
        contact
    }
}
