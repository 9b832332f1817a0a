//! From parsed expressions to nodes of a graph.

use crate::error::{Error, Part};
use crate::functions::{FUNCTIONS, Function, operate};
use crate::graph::{Graph, Id, Node};
use crate::names::{Meaning, Names, suggestion};
use crate::table::Table;
use crate::text::{Equation, Excerpt, Item, Step, Text};
use std::collections::{BTreeMap, HashMap};

/// How many names of a circle a message gives.
const LISTED_NAMES: usize = 8;

/// The first expression that each node was written as.
pub(crate) type Origins = HashMap<Id, (Part, Excerpt)>;

pub(crate) struct Lowering<'a> {
    pub graph: Graph,
    pub origins: Origins,
    names: &'a Names<'a>,
    /// Each table, with the index of its first array.
    tables: BTreeMap<&'a str, (&'a Table, u16)>,
    /// The index of the variable that is time.
    time: usize,
    /// The value of each equation that has been lowered.
    pub values: Vec<Option<Id>>,
}

/// An equation that waits for the definitions which it uses.
struct Visit {
    equation: usize,
    next_item: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(names: &'a Names<'a>, given: &'a BTreeMap<String, Table>, time: usize) -> Self {
        let mut arrays = Vec::new();
        let mut tables = BTreeMap::new();
        for (name, table) in given {
            tables.insert(name.as_str(), (table, arrays.len() as u16));
            arrays.extend(table.arrays().cloned());
        }
        Self {
            graph: Graph::new(arrays.into()),
            origins: Origins::new(),
            names,
            tables,
            time,
            values: Vec::new(),
        }
    }

    /// Lowers each after the definitions that it uses. A chain of those may be long, so this keeps its own stack.
    pub fn lower_all(&mut self, text: Text<'_>, equations: &[Equation]) -> Result<(), Error> {
        self.values = vec![None; equations.len()];
        let mut is_begun = vec![false; equations.len()];
        for first in 0..equations.len() {
            if std::mem::replace(&mut is_begun[first], true) {
                continue;
            }
            let mut path = vec![Visit { equation: first, next_item: 0 }];
            while let Some(visit) = path.last_mut() {
                let items = &equations[visit.equation].items;
                let Some(item) = items.get(visit.next_item) else {
                    self.values[visit.equation] = Some(self.lower(text, items)?);
                    path.pop();
                    continue;
                };
                visit.next_item += 1;
                let Some(used) = self.waits_for(text, item) else { continue };
                if std::mem::replace(&mut is_begun[used], true) {
                    return Err(circle(text, equations, &path, used, item.excerpt));
                }
                path.push(Visit { equation: used, next_item: 0 });
            }
        }
        Ok(())
    }

    fn waits_for(&self, text: Text<'_>, item: &Item) -> Option<usize> {
        let Step::Name = item.step else { return None };
        let Meaning::Definition(equation) = self.names.get(text.of(item.excerpt))? else { return None };
        self.values[equation].is_none().then_some(equation)
    }

    pub fn lower(&mut self, text: Text<'_>, items: &[Item]) -> Result<Id, Error> {
        let mut stack = Vec::new();
        for &Item { step, excerpt } in items {
            let operands = match step {
                Step::Number(_) | Step::Name => 0,
                Step::Negate => 1,
                Step::Apply(_) => 2,
                Step::Call { arguments, .. } => arguments,
            };
            let operands = stack.split_off(stack.len() - operands);
            let id = match step {
                Step::Number(number) => self.graph.constant(number),
                Step::Name => self.value_of(text.of(excerpt)).map_err(|cause| text.error(excerpt, cause))?,
                Step::Negate => self.graph.negate(operands[0]),
                Step::Apply(operator) => operate(&mut self.graph, operator, operands[0], operands[1]),
                Step::Call { name, .. } => {
                    self.call(text.of(name), &operands).map_err(|cause| text.error(name, cause))?
                }
            };
            self.graph.check_size()?;
            self.origins.entry(id).or_insert((text.part, excerpt));
            stack.push(id);
        }
        Ok(stack[0])
    }

    /// Fails with the cause.
    pub fn value_of(&mut self, name: &str) -> Result<Id, String> {
        Ok(match self.names.get(name).ok_or_else(|| self.unknown_name(name))? {
            Meaning::State(index) | Meaning::Input(index) | Meaning::Disturbance(index) => {
                self.graph.variable(index)
            }
            Meaning::Parameter(index) => self.graph.insert(Node::Parameter(index)),
            Meaning::Definition(equation) => {
                self.values[equation].expect("a definition is lowered before its use")
            }
            Meaning::Time => self.graph.variable(self.time),
            Meaning::Pi => self.graph.constant(std::f64::consts::PI),
        })
    }

    fn unknown_name(&self, name: &str) -> String {
        if self.tables.contains_key(name) || Function::named(name).is_some() {
            return format!("`{name}` needs its arguments, as in `{name}(…)`");
        }
        let advice = suggestion(name, self.names.all())
            .unwrap_or_else(|| format!("define it as `{name} = …`, or list it as a signal or a parameter"));
        format!("unknown name `{name}`: {advice}")
    }

    fn call(&mut self, name: &str, arguments: &[Id]) -> Result<Id, String> {
        let found = arguments.len();
        if let Some(function) = Function::named(name) {
            let value = function.apply(&mut self.graph, arguments);
            return value.ok_or_else(|| format!("`{name}` takes {}, and has {found}", function.takes()));
        }
        let Some(&(table, first)) = self.tables.get(name) else { return Err(self.unknown_function(name)) };
        let axes = table.breakpoints.len();
        let value = table.look_up(&mut self.graph, first, arguments);
        value.ok_or_else(|| {
            format!("the table `{name}` takes one argument for each of its {axes} axes, and has {found}")
        })
    }

    fn unknown_function(&self, name: &str) -> String {
        if let Some(meaning) = self.names.get(name) {
            return format!(
                "`{name}` is {}, not a function: to multiply, write `{name}*(…)`",
                meaning.kind()
            );
        }
        let functions = FUNCTIONS.map(|(name, _)| name);
        let advice = match name {
            "der" | "next" => "it stands only on the left, so give the expression a name and use that".into(),
            "ln" => "the natural logarithm is `log`".into(),
            "pow" => "write a power with `^`".into(),
            _ => suggestion(name, functions.into_iter().chain(self.tables.keys().copied()))
                .unwrap_or_else(|| format!("expected a table, or one of {}", functions.join(", "))),
        };
        format!("unknown function `{name}`: {advice}")
    }
}

fn circle(text: Text<'_>, equations: &[Equation], path: &[Visit], used: usize, at: Excerpt) -> Error {
    let members = path.iter().skip_while(|visit| visit.equation != used);
    let mut names: Vec<&str> = members.map(|visit| text.of(equations[visit.equation].name)).collect();
    if names.len() > LISTED_NAMES {
        names.truncate(LISTED_NAMES);
        names.push("…");
    }
    let name = text.of(at);
    let cause = format!(
        "`{name}` has a circular definition ({} → {name}): solve for it by hand, or make it a state",
        names.join(" → ")
    );
    text.error(at, cause)
}
