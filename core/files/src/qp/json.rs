//! JSON with the infinities and NaN that MATLAB and Python write.

use crate::Error;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// Each comes before any other that it begins with.
const SPECIAL_NUMBERS: [&str; 5] = ["-Infinity", "Infinity", "-Inf", "Inf", "NaN"];

/// JSON that keeps repeated keys, so that they can be refused.
pub(super) enum Json {
    Null,
    Number(f64),
    List(Vec<Json>),
    Object(Vec<(String, Json)>),
    /// Text or a boolean, as an error message would describe it.
    Other(Box<str>),
}

struct AnyJson;

impl<'de> Visitor<'de> for AnyJson {
    type Value = Json;
    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("JSON")
    }
    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }
    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Other(value.to_string().into()))
    }
    fn visit_i64<E>(self, value: i64) -> Result<Json, E> {
        Ok(Json::Number(value as f64))
    }
    fn visit_u64<E>(self, value: u64) -> Result<Json, E> {
        Ok(Json::Number(value as f64))
    }
    fn visit_f64<E>(self, value: f64) -> Result<Json, E> {
        Ok(Json::Number(value))
    }
    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        // JSON has no infinity, so writers put it in a string.
        match text.parse::<f64>() {
            Ok(value) if !value.is_finite() => Ok(Json::Number(value)),
            _ => Ok(Json::Other(format!("the text {text:?}").into())),
        }
    }
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Json, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element()? {
            list.push(item);
        }
        Ok(Json::List(list))
    }
    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Json, A::Error> {
        let mut object = Vec::new();
        while let Some(entry) = entries.next_entry()? {
            object.push(entry);
        }
        Ok(Json::Object(object))
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyJson)
    }
}

/// Puts quotes around the bare Infinity, Inf and NaN that Python and MATLAB write.
pub(super) fn quote_special_numbers(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    let mut in_string = false;
    let mut escaped = false;
    while let Some(c) = rest.chars().next() {
        if !in_string && let Some(word) = special_number_at(rest) {
            out.extend(["\"", word, "\""]);
            rest = &rest[word.len()..];
            continue;
        }
        if c == '"' && !escaped {
            in_string = !in_string;
        }
        escaped = in_string && !escaped && c == '\\';
        out.push(c);
        rest = &rest[c.len_utf8()..];
    }
    out
}

fn special_number_at(text: &str) -> Option<&'static str> {
    // Nearly every character of a large file fails this cheaper test.
    if !text.starts_with(['-', 'I', 'N']) {
        return None;
    }
    SPECIAL_NUMBERS.into_iter().find(|word| text.starts_with(word))
}

impl Json {
    pub fn describe(&self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Number(value) => format!("{value:?}"),
            Self::List(_) => "a list".into(),
            Self::Object(_) => "an object".into(),
            Self::Other(what) => what.to_string(),
        }
    }

    /// The values of these keys, in any letter case. `notes` may be present too, and are ignored.
    pub fn fields<const N: usize>(
        &self,
        owner: &str,
        keys: [&str; N],
        notes: &[&str],
    ) -> Result<[Option<&Json>; N], Error> {
        let expected = || format!("expected the keys {}", keys.join(", "));
        let Self::Object(entries) = self else {
            return Err(Error::new(format!("{owner} is {}: {}", self.describe(), expected())));
        };
        let mut found = [None; N];
        for (key, value) in entries {
            if let Some(i) = keys.iter().position(|known| known.eq_ignore_ascii_case(key.trim())) {
                if found[i].is_some() {
                    return Err(Error::new(format!("{owner} has the key {} twice", keys[i])));
                }
                found[i] = Some(value);
            } else if !notes.iter().any(|note| note.eq_ignore_ascii_case(key)) {
                return Err(Error::new(format!("{owner} has the unknown key {key:?}: {}", expected())));
            }
        }
        Ok(found)
    }

    /// The items of a list. Any other value is its own only item.
    pub fn items(&self) -> &[Json] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }
}
