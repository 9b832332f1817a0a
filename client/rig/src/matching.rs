//! Which of a plant's signals is which of a controller's.
//!
//! They are matched by name. Where the two sides have as many of a kind and no name in common, they go in order.

use crate::runner::Mismatch;
use fbrs_plant_models::Name;

/// For each wanted signal, its place among the offered ones if it has one.
pub(crate) fn matches(wanted: &[Name], offered: &[Name]) -> Vec<Option<usize>> {
    or_in_order(wanted.iter().map(|(name, _unit)| position(name, offered)).collect(), offered.len())
}

/// The same, where each must have a place.
pub(crate) fn places(kind: &str, wanted: &[Name], offered: &[Name]) -> Result<Vec<usize>, Mismatch> {
    checked(kind, matches(wanted, offered), wanted, offered)
}

/// The same, where each offered signal must be wanted too.
pub(crate) fn pairs(kind: &str, wanted: &[Name], offered: &[Name]) -> Result<Vec<usize>, Mismatch> {
    if wanted.len() != offered.len() {
        return Err(mismatch(kind, wanted, offered));
    }
    places(kind, wanted, offered)
}

/// The places of outputs among a plant's outputs and then its states.
pub(crate) fn output_places(
    wanted: &[Name],
    outputs: &[Name],
    states: &[Name],
) -> Result<Vec<usize>, Mismatch> {
    let find = |(name, _unit): &Name| {
        let state = position(name, states).filter(|_| !is_default_state_name(name));
        position(name, outputs).or(state.map(|i| outputs.len() + i))
    };
    let found = or_in_order(wanted.iter().map(find).collect(), outputs.len());
    checked("outputs", found, wanted, &[outputs, states].concat())
}

/// Such as x1. Nobody chose it, so it says nothing of what the state is.
fn is_default_state_name(name: &str) -> bool {
    name.strip_prefix('x').is_some_and(|number| number.parse::<usize>().is_ok())
}

fn position(name: &str, among: &[Name]) -> Option<usize> {
    among.iter().position(|(own, _unit)| own == name)
}

fn or_in_order(by_name: Vec<Option<usize>>, offered: usize) -> Vec<Option<usize>> {
    if by_name.len() == offered && by_name.iter().all(Option::is_none) {
        return (0..offered).map(Some).collect();
    }
    by_name
}

fn checked(
    kind: &str,
    found: Vec<Option<usize>>,
    wanted: &[Name],
    offered: &[Name],
) -> Result<Vec<usize>, Mismatch> {
    let places: Option<Vec<usize>> = found.into_iter().collect();
    let places = places.ok_or_else(|| mismatch(kind, wanted, offered))?;
    for ((name, unit), &place) in wanted.iter().zip(&places) {
        let (_name, other) = &offered[place];
        if !unit.is_empty() && !other.is_empty() && unit != other {
            return Err(Mismatch(format!(
                "{name:?} is in {unit:?} on one side and in {other:?} on the other"
            )));
        }
    }
    Ok(places)
}

fn mismatch(kind: &str, wanted: &[Name], offered: &[Name]) -> Mismatch {
    let list = |names: &[Name]| names.iter().map(|(name, _unit)| name.clone()).collect::<Vec<_>>();
    Mismatch(format!("the {kind} {:?} do not match {:?}", list(wanted), list(offered)))
}
