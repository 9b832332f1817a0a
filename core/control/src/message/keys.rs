//! The keys of a controller file, for a front end that has them as values and not as text.

pub use super::text::to_text;
pub use fbrs_files::solver_method;
use fbrs_files::{MAX_CONTROLLER_BYTES, holds_users_names};
use fbrs_messages::v1::{self, open};
pub use toml::{Table, Value};

/// Well above the keys of any table of a controller file. Searching all of a flood would take quadratic time.
const MOST_SEARCHED: usize = 100;
/// More than any key's path has.
const MOST_PARTS: usize = 8;

/// Lays `over` on `keys`, table by table. Letter case does not count in a key, unless that is a user's own name.
pub(crate) fn merge(keys: &mut Table, over: Table) {
    merge_table(keys, over, false);
}

fn merge_table(keys: &mut Table, over: Table, case_counts: bool) {
    for (name, value) in over {
        let is_same = |own: &&String| !case_counts && own.eq_ignore_ascii_case(&name);
        let spelt = keys.keys().take(MOST_SEARCHED).find(is_same).unwrap_or(&name).clone();
        let old = keys.remove(&spelt);
        let merged = match (old, value) {
            (Some(Value::Table(mut old)), Value::Table(new)) => {
                merge_table(&mut old, new, !case_counts && holds_users_names(&name));
                Value::Table(old)
            }
            (_, value) => value,
        };
        keys.insert(name, merged);
    }
}

/// Sets a key by its dotted path, such as `mpc.horizon`.
pub fn set(keys: &mut Table, path: &str, mut value: Value) {
    for name in path.rsplitn(MOST_PARTS, '.') {
        value = Table::from_iter([(name.to_owned(), value)]).into();
    }
    if let Value::Table(over) = value {
        merge(keys, over);
    }
}

/// What to ask a server for: a file, which every release reads. A model too large for one travels as numbers.
pub fn request(mut keys: Table) -> open::Controller {
    let text = to_text(&keys);
    if text.len() <= MAX_CONTROLLER_BYTES {
        return open::Controller::File(text.into());
    }
    let model = v1::Model {
        a: take_matrix(&mut keys, "A"),
        b: take_matrix(&mut keys, "B"),
        c: take_matrix(&mut keys, "C"),
        e: take_matrix(&mut keys, "E"),
        f: take_matrix(&mut keys, "F"),
        ..v1::Model::default()
    };
    open::Controller::Definition(v1::Definition {
        model: Some(model),
        keys: to_text(&keys),
        ..Default::default()
    })
}

/// Takes out one of the model's matrices. Anything that is not a matrix stays, for the reader to name.
fn take_matrix(keys: &mut Table, letter: &str) -> Option<v1::Matrix> {
    let model = keys.get_mut("model")?.as_table_mut()?;
    let rows: Vec<Vec<f64>> = model.get(letter)?.clone().try_into().ok()?;
    let cols = rows.first()?.len();
    if rows.iter().any(|row| row.len() != cols) {
        return None;
    }
    model.remove(letter);
    Some(v1::Matrix { rows: rows.len() as u32, cols: cols as u32, values: rows.concat() })
}
