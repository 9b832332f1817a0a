//! A plant's parameters by name: those of its equations, or the entries of its matrices or its transfer matrix.

use super::super::model::Model;
use super::super::schema::{Plant, Transfer};
use super::super::values::{Rows, invalid};
use fbrs_equations::unknown_parameter;
use fbrs_mpc::{Error, LinearModel};
use nalgebra::DMatrix;

pub(super) const KEY: &str = "scenario.vary.parameters";

/// `entries` are those of the model's transfer matrix, as they are written.
pub(super) fn set(
    name: &str,
    value: f64,
    plant: &mut Plant,
    model: &Model,
    entries: &[Transfer],
) -> Result<(), Error> {
    let unknown = |example: &str| {
        invalid(
            KEY,
            format!("the plant has no {name:?}: expected an entry such as {example}, counted from 0"),
        )
    };
    let place = match model {
        Model::Equations(model) => {
            let own = &model.equations.source().parameters;
            if !own.contains_key(name) && !plant.parameters.contains_key(name) {
                return Err(invalid(KEY, unknown_parameter(name, own)));
            }
            plant.parameters.entry(name.to_owned()).or_default()
        }
        Model::Linear(model) => matrix_entry(name, plant, model).ok_or_else(|| unknown("\"A[0][0]\""))?,
        Model::Transfer(_) => transfer_entry(name, plant, entries)
            .ok_or_else(|| unknown("\"transfer[0].delay\" or \"transfer[0].numerator[0]\""))?,
    };
    *place = value;
    Ok(())
}

/// The number in the brackets at the start of a text, and what follows them.
fn index(text: &str) -> Option<(usize, &str)> {
    let (digits, rest) = text.strip_prefix('[')?.split_once(']')?;
    Some((digits.parse().ok()?, rest))
}

/// The same, where nothing may follow.
fn last_index(text: &str) -> Option<usize> {
    let (number, rest) = index(text)?;
    rest.is_empty().then_some(number)
}

fn rows_of(matrix: &DMatrix<f64>) -> Rows {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The plant gets its own copy of a matrix that it shared with the model.
fn matrix_entry<'a>(name: &str, plant: &'a mut Plant, model: &LinearModel) -> Option<&'a mut f64> {
    let (letter, indices) = name.split_at_checked(1)?;
    let (row, rest) = index(indices)?;
    let column = last_index(rest)?;
    let (own, of_model) = match letter {
        "A" => (&mut plant.a, Some(&model.a)),
        "B" => (&mut plant.b, Some(&model.b)),
        "C" => (&mut plant.c, model.c.as_ref()),
        "D" => (&mut plant.d, model.d.as_ref()),
        "E" => (&mut plant.e, model.e.as_ref()),
        "F" => (&mut plant.f, model.f.as_ref()),
        _ => return None,
    };
    if own.is_none() {
        *own = of_model.map(rows_of);
    }
    own.as_mut()?.get_mut(row)?.get_mut(column)
}

/// The place is one among the model's entries, and stands for the plant's entry between the same signals.
fn transfer_entry<'a>(name: &str, plant: &'a mut Plant, entries: &[Transfer]) -> Option<&'a mut f64> {
    let (place, part) = index(name.strip_prefix("transfer")?)?;
    let of_model = entries.get(place)?;
    let own = plant.transfer.get_or_insert_default();
    let is_same = |entry: &Transfer| entry.input == of_model.input && entry.output == of_model.output;
    if !own.iter().any(is_same) {
        own.push(of_model.clone());
    }
    let entry = own.iter_mut().find(|entry| is_same(entry))?;
    if part == ".delay" {
        return Some(&mut entry.delay);
    }
    if let Some(rest) = part.strip_prefix(".numerator") {
        return entry.numerator.get_mut(last_index(rest)?);
    }
    entry.denominator.get_mut(last_index(part.strip_prefix(".denominator")?)?)
}
