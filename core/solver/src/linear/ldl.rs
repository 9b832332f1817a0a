//! Sparse LDL' without pivoting, by the up-looking method of Davis (ACM TOMS 31, 2005).
//!
//! The order of every operation is worked out at set-up, so that factoring allocates and searches nothing.

use crate::error::at_most;
use crate::{Error, MAX_ENTRIES};

/// Lists of indices laid end to end.
#[derive(Default)]
struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    /// Groups `(list, item)` pairs, and returns where each pair went.
    fn group(n: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> (Self, Vec<u32>) {
        let mut starts = vec![0; n + 1];
        pairs.clone().for_each(|(list, _)| starts[list + 1] += 1);
        (0..n).for_each(|list| starts[list + 1] += starts[list]);
        let (mut next, mut items) = (starts.clone(), vec![0; starts[n]]);
        let place = |(list, item): (usize, usize)| {
            items[next[list]] = item as u32;
            next[list] += 1;
            next[list] as u32 - 1
        };
        let places = pairs.map(place).collect();
        (Self { starts, items }, places)
    }

    fn span(&self, list: usize) -> std::ops::Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }
}

pub(crate) struct Ldl {
    /// The original index of each pivot.
    order: Vec<usize>,
    /// The strict upper triangle of the reordered matrix by column, and where each given entry lies in it.
    upper: Lists,
    upper_values: Vec<f64>,
    places: Vec<u32>,
    /// L by row, the place of each of those entries in L by column, and L by column.
    l_rows: Lists,
    l_places: Vec<u32>,
    l_cols: Lists,
    l_values: Vec<f64>,
    inverse_d: Vec<f64>,
    work: Vec<f64>,
}

impl Ldl {
    /// Analyses an n × n pattern, given each off-diagonal pair once.
    pub fn new(n: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let pairs: Vec<_> = pairs.collect();
        let (graph, _) = Lists::group(n, (0..n).map(|j| (j, j)).chain(pairs.iter().copied()));
        let neighbours: Vec<usize> = graph.items.iter().map(|&i| i as usize).collect();
        let natural = || ((0..n).collect(), (0..n).collect());
        let (order, rank): (Vec<usize>, Vec<usize>) =
            amd::order(n, &graph.starts, &neighbours, &amd::Control::default())
                .map_or_else(|_| natural(), |(order, rank, _)| (order, rank));
        let (upper, places) =
            Lists::group(n, pairs.iter().map(|&(i, j)| (rank[i].max(rank[j]), rank[i].min(rank[j]))));

        // Row k of L holds every node on the way up the elimination tree from the entries of column k.
        let (mut parent, mut seen) = (vec![usize::MAX; n], vec![usize::MAX; n]);
        let mut l_rows = Lists { starts: vec![0], items: Vec::new() };
        for k in 0..n {
            seen[k] = k;
            for &first in &upper.items[upper.span(k)] {
                let mut j = first as usize;
                while seen[j] != k {
                    (seen[j], parent[j]) = (k, parent[j].min(k));
                    l_rows.items.push(j as u32);
                    j = parent[j];
                }
            }
            at_most("entries in the factor", l_rows.items.len(), MAX_ENTRIES)?;
            l_rows.items[l_rows.starts[k]..].sort_unstable();
            l_rows.starts.push(l_rows.items.len());
        }
        let entries = (0..n).flat_map(|k| l_rows.items[l_rows.span(k)].iter().map(move |&j| (j as usize, k)));
        let (l_cols, l_places) = Lists::group(n, entries);
        let (upper_values, l_values) = (vec![0.0; places.len()], vec![0.0; l_places.len()]);
        let (inverse_d, work) = (vec![0.0; n], vec![0.0; n]);
        Ok(Self { order, upper, upper_values, places, l_rows, l_places, l_cols, l_values, inverse_d, work })
    }

    /// Takes the off-diagonal values, in the order of the pairs given at set-up.
    pub fn load(&mut self, values: impl Iterator<Item = f64>) {
        values.enumerate().for_each(|(k, value)| self.upper_values[self.places[k] as usize] = value);
    }

    /// Factors with this diagonal. Fails with the index of a pivot that has lost its diagonal entry's sign.
    pub fn factor(&mut self, diagonal: impl Fn(usize) -> f64) -> Result<(), usize> {
        let x = &mut self.work;
        x.fill(0.0);
        for k in 0..x.len() {
            self.upper.span(k).for_each(|p| x[self.upper.items[p] as usize] = self.upper_values[p]);
            let given = diagonal(self.order[k]);
            let mut pivot = given;
            for p in self.l_rows.span(k) {
                let (j, place) = (self.l_rows.items[p] as usize, self.l_places[p] as usize);
                let (xj, above) = (std::mem::take(&mut x[j]), self.l_cols.starts[j]..place);
                for (&i, l) in self.l_cols.items[above.clone()].iter().zip(&self.l_values[above]) {
                    x[i as usize] -= l * xj;
                }
                self.l_values[place] = xj * self.inverse_d[j];
                pivot -= xj * self.l_values[place];
            }
            if !(pivot * given.signum() > 0.0) {
                return Err(self.order[k]);
            }
            self.inverse_d[k] = pivot.recip();
        }
        Ok(())
    }

    pub fn solve(&mut self, b: &mut [f64]) {
        let x = &mut self.work;
        let column =
            |j: usize| self.l_cols.items[self.l_cols.span(j)].iter().zip(&self.l_values[self.l_cols.span(j)]);
        x.iter_mut().zip(&self.order).for_each(|(x, &i)| *x = b[i]);
        for j in 0..x.len() {
            let xj = x[j];
            column(j).for_each(|(&i, l)| x[i as usize] -= l * xj);
        }
        for j in (0..x.len()).rev() {
            x[j] = x[j] * self.inverse_d[j] - column(j).map(|(&i, l)| l * x[i as usize]).sum::<f64>();
            b[self.order[j]] = x[j];
        }
    }
}
