//! From `[limits]` to the mixed rows, and to how each limit gives way.

use super::schema::{self, Soft};
use super::values::{index_of, invalid, length};
use fbrs_mpc::{Design, Error, ErrorKind, MAX_SIGNALS, Row, Slack, Softness};

/// The highest priority of a soft limit.
const TOP_PRIORITY: u8 = 9;
/// Leaves the price of a crossing to the controller.
const AUTOMATIC_PRICE: f64 = 0.0;

/// What a file says of one output's or one row's limit.
struct Limit<'a> {
    /// The table that holds its keys.
    table: &'a str,
    soft: bool,
    priority: u32,
    /// Empty for none.
    slack: &'a str,
    slack_scale: f64,
}

impl Limit<'_> {
    fn softness(&self, slacks: &[&str]) -> Result<Softness, Error> {
        if !self.slack.is_empty() {
            return self.priced(slacks);
        }
        // In a list, a scale of 1 holds the place of an output without a slack.
        if self.slack_scale != 1.0 {
            let cause = format!("is {:?} for a limit that has no `slack`", self.slack_scale);
            return Err(invalid(&format!("{}.slack_scale", self.table), cause));
        }
        match u8::try_from(self.priority) {
            _ if !self.soft => Ok(Softness::Hard),
            Ok(priority @ 0..=TOP_PRIORITY) => Ok(Softness::Soft { priority }),
            _ => {
                let cause = format!("{} is outside the range 0 to {TOP_PRIORITY}", self.priority);
                Err(Error::new(ErrorKind::TooLarge, &format!("{}.priority", self.table), cause))
            }
        }
    }

    fn priced(&self, slacks: &[&str]) -> Result<Softness, Error> {
        let key = format!("{}.slack", self.table);
        let slack = index_of(&key, self.slack, "in [[limits.slacks]]", slacks)?;
        if !self.soft || self.priority > 0 {
            let cause =
                format!("a limit with the slack {:?} cannot also be hard or have a priority", self.slack);
            return Err(invalid(&key, cause));
        }
        if !(self.slack_scale > 0.0 && self.slack_scale.is_finite()) {
            let cause = format!("is {:?}, expected a number above zero", self.slack_scale);
            return Err(invalid(&format!("{key}_scale"), cause));
        }
        Ok(Softness::Priced { slack, scale: self.slack_scale })
    }
}

pub(super) fn read(keys: &schema::Limits, design: &mut Design) -> Result<(), Error> {
    at_most("limits.rows", keys.rows.len())?;
    at_most("limits.slacks", keys.slacks.len())?;
    let slacks = slack_names(keys)?;
    design.slacks = keys.slacks.iter().map(slack).collect();
    design.output_softness = output_softness(keys, design.signals.outputs.len(), &slacks)?;
    for (i, row) in keys.rows.iter().enumerate() {
        design.rows.push(mixed_row(row, &format!("limits.rows[{i}]"), &slacks)?);
    }
    // The user who forgets to name a slack would get ordinary soft limits without a word.
    for name in slacks {
        let used = keys.slack.iter().flatten().any(|slack| slack == name);
        if !used && !keys.rows.iter().any(|row| row.slack == name) {
            return Err(invalid("limits.slacks", format!("no output or row has {name:?} as its `slack`")));
        }
    }

    let minima: Vec<_> = keys.rows.iter().map(|row| row.min).collect();
    let maxima: Vec<_> = keys.rows.iter().map(|row| row.max).collect();
    let prices: Vec<_> = keys.rows.iter().map(|row| row.price).collect();
    row_values("limits.row_min", &mut design.tuning.row_min, &minima, f64::NEG_INFINITY)?;
    row_values("limits.row_max", &mut design.tuning.row_max, &maxima, f64::INFINITY)?;
    row_values("limits.row_price", &mut design.tuning.row_price, &prices, AUTOMATIC_PRICE)
}

fn at_most(key: &str, found: usize) -> Result<(), Error> {
    if found > MAX_SIGNALS {
        let cause = format!("{found} is outside the range 0 to {MAX_SIGNALS}");
        return Err(Error::new(ErrorKind::TooLarge, key, cause));
    }
    Ok(())
}

fn slack_names(keys: &schema::Limits) -> Result<Vec<&str>, Error> {
    let mut names = Vec::new();
    for slack in &keys.slacks {
        let name = slack.name.as_str();
        if name.is_empty() || names.contains(&name) {
            return Err(invalid("limits.slacks", format!("the name {name:?} is empty or is used twice")));
        }
        names.push(name);
    }
    Ok(names)
}

fn slack(keys: &schema::Slack) -> Slack {
    if keys.shared {
        Slack::shared(keys.linear, keys.quadratic)
    } else {
        Slack::per_stage(keys.linear, keys.quadratic)
    }
}

/// A list with one entry for each output, or the default for all.
fn each<T: Clone>(key: &str, given: Option<&Vec<T>>, outputs: usize, default: T) -> Result<Vec<T>, Error> {
    let Some(given) = given else { return Ok(vec![default; outputs]) };
    length(key, given.len(), outputs)?;
    Ok(given.clone())
}

fn output_softness(keys: &schema::Limits, outputs: usize, slacks: &[&str]) -> Result<Vec<Softness>, Error> {
    let soft = match &keys.soft {
        None => vec![true; outputs],
        Some(Soft::All(soft)) => vec![*soft; outputs],
        Some(Soft::Each(soft)) => each("limits.soft", Some(soft), outputs, true)?,
    };
    let priority = each("limits.priority", keys.priority.as_ref(), outputs, 0)?;
    let slack = each("limits.slack", keys.slack.as_ref(), outputs, String::new())?;
    let scale = each("limits.slack_scale", keys.slack_scale.as_ref(), outputs, 1.0)?;
    let limit = |i: usize| Limit {
        table: "limits",
        soft: soft[i],
        priority: priority[i],
        slack: &slack[i],
        slack_scale: scale[i],
    };
    (0..outputs).map(|i| limit(i).softness(slacks)).collect()
}

fn mixed_row(keys: &schema::Row, table: &str, slacks: &[&str]) -> Result<Row, Error> {
    let limit = Limit {
        table,
        soft: keys.soft.unwrap_or(true),
        priority: keys.priority,
        slack: &keys.slack,
        slack_scale: keys.slack_scale.unwrap_or(1.0),
    };
    let mut row = Row::default();
    row.state.clone_from(&keys.state);
    row.input.clone_from(&keys.input);
    row.softness = limit.softness(slacks)?;
    Ok(row)
}

/// The rows' minima, maxima and prices are each written either as a list or in the rows themselves.
fn row_values(
    key: &str,
    list: &mut Option<Vec<f64>>,
    in_rows: &[Option<f64>],
    absent: f64,
) -> Result<(), Error> {
    if list.is_none() {
        *list = Some(in_rows.iter().map(|value| value.unwrap_or(absent)).collect());
    } else if in_rows.iter().any(Option::is_some) {
        return Err(invalid(key, "is also given in a row: use one or the other"));
    }
    Ok(())
}
