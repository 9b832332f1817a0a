//! The tracking controller's file, open to changes.

use fbrs_files::ControllerFile;
use toml::{Table, Value};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/diesel/tracking.toml");

pub struct TrackingFile(Table);

impl TrackingFile {
    pub fn read() -> Self {
        Self(std::fs::read_to_string(PATH).unwrap().parse().unwrap())
    }

    /// The value of a dotted key. One that is not there starts as an empty table.
    fn value(&mut self, key: &str) -> &mut Value {
        let mut names = key.split('.');
        let mut value = self.0.entry(names.next().unwrap()).or_insert(Table::new().into());
        for name in names {
            value = value.as_table_mut().unwrap().entry(name).or_insert(Table::new().into());
        }
        value
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        *self.value(key) = value.into();
    }

    /// Multiplies every number under a key.
    pub fn scale(&mut self, key: &str, factor: f64) {
        scale(self.value(key), factor);
    }

    pub fn remove_estimator(&mut self) {
        self.0.remove("estimator");
    }

    pub fn parse(&self) -> ControllerFile {
        ControllerFile::parse(self.0.to_string().as_bytes(), "").unwrap()
    }
}

fn scale(value: &mut Value, factor: f64) {
    match value {
        Value::Float(number) => *number *= factor,
        Value::Integer(number) => *value = Value::Float(*number as f64 * factor),
        Value::Array(values) => values.iter_mut().for_each(|value| scale(value, factor)),
        Value::Table(table) => table.iter_mut().for_each(|(_, value)| scale(value, factor)),
        _ => {}
    }
}
