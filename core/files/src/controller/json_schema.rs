//! The JSON Schema of a controller file, made from the types that read it and from the lists of keys in `fbrs_mpc`.

use super::schema::{Change, File};
use super::values::{Numbers, Weight};
use fbrs_mpc::{Tuning, TuningValue, Varied};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

/// The JSON Schema (draft 7) with which an editor completes and checks a controller file.
pub fn controller_schema() -> String {
    // More editors know this draft than any later one.
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut generator = settings.into_generator();
    let mut root = generator.root_schema_for::<File>().to_value();
    add_tuning(&mut generator, &mut root["properties"]);
    add_courses(&mut generator, &mut root["properties"]);
    root["properties"]["model"]["properties"]["file"] = json!({ "type": "string", "description": "A .mat or .npz file beside this one that has A, B, C, D, E or F." });
    let forms = [&["time", "A", "B"][..], &["time", "file"], &["transfer"], &["equations"]];
    root["properties"]["model"]["anyOf"] = forms.iter().map(|keys| json!({ "required": keys })).collect();
    fit_to_toml(&mut root);
    allow_files(&mut root);
    root["definitions"]["file"] = json!({
        "type": "object",
        "properties": {
            "file": { "type": "string", "description": "A .mat, .npz, .npy or CSV file beside this one." },
            "name": { "type": "string", "description": "The variable. Default: this key's name, or the only one." },
        },
        "required": ["file"],
        "additionalProperties": false,
    });
    format!("{root:#}")
}

fn described<T: JsonSchema>(generator: &mut SchemaGenerator, description: &str) -> Value {
    let mut schema = generator.subschema_for::<T>().to_value();
    schema["description"] = description.into();
    schema
}

/// Of a weight, limit or price, by the parts of its name.
fn meaning(name: &str) -> String {
    let (signal, what) = name.split_once('_').unwrap_or_default();
    let signal = match signal {
        "move" => "input's move in one period",
        "terminal" => "output at the end of the horizon",
        "row" => "mixed row",
        own => own,
    };
    match what {
        "min" => format!("The minimum of each {signal}. -inf is none."),
        "max" => format!("The maximum of each {signal}. inf is none."),
        "weight" => {
            format!("The weight on the square of each {signal}, or of its distance from its reference.")
        }
        "price" => {
            format!("For each {signal}, the price of a crossing that cannot be helped. 0 is automatic.")
        }
        "cost" => format!("What one unit of each {signal} adds to the cost of a stage."),
        _ => format!("The {what} of each {signal}."),
    }
}

fn add_tuning(generator: &mut SchemaGenerator, tables: &mut Value) {
    for (key, value) in Tuning::default().entries() {
        let Some((table, name)) = key.split_once('.') else { continue };
        tables[table]["properties"][name] = match value {
            TuningValue::Weight { .. } => described::<Weight>(generator, &meaning(name)),
            TuningValue::List(_) => described::<Vec<f64>>(generator, &meaning(name)),
        };
    }
}

fn add_courses(generator: &mut SchemaGenerator, tables: &mut Value) {
    for name in Varied::ALL.iter().map(|varied| varied.name()) {
        tables["stages"]["properties"][name] = described::<Numbers>(generator, &meaning(name));
        tables["schedule"]["properties"][name] = described::<Vec<Change>>(generator, &meaning(name));
    }
    let of_schedule = &mut tables["schedule"]["properties"];
    of_schedule["start"] =
        described::<f64>(generator, "The schedule's time at step 0, in seconds. Default: 0.");
    of_schedule["repeat"] = described::<f64>(generator, "The seconds after which the schedule begins again.");
    for table in ["stages", "schedule"] {
        tables[table]["additionalProperties"] = false.into();
    }
}

/// The schemas of a schema's keys and of its alternatives, and those of its entries if `with_entries`.
fn parts(schema: &mut Map<String, Value>, with_entries: bool) -> Vec<&mut Value> {
    let mut parts = Vec::new();
    for (keyword, value) in schema {
        match (keyword.as_str(), value) {
            ("properties", Value::Object(keys)) => parts.extend(keys.values_mut()),
            ("anyOf", Value::Array(alternatives)) => parts.extend(alternatives),
            ("additionalProperties", value) => parts.push(value),
            ("items", value) if with_entries => parts.push(value),
            _ => {}
        }
    }
    parts
}

/// TOML has no null, and an editor has no use for Rust's number formats or for empty defaults.
fn fit_to_toml(schema: &mut Value) {
    let Some(schema) = schema.as_object_mut() else { return };
    schema.remove("format");
    schema.remove("default");
    if let Some(Value::Array(types)) = schema.get("type") {
        schema.insert("type".into(), types[0].clone());
    }
    if let Some(Value::Array(alternatives)) = schema.get_mut("anyOf") {
        alternatives.retain(|alternative| alternative["type"] != "null");
    }
    for part in parts(schema, true) {
        fit_to_toml(part);
    }
}

/// Any list of numbers and any matrix may come from a file.
fn allow_files(schema: &mut Value) {
    let holds_numbers =
        [&schema["items"], &schema["items"]["items"]].iter().any(|entry| entry["type"] == "number");
    let Some(keywords) = schema.as_object_mut() else { return };
    for part in parts(keywords, !holds_numbers) {
        allow_files(part);
    }
    if holds_numbers {
        let description = keywords.remove("description");
        *schema = json!({ "anyOf": [schema.take(), { "$ref": "#/definitions/file" }] });
        if let Some(description) = description {
            schema["description"] = description;
        }
    }
}
