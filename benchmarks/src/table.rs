//! Results as Markdown or JSON, and the statistics in them.

use serde_json::{Value, json};
use std::fmt;
use std::time::Instant;

pub struct Table {
    pub title: String,
    columns: Vec<String>,
    pub rows: Vec<Vec<Value>>,
}

/// A row of any mix of numbers and text.
#[macro_export]
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$(serde_json::json!($cell)),*] };
}

impl Table {
    pub fn new(title: impl Into<String>, columns: &[&str]) -> Self {
        Self {
            title: title.into(),
            columns: columns.iter().map(|&column| column.to_owned()).collect(),
            rows: Vec::new(),
        }
    }

    pub fn json(&self) -> Value {
        let rows: Vec<Value> = self
            .rows
            .iter()
            .map(|row| self.columns.iter().cloned().zip(row.iter().cloned()).collect())
            .collect();
        json!({ "title": self.title, "rows": rows })
    }
}

fn cell(value: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::String(text), _) => text.clone(),
        (Value::Null, _) => "–".into(),
        (_, Some(x)) if value.is_f64() && x != 0.0 && x.abs() < 1e-3 => format!("{x:.0e}"),
        (_, Some(x)) if value.is_f64() => {
            format!("{x:.*}", [0.1, 10.0, 100.0].iter().filter(|&&edge| x.abs() < edge).count())
        }
        _ => value.to_string(),
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}\n\n| {} |\n|{}",
            self.title,
            self.columns.join(" | "),
            "---|".repeat(self.columns.len())
        )?;
        self.rows
            .iter()
            .try_for_each(|row| writeln!(f, "| {} |", row.iter().map(cell).collect::<Vec<_>>().join(" | ")))
    }
}

pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(((share * sorted.len() as f64).ceil() as usize).max(1) - 1).copied().unwrap_or(f64::NAN)
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Each item's median over the passes.
pub fn medians(passes: &[Vec<f64>]) -> Vec<f64> {
    let items = passes.iter().map(Vec::len).min().unwrap_or(0);
    (0..items).map(|k| quantile(&passes.iter().map(|pass| pass[k]).collect::<Vec<_>>(), 0.5)).collect()
}

/// What `work` returns, and the microseconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64() * 1e6)
}
