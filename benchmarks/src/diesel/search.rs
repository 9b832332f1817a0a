//! A compass search on the logarithms of positive numbers. It is local, so it may be run a second time, from the
//! best of some random points.

use fastrand::Rng;

/// Each is used until no knob gains by it.
const FACTORS: [f64; 3] = [4.0, 2.0, std::f64::consts::SQRT_2];
/// A smaller share of the cost is no gain. Else a knob that has ceased to matter would be turned for ever.
const LEAST_GAIN: f64 = 2e-3;
/// A random value is within this factor of the knob's start.
const SPREAD: f64 = 30.0;

pub struct Knob {
    pub name: &'static str,
    pub start: f64,
}

/// In runs of the tuning drive, for each start.
#[derive(Clone, Copy)]
pub struct Budget {
    pub random: usize,
    pub in_all: usize,
}

pub struct Found {
    pub values: Vec<f64>,
    pub cost: f64,
    pub tried: Vec<Vec<f64>>,
}

struct Search<'a> {
    cost_of: &'a dyn Fn(&[f64]) -> f64,
    budget: Budget,
    found: Found,
}

impl Search<'_> {
    /// Keeps the values if they gain, and says whether they did.
    fn attempt(&mut self, values: Vec<f64>) -> bool {
        let found = &mut self.found;
        if found.tried.len() >= self.budget.in_all || found.tried.contains(&values) {
            return false;
        }
        let cost = (self.cost_of)(&values);
        found.tried.push(values.clone());
        let gains = cost < (1.0 - LEAST_GAIN) * found.cost;
        if gains {
            found.values = values;
            found.cost = cost;
        }
        gains
    }

    /// Turns a knob by a factor for as long as that gains, and says whether it did.
    fn turn(&mut self, knob: usize, factor: f64) -> bool {
        let mut has_gained = false;
        loop {
            let mut values = self.found.values.clone();
            values[knob] *= factor;
            if !self.attempt(values) {
                return has_gained;
            }
            has_gained = true;
        }
    }
}

pub fn search(knobs: &[Knob], budget: Budget, cost_of: &dyn Fn(&[f64]) -> f64) -> Found {
    let plain = descend(knobs, Budget { random: 0, ..budget }, cost_of);
    if budget.random == 0 {
        return plain;
    }
    let random = descend(knobs, budget, cost_of);
    let tried = [&plain.tried[..], &random.tried].concat();
    let better = if random.cost < plain.cost { random } else { plain };
    Found { tried, ..better }
}

fn descend(knobs: &[Knob], budget: Budget, cost_of: &dyn Fn(&[f64]) -> f64) -> Found {
    let values: Vec<f64> = knobs.iter().map(|knob| knob.start).collect();
    let found = Found { cost: cost_of(&values), tried: vec![values.clone()], values };
    let mut search = Search { cost_of, budget, found };

    let mut rng = Rng::with_seed(0);
    for _ in 0..budget.random {
        search.attempt(knobs.iter().map(|knob| knob.start * SPREAD.powf(2.0 * rng.f64() - 1.0)).collect());
    }
    for factor in FACTORS {
        let mut has_gained = true;
        while has_gained {
            has_gained = false;
            for knob in 0..knobs.len() {
                has_gained |= search.turn(knob, factor) || search.turn(knob, factor.recip());
            }
        }
    }
    search.found
}
