//! `fbrs example`, and the controller files that the program carries.

use crate::failure::{Failure, Outcome, print};
use clap::Args;
use fbrs_control::WRITTEN;

pub struct Example {
    pub name: &'static str,
    shows: &'static str,
    pub text: &'static str,
}

macro_rules! from_folder {
    ($folder:literal, $name:literal, $shows:literal) => {
        Example {
            name: $name,
            shows: $shows,
            text: include_str!(concat!("../../examples/", $folder, "/", $name, ".toml")),
        }
    };
}

const fn built_in((name, text): (&'static str, &'static str), shows: &'static str) -> Example {
    Example { name, shows, text }
}

const EXAMPLES: [Example; 18] = [
    from_folder!("controllers", "slide", "linear: preview and blocking"),
    from_folder!("controllers", "servo", "linear: a limit on an output"),
    from_folder!("controllers", "heater", "linear: an estimator, a delay and most other keys"),
    from_folder!("controllers", "afti16", "linear: an unstable aircraft"),
    from_folder!("controllers", "quadcopter", "linear: twelve states"),
    from_folder!("controllers", "distillation", "a transfer matrix with dead times"),
    from_folder!("controllers", "house", "linear: a tariff, and a comfort band that changes at night"),
    from_folder!(
        "nonlinear",
        "tanks",
        "equations: a table, a disturbance and an estimator, with wrong parameters"
    ),
    from_folder!("nonlinear", "cartpole", "equations: a swing-up"),
    from_folder!("nonlinear", "bicycle", "equations: an obstacle"),
    from_folder!("nonlinear", "cstr", "equations: a reactor in mixed units"),
    from_folder!("nonlinear", "evaporator", "equations: an economic cost"),
    from_folder!("nonlinear", "styrene", "equations: a stiff reactor"),
    from_folder!("nonlinear", "quadrotor", "equations: a quaternion"),
    from_folder!("nonlinear", "chain3", "equations: 21 states and a wall"),
    from_folder!("campaign", "conveyor", "equations: ranges and requirements, with a weakness to find"),
    built_in(WRITTEN[0], "equations, built in: an engine's torque with the least fuel"),
    built_in(WRITTEN[1], "equations, built in: a large slew around a keep-out cone"),
];

#[derive(Args)]
#[command(after_help = "To start from one: fbrs example tanks > mine.toml")]
pub struct Show {
    /// The example to print [default: list them]
    name: Option<String>,
}

/// In any letter case.
pub fn find(name: &str) -> Option<&'static Example> {
    EXAMPLES.iter().find(|example| example.name.eq_ignore_ascii_case(name))
}

impl Show {
    pub fn run(self) -> Outcome {
        let Some(name) = self.name else {
            let width = EXAMPLES.iter().map(|example| example.name.len()).max().unwrap_or(0);
            return EXAMPLES
                .iter()
                .try_for_each(|Example { name, shows, .. }| print(format!("{name:<width$}  {shows}")));
        };
        match find(name.trim_end_matches(".toml")) {
            Some(example) => print(example.text.trim_end()),
            None => {
                let known = EXAMPLES.map(|example| example.name).join(", ");
                Err(Failure::Input(format!("there is no example {name:?}: expected one of {known}")))
            }
        }
    }
}
