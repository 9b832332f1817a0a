//! The text of a controller file. The library's own writer would spell out 1e-300 in 300 digits.

use toml::{Table, Value};

/// The tables as the manual has them. Any other comes last.
const ORDER: [&str; 12] = [
    "signals",
    "model",
    "operating_point",
    "mpc",
    "limits",
    "stages",
    "schedule",
    "estimator",
    "solver",
    "safety",
    "scenario",
    "requirements",
];
/// A longer list of lists or tables gets a line for each.
const LINE_CHARS: usize = 100;

/// It reads back as the same keys, to the last bit.
pub fn to_text(keys: &Table) -> String {
    let mut text = String::new();
    let mut tables = Vec::new();
    for (name, value) in keys {
        match value {
            Value::Table(table) => tables.push((name, table)),
            _ => text += &line(name, value),
        }
    }
    tables.sort_by_key(|(name, _)| ORDER.iter().position(|own| own == name).unwrap_or(ORDER.len()));
    for (name, table) in tables {
        text += &format!("\n[{}]\n", key_text(name));
        for (name, value) in table {
            text += &line(name, value);
        }
    }
    text
}

fn line(name: &str, value: &Value) -> String {
    let entry = entry_text(name, value);
    match value {
        Value::Array(items) if entry.len() > LINE_CHARS && items.iter().all(is_nested) => {
            let rows: String = items.iter().map(|item| format!("  {},\n", value_text(item))).collect();
            format!("{} = [\n{rows}]\n", key_text(name))
        }
        _ => entry + "\n",
    }
}

fn is_nested(value: &Value) -> bool {
    value.is_array() || value.is_table()
}

fn key_text(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { name.to_owned() } else { Value::from(name.replace(char::is_control, " ")).to_string() }
}

fn entry_text(name: &str, value: &Value) -> String {
    format!("{} = {}", key_text(name), value_text(value))
}

fn value_text(value: &Value) -> String {
    match value {
        Value::Float(number) if number.is_finite() => format!("{number:?}"),
        Value::Array(items) => format!("[{}]", items.iter().map(value_text).collect::<Vec<_>>().join(", ")),
        Value::Table(table) => {
            let entries: Vec<_> = table.iter().map(|(name, value)| entry_text(name, value)).collect();
            format!("{{ {} }}", entries.join(", "))
        }
        _ => value.to_string(),
    }
}
