//! `fbrs list`.

use crate::connect::Connect;
use crate::failure::{Outcome, print};
use clap::Args;
use fbrs_client::{Description, Signal};
use serde_json::{Value, json};

#[derive(Args)]
pub struct List {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connect: Connect,
}

impl List {
    pub fn run(self) -> Outcome {
        let controllers = self.connect.options()?.controllers()?;
        if self.json {
            return print(controllers.iter().map(as_json).collect::<Value>());
        }
        for controller in &controllers {
            print(as_text(controller))?;
        }
        Ok(())
    }
}

fn signals_by_kind(controller: &Description) -> [(&'static str, &[Signal]); 4] {
    [
        ("measurements", &controller.measurements),
        ("references", &controller.references),
        ("disturbances", &controller.disturbances),
        ("inputs", &controller.inputs),
    ]
}

fn as_json(controller: &Description) -> Value {
    let mut entry = json!({ "name": controller.name, "period": controller.period });
    for (kind, signals) in signals_by_kind(controller) {
        entry[kind] =
            signals.iter().map(|signal| json!({ "name": signal.name, "unit": signal.unit })).collect();
    }
    entry
}

pub fn label(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") }
}

fn as_text(controller: &Description) -> String {
    let mut lines = vec![format!("{}: every {} s", controller.name, controller.period)];
    for (kind, signals) in signals_by_kind(controller) {
        if !signals.is_empty() {
            let labels: Vec<_> = signals.iter().map(|signal| label(&signal.name, &signal.unit)).collect();
            lines.push(format!("  {kind:<13} {}", labels.join(", ")));
        }
    }
    lines.join("\n")
}
