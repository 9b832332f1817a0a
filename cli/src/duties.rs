//! What a scenario asks of its controller for long enough to settle.

use fbrs_mpc::{Design, Duty};
use fbrs_plant_models::Scenario;

/// Each takes a simulation to review.
const MOST_DUTIES: usize = 8;
/// The steps of a scenario that are looked at, and the most numbers of previews that are made for that.
const MOST_STEPS: u64 = 100_000;
const MOST_NUMBERS: usize = 100_000_000;

/// Those that last for a horizon, or to the end. Empty if the scenario asks for nothing at all.
pub fn lasting(scenario: &Scenario, design: &Design) -> Vec<Duty> {
    let point = &design.operating_point;
    let references = design.tracked().len();
    let at_rest =
        Duty { reference: point.output[..references].to_vec(), disturbance: point.disturbance.clone() };
    let mut duties = Vec::new();
    let mut last = at_rest.clone();
    let mut lasted = 0;
    let mut numbers = 0;
    for step in 0..scenario.steps.min(MOST_STEPS) {
        let demand = scenario.demand(step);
        numbers += demand.reference.len() + demand.disturbance.len();
        // A rig that sends the input too has its own idea of where the plant should rest.
        if !demand.input_reference.is_empty() || demand.reference.len() < references {
            return vec![at_rest];
        }
        let duty = Duty {
            reference: demand.reference[..references].to_vec(),
            disturbance: demand.disturbance[..point.disturbance.len()].to_vec(),
        };
        lasted = if duty == last { lasted + 1 } else { 1 };
        last = duty;
        if (lasted == design.preview_periods() || step + 1 == scenario.steps) && !duties.contains(&last) {
            duties.push(last.clone());
        }
        if duties.len() == MOST_DUTIES || numbers > MOST_NUMBERS {
            break;
        }
    }
    let state = scenario.plant.state();
    let starts_at_rest = state.is_empty() || state == point.state;
    if starts_at_rest && duties == [at_rest] {
        duties.clear();
    }
    duties
}
