//! From `[stages]` and `[schedule]` to what varies along the horizon.

use super::schema::{self, Scheduled};
use super::values::{Numbers, index_of, invalid};
use fbrs_mpc::{Change, Course, Courses, Design, Error, Varied};

/// The values are checked with the rest of the design.
pub(super) fn read(keys: &schema::File, design: &Design) -> Result<Courses, Error> {
    let mut courses = Courses::default();
    for (name, numbers) in &keys.stages {
        let varied = varied("stages", name)?;
        let rows = match numbers {
            Numbers::Lists(rows) => rows.clone(),
            Numbers::List(column) if design.signals_of(varied) == 1 => {
                column.iter().map(|&value| vec![value]).collect()
            }
            Numbers::List(row) => vec![row.clone()],
        };
        courses.by_kind.insert(varied, Course::Stages(rows));
    }
    for (name, given) in &keys.schedule {
        let key = format!("schedule.{name}");
        match (name.as_str(), given) {
            ("start", &Scheduled::Seconds(start)) => courses.start = start,
            ("repeat", &Scheduled::Seconds(repeat)) => courses.repeat = Some(repeat),
            ("start" | "repeat", _) => return Err(invalid(&key, "expected a number of seconds")),
            (_, Scheduled::Seconds(_)) => {
                varied("schedule", name)?;
                return Err(invalid(&key, "expected a list of { at = SECONDS, value = […] }"));
            }
            (_, Scheduled::Changes(changes)) => {
                let changes =
                    changes.iter().map(|change| Change { at: change.at, value: change.value.clone() });
                if courses
                    .by_kind
                    .insert(varied("schedule", name)?, Course::Schedule(changes.collect()))
                    .is_some()
                {
                    return Err(invalid(&key, "is also given in [stages]: use one or the other"));
                }
            }
        }
    }
    Ok(courses)
}

fn varied(table: &str, name: &str) -> Result<Varied, Error> {
    let names: Vec<_> = Varied::ALL.iter().map(|varied| varied.name()).collect();
    Ok(Varied::ALL[index_of(&format!("{table}.{name}"), name, "something that can vary", &names)?])
}
