//! Numbers, vectors and matrices as MATLAB's `jsonencode` and Python's `json` write them.

use crate::Error;
use fbrs_solver::Matrix;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// JSON that keeps repeated keys, so that they can be refused.
pub(super) enum Json {
    Null,
    Number(f64),
    List(Vec<Json>),
    Object(Vec<(String, Json)>),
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
        let special = text.parse::<f64>().ok().filter(|value| !value.is_finite());
        Ok(special.map_or_else(|| Json::Other(format!("the text {text:?}").into()), Json::Number))
    }
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Json, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Json::List)
    }
    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Json, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose()).collect::<Result<_, _>>().map(Json::Object)
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyJson)
    }
}

/// Puts quotes around the bare Infinity, Inf and NaN that Python and MATLAB write.
pub(super) fn quote_special_numbers(text: &str) -> String {
    let (mut out, mut rest, mut in_string) = (String::with_capacity(text.len()), text, false);
    while let Some(c) = rest.chars().next() {
        let starts = |word: &&str| !in_string && rest.starts_with(word);
        let word = matches!(c, '-' | 'I' | 'N')
            .then(|| ["-Infinity", "Infinity", "-Inf", "Inf", "NaN"].into_iter().find(starts))
            .flatten();
        let escaped =
            if in_string && c == '\\' { rest[1..].chars().next().map_or(0, char::len_utf8) } else { 0 };
        let (token, after) = rest.split_at(word.map_or(c.len_utf8() + escaped, str::len));
        let quote = if word.is_some() { "\"" } else { "" };
        out.extend([quote, token, quote]);
        (rest, in_string) = (after, in_string ^ (c == '"'));
    }
    out
}

impl Json {
    fn describe(&self) -> String {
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
            match keys.iter().position(|known| known.eq_ignore_ascii_case(key.trim())) {
                Some(i) if found[i].replace(value).is_some() => {
                    return Err(Error::new(format!("{owner} has the key {} twice", keys[i])));
                }
                None if !notes.iter().any(|note| note.eq_ignore_ascii_case(key)) => {
                    return Err(Error::new(format!("{owner} has the unknown key {key:?}: {}", expected())));
                }
                _ => {}
            }
        }
        Ok(found)
    }

    fn items(&self) -> &[Json] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }

    /// `absent` is what null and infinity of its sign stand for. Without it the number must be finite.
    fn number(&self, name: impl Fn() -> String, absent: Option<f64>) -> Result<f64, Error> {
        match (self, absent) {
            (Self::Null, Some(absent)) => Ok(absent),
            (&Self::Number(value), Some(absent)) if value * absent.signum() > -fbrs_solver::ABSENT => {
                Ok(value)
            }
            (&Self::Number(value), None) if value.is_finite() => Ok(value),
            (_, Some(_)) => Err(Error::new(format!(
                "{} is {}, expected a limit that can be met, or null",
                name(),
                self.describe()
            ))),
            (_, None) => {
                Err(Error::new(format!("{} is {}, expected a finite number", name(), self.describe())))
            }
        }
    }

    /// A list, a lone number, or a matrix with one row or one column.
    pub fn vector(&self, key: &str, absent: Option<f64>) -> Result<Vec<f64>, Error> {
        let items = if let [only] = self.items() { only.items() } else { self.items() };
        let entry = |(i, item): (usize, &Json)| {
            if let [only] = item.items() { only } else { item }.number(|| format!("{key}[{i}]"), absent)
        };
        items.iter().enumerate().map(entry).collect()
    }

    /// A matrix, or `None` if it is empty. A flat list is a column if `one_column`, and otherwise a row.
    pub fn matrix(&self, key: &str, one_column: bool) -> Result<Option<Matrix>, Error> {
        let rows = match self {
            Self::Null => return Ok(None),
            Self::Object(_) => return self.sparse(key).map(Some),
            Self::List(items) if one_column || matches!(items.first(), Some(Self::List(_))) => items,
            _ => std::slice::from_ref(self),
        };
        let row = |(i, row): (usize, &Json)| {
            row.items()
                .iter()
                .enumerate()
                .map(|(j, entry)| entry.number(|| format!("{key}[{i}][{j}]"), None))
                .collect()
        };
        let rows: Vec<Vec<f64>> = rows.iter().enumerate().map(row).collect::<Result<_, _>>()?;
        if rows.iter().all(Vec::is_empty) {
            return Ok(None);
        }
        Matrix::from_rows(&rows).map(Some).map_err(|error| Error::new(format!("{key}: {error}")))
    }

    fn sparse(&self, key: &str) -> Result<Matrix, Error> {
        let keys = ["shape", "row", "col", "val"];
        let parts = self.fields(key, keys, &[])?;
        let numbers = |i: usize| {
            parts[i]
                .ok_or_else(|| Error::new(format!("{key} lacks the key {}", keys[i])))?
                .vector(&format!("{key}.{}", keys[i]), None)
        };
        let whole = |i: usize| {
            let check = |(k, value): (usize, f64)| match value >= 0.0 && value.fract() == 0.0 {
                true => Ok(value as usize),
                false => Err(Error::new(format!(
                    "{key}.{}[{k}] is {value:?}, expected a whole number from 0",
                    keys[i]
                ))),
            };
            numbers(i)?.into_iter().enumerate().map(check).collect::<Result<Vec<_>, _>>()
        };
        let (shape, rows, cols, values) = (whole(0)?, whole(1)?, whole(2)?, numbers(3)?);
        let [m, n] = shape[..] else {
            return Err(Error::new(format!("{key}.shape has {} entries, expected 2", shape.len())));
        };
        if rows.len() != values.len() || cols.len() != values.len() {
            return Err(Error::new(format!(
                "{key} has {} entries in row, {} in col and {} in val",
                rows.len(),
                cols.len(),
                values.len()
            )));
        }
        Matrix::from_triplets(m, n, (0..values.len()).map(|k| (rows[k], cols[k], values[k])))
            .map_err(|error| Error::new(format!("{key}: {error}")))
    }
}
