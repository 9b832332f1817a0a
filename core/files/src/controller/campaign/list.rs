//! Gathers variables, and checks each one's range.

use super::super::values::{Numbers, invalid};
use super::variable::{Target, Variable};
use fbrs_mpc::{Error, ErrorKind, Signal, is_usable};

/// The most numbers that are drawn for a run.
const MAX_VARIABLES: usize = 2000;

/// What a variable may be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Domain {
    Any,
    /// Zero or more.
    Size,
    Seconds,
    Chance,
    /// A whole number up to this.
    Periods(usize),
    Index,
}

/// The whole key, for a message.
pub(super) fn named(key: &str) -> String {
    format!("scenario.vary.{key}")
}

impl Domain {
    pub fn check(self, key: &str, range: &[f64]) -> Result<(), Error> {
        let &[low, high] = range else {
            let cause = format!("has {} entries, expected a range [low, high]", range.len());
            return Err(Error::new(ErrorKind::Shape, key, cause));
        };
        let expected = match self {
            _ if !is_usable(range) => "finite numbers".to_owned(),
            _ if low > high => "the low end first".to_owned(),
            Self::Size | Self::Seconds if low < 0.0 => "zero or more".to_owned(),
            Self::Chance if low < 0.0 || high > 1.0 => "chances from 0 to 1".to_owned(),
            Self::Periods(most) if low < 0.0 || high > most as f64 || low.fract() + high.fract() != 0.0 => {
                format!("whole periods from 0 to {most}")
            }
            _ => return Ok(()),
        };
        Err(invalid(key, format!("is {range:?}, expected {expected}")))
    }

    fn unit(self) -> &'static str {
        match self {
            Self::Seconds => "s",
            Self::Periods(_) => "periods",
            _ => "",
        }
    }
}

#[derive(Default)]
pub(super) struct List {
    pub variables: Vec<Variable>,
}

impl List {
    /// Adds nothing if no range is given.
    pub fn add(
        &mut self,
        key: &str,
        range: Option<&[f64]>,
        domain: Domain,
        target: Target,
    ) -> Result<(), Error> {
        let Some(range) = range else { return Ok(()) };
        domain.check(&named(key), range)?;
        if self.variables.len() == MAX_VARIABLES {
            let cause = format!("a run would draw more than {MAX_VARIABLES} numbers");
            return Err(Error::new(ErrorKind::TooLarge, &named(key), cause));
        }
        self.variables.push(Variable {
            name: key.to_owned(),
            unit: domain.unit().to_owned(),
            low: range[0],
            high: range[1],
            is_whole: matches!(domain, Domain::Periods(_) | Domain::Index),
            target,
        });
        Ok(())
    }

    /// One for each signal that has a range. A lone signal's needs no outer brackets.
    pub fn add_each(
        &mut self,
        key: &str,
        given: &Option<Numbers>,
        signals: &[Signal],
        domain: Domain,
        target: impl Fn(usize) -> Target,
    ) -> Result<(), Error> {
        let ranges = match given {
            None => return Ok(()),
            Some(Numbers::List(range)) => std::slice::from_ref(range),
            Some(Numbers::Lists(ranges)) => ranges,
        };
        if ranges.len() != signals.len() {
            let names: Vec<_> = signals.iter().map(|signal| &signal.name).collect();
            let cause = format!("expected a range [low, high], or else [], for each of {names:?}");
            return Err(Error::new(ErrorKind::Shape, &named(key), cause));
        }
        for (i, (range, signal)) in ranges.iter().zip(signals).enumerate() {
            if range.is_empty() {
                continue;
            }
            self.add(&format!("{key}.{}", signal.name), Some(range), domain, target(i))?;
            if let Some(added) = self.variables.last_mut() {
                added.unit.clone_from(&signal.unit);
            }
        }
        Ok(())
    }
}
