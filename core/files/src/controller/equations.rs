//! From a file's equations, parameters and tables to a model.

use super::choices::SCHEMES;
use super::schema;
use super::values::{Numbers, choice, invalid};
use fbrs_equations::{Equations, Source, Table};
use fbrs_mpc::{EquationModel, Error};

pub(super) fn read(file: &schema::File, text: &str) -> Result<EquationModel, Error> {
    let keys = &file.model;
    let names = |signals: &[schema::Signal]| signals.iter().map(|signal| signal.name().to_owned()).collect();
    if file.signals.inputs.is_empty() {
        return Err(invalid(
            "signals.inputs",
            "is missing: list the names that the equations use for the inputs",
        ));
    }
    let mut source = Source {
        text: text.to_owned(),
        cost: file.mpc.stage_cost.clone(),
        states: names(&file.signals.states),
        inputs: names(&file.signals.inputs),
        disturbances: names(&file.signals.disturbances),
        outputs: names(&file.signals.outputs),
        parameters: keys.parameters.clone(),
        ..Source::default()
    };
    for (name, given) in &keys.tables {
        source.tables.insert(name.clone(), table(name, given)?);
    }
    Ok(EquationModel {
        equations: Equations::new(&source)?,
        scheme: choice("model.integrator", keys.integrator.as_deref(), &SCHEMES)?,
        substeps: keys.substeps,
        steps_per_stage: keys.steps_per_stage,
    })
}

fn table(name: &str, keys: &schema::Table) -> Result<Table, Error> {
    let breakpoints = match &keys.breakpoints {
        Numbers::List(axis) => vec![axis.clone()],
        Numbers::Lists(axes) => axes.clone(),
    };
    // A flat list for two axes could be meant by rows or by columns, so it is refused.
    let values = match (&keys.values, &breakpoints[..]) {
        (Numbers::Lists(rows), [first, second])
            if rows.len() == first.len() && rows.iter().all(|row| row.len() == second.len()) =>
        {
            rows.concat()
        }
        (_, [first, second]) => {
            let cause = format!(
                "`{name}` needs {} rows of {} values: a row for each breakpoint of its first argument",
                first.len(),
                second.len()
            );
            return Err(invalid("model.tables", cause));
        }
        (Numbers::List(values), _) => values.clone(),
        (Numbers::Lists(_), _) => {
            return Err(invalid(
                "model.tables",
                format!("`{name}` has rows of values, and so needs two lists of breakpoints"),
            ));
        }
    };
    let mut table = Table::new(breakpoints, values);
    table.extrapolate = keys.extrapolate;
    Ok(table)
}
