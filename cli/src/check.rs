//! `fbrs check`.

use crate::failure::{Outcome, print};
use crate::subject::Subject;
use clap::Args;
use fbrs_mpc::Analysis;
use fbrs_rig::short;
use serde_json::json;
use std::path::PathBuf;

/// Beyond this a condensed QP keeps fewer than six digits.
const ILL_CONDITIONED: f64 = 1e10;

#[derive(Args)]
pub struct Check {
    /// A controller file, or the name of a built-in controller
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn warnings(analysis: &Analysis) -> Vec<&'static str> {
    let singular = analysis.condition == Some(f64::INFINITY) && analysis.spectral_radius <= 1.0 + 1e-6;
    let poor = !analysis.riccati && analysis.condition.is_some_and(|condition| condition > ILL_CONDITIONED);
    let all = [
        (!analysis.stabilisable, "not stabilisable: the inputs cannot reach a mode that does not die away"),
        (!analysis.detectable, "not detectable: the outputs do not show a mode that does not die away"),
        (singular || poor, "the cost hardly depends on some inputs: give each an input or move weight"),
    ];
    all.into_iter().filter(|warning| warning.0).map(|warning| warning.1).collect()
}

impl Check {
    pub fn run(self) -> Outcome {
        let controller = Subject::find(&self.file)?.controller()?;
        let (design, analysis) = (controller.design(), controller.analyse());
        let Analysis { variables, constraints, condition, spectral_radius, stabilisable, detectable, .. } =
            analysis;
        let (signals, formulation) =
            (&design.signals, if analysis.riccati { "riccati" } else { "condensed" });
        let [states, inputs, outputs, disturbances] =
            [&signals.states, &signals.inputs, &signals.outputs, &signals.disturbances].map(Vec::len);
        if self.json {
            return print(json!({
                "name": design.name, "period": design.period, "horizon": design.horizon,
                "states": states, "inputs": inputs, "outputs": outputs, "disturbances": disturbances,
                "variables": variables, "constraints": constraints, "formulation": formulation, "condition": condition,
                "spectral_radius": spectral_radius, "stabilisable": stabilisable, "detectable": detectable,
                "memory_bytes": design.memory_bytes(), "warnings": warnings(&analysis),
            }));
        }
        let word = |is: bool| if is { "yes" } else { "no" };
        print(format!("{} is valid: period {} s, horizon {}", design.name, design.period, design.horizon))?;
        print(format!(
            "  signals          {states} states, {inputs} inputs, {outputs} outputs, {disturbances} disturbances"
        ))?;
        print(format!("  QP               {variables} variables, {constraints} constraints, {formulation}"))?;
        print(format!(
            "  condition number {} with the states eliminated",
            condition.map_or("not computed".into(), short)
        ))?;
        print(format!("  spectral radius  {}", short(spectral_radius)))?;
        print(format!("  stabilisable     {}\n  detectable       {}", word(stabilisable), word(detectable)))?;
        print(format!("  memory           at most {} MiB", design.memory_bytes().div_ceil(1 << 20)))?;
        warnings(&analysis).into_iter().try_for_each(|warning| print(format!("warning: {warning}")))
    }
}
