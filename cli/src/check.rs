//! `fbrs check`.

use crate::duties;
use crate::failure::{Outcome, print};
use crate::method;
use crate::subject::Subject;
use clap::Args;
use fbrs_campaign::Campaign;
use fbrs_files::Requirements;
use fbrs_mpc::{Analysis, Design, Integrated, Method, Review};
use fbrs_rig::short;
use serde_json::{Value, json};
use std::path::PathBuf;

/// Beyond this a condensed QP keeps fewer than six digits.
const ILL_CONDITIONED: f64 = 1e10;
/// A spectral radius up to this is an integrator's, with rounding, and not that of an unstable model.
const MARGINALLY_STABLE: f64 = 1.0 + 1e-6;
const MEBIBYTE: usize = 1 << 20;

#[derive(Args)]
pub struct Check {
    /// A controller file, or the name of a built-in controller
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Check {
    pub fn run(self) -> Outcome {
        let subject = Subject::find(&self.file)?;
        let scenario = subject.scenario()?;
        let controller = subject.controller()?;
        let analysis = controller.analyse();
        let design = controller.design();
        let mut review = controller.review(&duties::lasting(&scenario, design));
        review.warnings.splice(..0, warnings(&analysis).into_iter().map(str::to_owned));
        review.warnings.extend(campaign_warning(&subject));
        if self.json {
            print(as_json(design, &analysis, &review))
        } else {
            print(as_text(design, &analysis, &review))
        }
    }
}

/// It is no error, since what the model lacks may be meant for an FMU.
fn campaign_warning(subject: &Subject) -> Option<String> {
    let Subject::File { file, .. } = subject else { return None };
    if file.variables().is_empty() && *file.requirements() == Requirements::default() {
        return None;
    }
    let error = Campaign::new((**file).clone(), None, 0).err()?;
    Some(format!("a campaign with the file's own plant would be refused: {error}"))
}

fn warnings(analysis: &Analysis) -> Vec<&'static str> {
    let mut warnings = Vec::new();
    // Equations often keep a quantity, such as a quaternion's length, which is a mode that nothing reaches or needs to.
    let modes_matter =
        !analysis.is_linearised || analysis.has_idle_input || analysis.spectral_radius > MARGINALLY_STABLE;
    // Entries that share an integrator each have it as a state.
    let modes_matter = modes_matter && !analysis.has_hidden_states;
    if modes_matter && !analysis.stabilisable {
        warnings.push("not stabilisable: the inputs cannot reach a mode that does not die away: check B, or add an input");
    }
    if modes_matter && !analysis.detectable {
        warnings.push("not detectable: the outputs do not show a mode that does not die away: check C, or add an output");
    }
    if analysis.is_linearised && !warnings.is_empty() {
        warnings.push("that is so for the linearisation at operating_point, and need not be so elsewhere");
    }
    // An unstable model can make the condensed Hessian singular in floating point whatever the weights are.
    let singular = analysis.condition == Some(f64::INFINITY) && analysis.spectral_radius <= MARGINALLY_STABLE;
    let ill_conditioned =
        !analysis.riccati && analysis.condition.is_some_and(|condition| condition > ILL_CONDITIONED);
    if singular || ill_conditioned {
        warnings.push("the cost hardly depends on some inputs: give each an input or move weight");
    }
    warnings
}

fn formulation(analysis: &Analysis) -> &'static str {
    if analysis.riccati { "riccati" } else { "condensed" }
}

fn trip(design: &Design) -> String {
    let safety = &design.safety;
    let when = match safety.after {
        Some(steps) => format!("after {steps} steps without a fresh answer"),
        None => "when the plan runs out".into(),
    };
    format!("{:?} {when}{}", safety.input, if safety.latch { ", latched" } else { "" })
}

fn as_json(design: &Design, analysis: &Analysis, review: &Review) -> Value {
    json!({
        "name": design.name,
        "period": design.period,
        "horizon": design.horizon,
        "delay": design.delay,
        "states": design.signals.states.len(),
        "inputs": design.signals.inputs.len(),
        "outputs": design.signals.outputs.len(),
        "disturbances": design.signals.disturbances.len(),
        "variables": analysis.variables,
        "constraints": analysis.constraints,
        "formulation": formulation(analysis),
        "method": method::name(design.solver.method.unwrap_or_default()),
        "condition": analysis.condition,
        "spectral_radius": analysis.spectral_radius,
        "stabilisable": analysis.stabilisable,
        "detectable": analysis.detectable,
        "integrator": analysis.integration.map(|integration| integration.integrator),
        "integrator_steps": analysis.integration.map(|integration| integration.steps),
        "memory_bytes": design.memory_bytes(),
        "warnings": review.warnings,
        "not_reviewed": review.left_out,
    })
}

fn as_text(design: &Design, analysis: &Analysis, review: &Review) -> String {
    let yes_or_no = |is: bool| if is { "yes" } else { "no" };
    let signals = format!(
        "{} states, {} inputs, {} outputs, {} disturbances",
        design.signals.states.len(),
        design.signals.inputs.len(),
        design.signals.outputs.len(),
        design.signals.disturbances.len()
    );
    let size = format!("{} variables, {} constraints", analysis.variables, analysis.constraints);
    let condition =
        analysis.condition.map(|condition| format!("{} with the states eliminated", short(condition)));
    let condition = condition.unwrap_or_else(|| "not computed".into());
    let mut lines = vec![
        format!("{} is valid: period {} s, horizon {}", design.name, design.period, design.horizon),
        format!("  signals          {signals}"),
        format!("  QP               {size}, {}", formulation(analysis)),
        format!("  condition number {condition}"),
        format!("  spectral radius  {}", short(analysis.spectral_radius)),
        format!("  stabilisable     {}", yes_or_no(analysis.stabilisable)),
        format!("  detectable       {}", yes_or_no(analysis.detectable)),
        format!("  memory           about {} MiB", design.memory_bytes().div_ceil(MEBIBYTE)),
    ];
    if design.delay > 0 {
        lines.push(format!("  delay            {} periods, after which the horizon starts", design.delay));
    }
    if let Some(Integrated { integrator, steps, .. }) = analysis.integration {
        lines.push(format!(
            "  integrator       {integrator}, with {steps} step{} in a stage",
            if steps == 1 { "" } else { "s" }
        ));
    }
    let method = design.solver.method.unwrap_or_default();
    if method != Method::default() {
        lines.push(format!("  method           {}", method::name(method)));
    }
    if !design.safety.input.is_empty() {
        lines.push(format!("  safe input       {}", trip(design)));
    }
    if let Some(left_out) = review.left_out {
        lines.push(format!("  not reviewed     {left_out}"));
    }
    for warning in &review.warnings {
        lines.push(format!("warning: {warning}"));
    }
    lines.join("\n")
}
