//! `fbrs layout`.

use crate::failure::{Outcome, print};
use crate::list::label;
use crate::subject::Subject;
use clap::Args;
use fbrs_control::udp::{Field, Form, Layout};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Args)]
pub struct ShowLayout {
    /// A controller file, or the name of a built-in controller or an example
    controller: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl ShowLayout {
    pub fn run(self) -> Outcome {
        let layout = Layout::of(&Subject::find(&self.controller)?.controller()?);
        let name = &layout.controller().name;
        let period = layout.controller().period_seconds;
        let sample = layout.sample_fields();
        let reply = layout.reply_fields();
        if self.json {
            return print(
                json!({ "name": name, "period": period, "sample": as_json(&sample), "reply": as_json(&reply) }),
            );
        }
        print(format!("{name}: a sample every {period} s. Each number is a little-endian double."))?;
        print(as_text("Sample, from the rig", &sample))?;
        print(as_text("Reply, which is full only if its sample was", &reply))
    }
}

fn form_name(form: Form) -> &'static str {
    match form {
        Form::Bare => "bare",
        Form::Applied => "applied",
        Form::Full => "full",
    }
}

fn as_json(fields: &[Field]) -> Value {
    let entry = |field: &Field| {
        let Field { offset, doubles, form, name, unit, meaning } = field;
        let form = form_name(*form);
        json!({ "offset": offset, "doubles": doubles, "form": form, "name": name, "unit": unit, "meaning": meaning })
    };
    fields.iter().map(entry).collect()
}

fn heading(field: &Field) -> String {
    match field.doubles {
        1 => label(&field.name, &field.unit),
        count => format!("{}[{count}]", field.name),
    }
}

fn as_text(title: &str, fields: &[Field]) -> String {
    let width = fields.iter().map(|field| heading(field).chars().count()).max().unwrap_or(0);
    let mut lines = vec![format!("\n{title}"), " byte".to_owned()];
    for part in fields.chunk_by(|one, other| one.form == other.form) {
        for field in part {
            lines.push(format!("{:>5}  {:<width$}  {}", field.offset, heading(field), field.meaning));
        }
        if let Some(last) = part.last() {
            lines.push(format!("{:>5}  -- the {} form ends here", last.end(), form_name(last.form)));
        }
    }
    lines.join("\n")
}
