//! The entries of a transfer matrix together, as states and lags.

use super::entry::Sampled;
use super::minimal::{reachable_part, visible_part};
use crate::checks::MAX_SIGNALS;
use crate::model::{Lag, LinearModel};
use crate::sizes::Sizes;
use crate::systems::{MARGINAL_RADIUS, spectral_radius};
use nalgebra::{DMatrix, DVector};
use std::collections::BTreeMap;
use std::ops::Range;

/// A signal, among the inputs and then the disturbances, so many periods ago.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Tap {
    signal: usize,
    periods: usize,
}

/// x⁺ = Ax + Σ column·tap and y = Cx + [D F]·(u, d).
pub(super) struct Realisation {
    nu: usize,
    a: DMatrix<f64>,
    columns: BTreeMap<Tap, DVector<f64>>,
    c: DMatrix<f64>,
    direct: DMatrix<f64>,
}

impl Realisation {
    /// The entries from the inputs lose `shared` periods of their dead times.
    pub fn new(sizes: Sizes, entries: Vec<Sampled>, shared: usize) -> Self {
        let mut all = Self {
            nu: sizes.nu,
            a: DMatrix::zeros(0, 0),
            columns: BTreeMap::new(),
            c: DMatrix::zeros(sizes.ny, 0),
            direct: DMatrix::zeros(sizes.ny, sizes.nu + sizes.nd),
        };
        for entry in entries {
            all.add(&entry, if entry.input < sizes.nu { shared } else { 0 });
        }
        if all.a.is_empty() {
            // A model needs a state, even if it is all gain.
            all.add_states(1);
        }
        if let Some(basis) = visible_part(&all.a, &all.c) {
            all.project(&basis);
        }
        all
    }

    fn add(&mut self, entry: &Sampled, shared: usize) {
        let tap = |periods: usize| Tap { signal: entry.input, periods: periods - shared };
        let n = entry.c.len();
        let first = self.add_states(n);
        self.a.view_mut((first, first), (n, n)).copy_from(&entry.a);
        self.c.view_mut((entry.output, first), (1, n)).tr_copy_from(&entry.c);
        for b in &entry.b {
            self.column(tap(b.periods)).rows_mut(first, n).copy_from(&b.value);
        }
        let mut holder = None;
        for d in &entry.d {
            if d.periods == shared {
                self.direct[(entry.output, entry.input)] += d.value;
            } else {
                // A state holds it for the last period.
                let state = *holder.get_or_insert_with(|| self.add_states(1));
                self.c[(entry.output, state)] = 1.0;
                self.column(tap(d.periods - 1))[state] = d.value;
            }
        }
    }

    /// Returns the index of the first.
    fn add_states(&mut self, count: usize) -> usize {
        let first = self.a.nrows();
        self.a.resize_mut(first + count, first + count, 0.0);
        self.c.resize_horizontally_mut(first + count, 0.0);
        for column in self.columns.values_mut() {
            column.resize_vertically_mut(first + count, 0.0);
        }
        first
    }

    fn column(&mut self, tap: Tap) -> &mut DVector<f64> {
        self.columns.entry(tap).or_insert_with(|| DVector::zeros(self.a.nrows()))
    }

    /// Keeps only the states along these orthonormal columns.
    fn project(&mut self, basis: &DMatrix<f64>) {
        self.a = basis.transpose() * &self.a * basis;
        self.c = &self.c * basis;
        for column in self.columns.values_mut() {
            *column = basis.tr_mul(column);
        }
    }

    /// Only among states can it be seen that entries with different dead times share an unstable pole.
    pub fn make_instability_whole(&mut self) {
        if self.is_unstable() && !self.turn_lags_into_states(self.direct.ncols()) {
            self.turn_lags_into_states(self.nu);
        }
    }

    fn is_unstable(&self) -> bool {
        spectral_radius(&self.a) > MARGINAL_RADIUS
    }

    fn longest_lag(&self, signal: usize) -> usize {
        self.columns.keys().filter(|tap| tap.signal == signal).map(|tap| tap.periods).max().unwrap_or(0)
    }

    /// The sum over these signals.
    pub fn longest_lags(&self, signals: Range<usize>) -> usize {
        signals.map(|signal| self.longest_lag(signal)).sum()
    }

    /// Gives each of the first `signals` a chain of states for its past, and says whether there was room.
    pub fn turn_lags_into_states(&mut self, signals: usize) -> bool {
        if self.a.nrows() + self.longest_lags(0..signals) > MAX_SIGNALS {
            return false;
        }
        for signal in 0..signals {
            let longest = self.longest_lag(signal);
            let first = self.add_states(longest);
            for periods in 1..=longest {
                let state = first + periods - 1;
                if let Some(column) = self.columns.remove(&Tap { signal, periods }) {
                    self.a.set_column(state, &column);
                }
                if periods < longest {
                    self.a[(state + 1, state)] = 1.0;
                }
            }
            if longest > 0 {
                self.column(Tap { signal, periods: 0 })[first] = 1.0;
            }
        }
        true
    }

    pub fn into_model(mut self) -> LinearModel {
        // Two entries with the same unstable pole would each have it as a state, and their difference would grow
        // from rounding alone.
        let columns: Vec<_> = self.columns.values().cloned().collect();
        if self.is_unstable()
            && let Some(basis) = reachable_part(&self.a, &DMatrix::from_columns(&columns))
        {
            self.project(&basis);
        }

        let Self { nu, a, columns, c, direct } = self;
        let nd = direct.ncols() - nu;
        let mut total = DMatrix::zeros(a.nrows(), nu + nd);
        let mut lags = Vec::new();
        for (Tap { signal, periods }, column) in columns {
            total.column_mut(signal).axpy(1.0, &column, 1.0);
            if periods > 0 {
                lags.push(Lag { signal, periods, column: column.as_slice().to_vec() });
            }
        }
        let mut model = LinearModel::discrete(a, total.columns(0, nu).into_owned());
        model.c = Some(c);
        model.d = Some(direct.columns(0, nu).into_owned());
        model.e = Some(total.columns(nu, nd).into_owned());
        model.f = Some(direct.columns(nu, nd).into_owned());
        model.lags = lags;
        model
    }
}
