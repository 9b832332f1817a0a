//! How often each thing happened, so that a trial can show that it met what it is meant to.

use std::collections::BTreeMap;

pub type Tally = BTreeMap<&'static str, u64>;

pub fn count(tally: &mut Tally, what: &'static str) {
    *tally.entry(what).or_default() += 1;
}
