//! The symbolic half of a sparse LDL' factor: the order of the pivots, and where L has entries.
//!
//! The order is that of approximate minimum degree. Row k of L then holds every node on the way up the
//! elimination tree from the entries in column k of the upper triangle.

use crate::error::at_most;
use crate::{Error, MAX_ENTRIES};
use std::ops::Range;

/// Lists of indices laid end to end.
pub(super) struct Lists {
    pub starts: Vec<usize>,
    pub items: Vec<u32>,
}

impl Lists {
    /// Groups `(list, item)` pairs into `n` lists, and returns where each pair went.
    fn group(n: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> (Self, Vec<u32>) {
        let mut starts = vec![0; n + 1];
        for (list, _) in pairs.clone() {
            starts[list + 1] += 1;
        }
        for list in 0..n {
            starts[list + 1] += starts[list];
        }
        let mut next = starts.clone();
        let mut items = vec![0; starts[n]];
        let mut places = Vec::with_capacity(starts[n]);
        for (list, item) in pairs {
            items[next[list]] = item as u32;
            places.push(next[list] as u32);
            next[list] += 1;
        }
        (Self { starts, items }, places)
    }

    #[inline]
    pub fn span(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    #[inline]
    pub fn list(&self, list: usize) -> &[u32] {
        &self.items[self.span(list)]
    }
}

pub(super) struct Pattern {
    /// The original index of each pivot.
    pub order: Vec<usize>,
    /// The strict upper triangle of the reordered matrix by column, and where each given entry lies in it.
    pub upper: Lists,
    pub upper_places: Vec<u32>,
    /// L without its unit diagonal, by row and by column.
    pub l_rows: Lists,
    pub l_cols: Lists,
    /// Where each entry of `l_rows` lies in `l_cols`.
    pub l_places: Vec<u32>,
}

impl Pattern {
    /// Analyses an n × n matrix, given each off-diagonal pair once.
    pub fn new(n: usize, pairs: &[(usize, usize)]) -> Result<Self, Error> {
        let (order, rank) = minimum_degree_order(n, pairs);
        let reordered = pairs.iter().map(|&(i, j)| (rank[i].max(rank[j]), rank[i].min(rank[j])));
        let (upper, upper_places) = Lists::group(n, reordered);
        let l_rows = rows_of_l(n, &upper)?;
        let transposed = (0..n).flat_map(|k| l_rows.list(k).iter().map(move |&j| (j as usize, k)));
        let (l_cols, l_places) = Lists::group(n, transposed);
        Ok(Self { order, upper, upper_places, l_rows, l_cols, l_places })
    }
}

/// A permutation that keeps L sparse, and its inverse.
fn minimum_degree_order(n: usize, pairs: &[(usize, usize)]) -> (Vec<usize>, Vec<usize>) {
    let diagonal = (0..n).map(|j| (j, j));
    let (graph, _) = Lists::group(n, diagonal.chain(pairs.iter().copied()));
    let neighbours: Vec<usize> = graph.items.iter().map(|&i| i as usize).collect();
    match amd::order(n, &graph.starts, &neighbours, &amd::Control::default()) {
        Ok((order, rank, _)) => (order, rank),
        Err(_) => ((0..n).collect(), (0..n).collect()),
    }
}

fn rows_of_l(n: usize, upper: &Lists) -> Result<Lists, Error> {
    const NONE: usize = usize::MAX;
    let mut parent = vec![NONE; n];
    let mut last_seen_in = vec![NONE; n];
    let mut rows = Lists { starts: vec![0], items: Vec::new() };
    for k in 0..n {
        last_seen_in[k] = k;
        for &first in upper.list(k) {
            let mut j = first as usize;
            while last_seen_in[j] != k {
                last_seen_in[j] = k;
                if parent[j] == NONE {
                    parent[j] = k;
                }
                rows.items.push(j as u32);
                j = parent[j];
            }
        }
        at_most("entries in the factor", rows.items.len(), MAX_ENTRIES)?;
        rows.items[rows.starts[k]..].sort_unstable();
        rows.starts.push(rows.items.len());
    }
    Ok(rows)
}
