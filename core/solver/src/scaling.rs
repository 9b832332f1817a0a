//! Brings a problem to units in which its entries, variables and multipliers are all of order one.
//!
//! The FB function compares a multiplier with a slack, so it works best when the two have like sizes.
//! Every factor is a power of two, which loses no digit.

use crate::data::Data;
use crate::residual::Units;

const GEOMETRIC_PASSES: usize = 40;
const OVER_RELAXATION: f64 = 1.5;
/// The passes end when no logarithm moves by more than this.
const SETTLED: f64 = 0.25;
const RUIZ_PASSES: usize = 4;
/// A logarithm beyond this may be of rounding noise, of the far tail of a response, or of a limit that means none.
const OUTLIER: f64 = 5.0;
/// A limit or cost below this is more often a rounded zero than a small number.
const NOISE: f64 = 1e-10;
/// A slope this many powers of two above the typical gradient is a penalty. The multipliers that resist it
/// can be as many above it again.
const PENALTY: f64 = 8.0;

/// What a scaling is fitted to. Each includes the ones before.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Heed {
    /// The limits and f decide only the overall sizes.
    Matrices,
    Vectors,
    /// Keeps a penalty's multipliers small, since the line search crawls toward large ones.
    Penalties,
}

/// z = diag(variable)·z̃, C̃z̃ = diag(constraint)·Cz, and the scaled cost is `cost` times the user's.
pub(crate) struct Scaling {
    pub variable: Vec<f64>,
    pub constraint: Vec<f64>,
    pub cost: f64,
    /// Base-2 logarithms of the factors, for rows and then variables.
    logs: Vec<f64>,
    sums: Vec<(f64, f64)>,
    scratch: Vec<f64>,
}

/// log₂|x| to within 0.09, read off the bits.
fn log2(x: f64) -> f64 {
    x.abs().to_bits() as f64 / (1u64 << 52) as f64 - 1023.0
}

fn exp2(log: f64) -> f64 {
    f64::from_bits(((log.clamp(-300.0, 300.0) + 1023.5) as u64) << 52)
}

/// The limits of a constraint that say something about its scale.
fn telling_limits(qp: &Data, i: usize) -> impl Iterator<Item = f64> {
    <[f64; 2]>::from(qp.limits(i)).into_iter().filter(|limit| (NOISE..NOISE.recip()).contains(&limit.abs()))
}

/// The median logarithm of the values that are neither zero nor infinite.
fn typical(values: impl Iterator<Item = f64>, scratch: &mut Vec<f64>) -> Option<f64> {
    scratch.clear();
    scratch.extend(values.filter(|x| x.is_normal()).map(log2));
    let middle = scratch.len().checked_sub(1)? / 2;
    Some(*scratch.select_nth_unstable_by(middle, f64::total_cmp).1)
}

impl Scaling {
    pub fn identity(n: usize, m: usize) -> Self {
        Self {
            variable: vec![1.0; n],
            constraint: vec![1.0; m + n],
            cost: 1.0,
            logs: vec![0.0; m + n],
            sums: vec![(0.0, 0.0); m + n],
            scratch: Vec::with_capacity(2 * (m + n)),
        }
    }

    pub fn fit(&mut self, qp: &Data, heed: Heed) {
        let vectors = heed != Heed::Matrices;
        self.logs.fill(0.0);
        let mut cost = 0.0;
        [f64::INFINITY, OUTLIER].into_iter().for_each(|reach| self.centre(qp, vectors, reach, &mut cost));
        let h = self.equilibrate(qp);
        let (m, n, logs) = (qp.m, qp.n, &self.logs);

        // Two factors are still free, the size of z and the size of the cost. Limits and f decide them.
        let factor = |i: usize| exp2(if i < m { logs[i] } else { -logs[i] });
        let limits = (0..m + n).flat_map(|i| telling_limits(qp, i).map(move |limit| limit * factor(i)));
        let size = typical(limits, &mut self.scratch);
        let slope = typical(
            (0..n).filter(|&j| qp.f[j].abs() > NOISE).map(|j| qp.f[j] * exp2(logs[m + j])),
            &mut self.scratch,
        );
        let size = size.or(slope.zip(h).map(|(slope, h)| slope - h)).unwrap_or(0.0).round();
        let gradient = slope.into_iter().chain(h.map(|h| h + size)).reduce(f64::max).unwrap_or(0.0);

        let steepest = (0..n).map(|j| log2(qp.f[j]) + logs[m + j]).fold(f64::NEG_INFINITY, f64::max);
        let penalised = heed == Heed::Penalties && steepest > gradient + PENALTY;
        let gradient = if penalised { steepest + PENALTY } else { gradient };

        self.cost = exp2(-gradient - size);
        (0..m).for_each(|i| self.constraint[i] = exp2(logs[i] - size));
        for j in 0..n {
            self.variable[j] = exp2(logs[m + j] + size);
            self.constraint[m + j] = self.variable[j].recip();
        }
    }

    /// Centres the logarithms of the data on zero (after Curtis and Reid), which undoes any choice of units.
    /// Limits and f take part, or a block with no tie to the rest would keep its own.
    ///
    /// Entries more than `reach` below the largest in their row are left out, and others count for at most that.
    fn centre(&mut self, qp: &Data, vectors: bool, reach: f64, cost: &mut f64) {
        let (m, logs, sums, floors) = (qp.m, &mut self.logs, &mut self.sums, &mut self.scratch);
        let nearest_limit = |i: usize| telling_limits(qp, i).filter(|_| vectors).map(log2).reduce(f64::min);
        let column = |j: usize| qp.a.column(j).filter(|entry| entry.1 != 0.0).map(|(i, a)| (i, log2(a)));
        let add = |(sum, count): (f64, f64), log: f64| (sum + log.clamp(-reach, reach), count + 1.0);
        for _ in 0..GEOMETRIC_PASSES {
            let mut moved: f64 = 0.0;
            let mut settle = |log: &mut f64, (sum, count): (f64, f64)| {
                let step = sum / count.max(1.0);
                *log -= OVER_RELAXATION * step;
                moved = moved.max(step.abs());
            };
            floors.clear();
            floors.resize(m, f64::NEG_INFINITY);
            for j in (0..qp.n).filter(|_| reach.is_finite()) {
                column(j).for_each(|(i, a)| floors[i] = floors[i].max(a + logs[m + j] - reach));
            }
            let telling = |j: usize, log: f64| {
                column(j).map(move |(i, a)| (i, a + log)).filter(|&(i, a)| a >= floors[i])
            };

            (0..m).for_each(|i| {
                sums[i] = nearest_limit(i).map_or((0.0, 0.0), |limit| add((0.0, 0.0), limit + logs[i]))
            });
            (0..qp.n)
                .for_each(|j| telling(j, logs[m + j]).for_each(|(i, a)| sums[i] = add(sums[i], a + logs[i])));
            (0..m).for_each(|i| settle(&mut logs[i], sums[i]));

            let mut cost_sum = (0.0, 0.0);
            for j in 0..qp.n {
                let (h, f) = (qp.h.get(j, j), qp.f[j]);
                let curvature = |log: f64| (h > 0.0).then(|| (log2(h) + *cost) / 2.0 + log);
                let slope = |log: f64| (vectors && f.abs() > NOISE).then(|| log2(f) + *cost + log);
                let mut sum = telling(j, logs[m + j]).map(|(i, a)| a + logs[i]).fold((0.0, 0.0), add);
                // Curvature has as much say as the whole column.
                let say = sum.1.max(1.0);
                sum = curvature(logs[m + j])
                    .map_or(sum, |h| (sum.0 + say * h.clamp(-reach, reach), sum.1 + say));
                let others = [slope(logs[m + j]), nearest_limit(m + j).map(|limit| logs[m + j] - limit)];
                settle(&mut logs[m + j], others.into_iter().flatten().fold(sum, add));
                cost_sum =
                    [curvature(logs[m + j]), slope(logs[m + j])].into_iter().flatten().fold(cost_sum, add);
            }
            settle(cost, cost_sum);
            if moved < SETTLED {
                break;
            }
        }
    }

    /// Brings the largest entry of each row and column near one (Ruiz). Returns the typical log of diag H.
    fn equilibrate(&mut self, qp: &Data) -> Option<f64> {
        let (m, logs, sums) = (qp.m, &mut self.logs, &mut self.sums);
        let diagonal = |j: usize, logs: &[f64]| qp.h.get(j, j) * exp2(2.0 * logs[m + j]);
        let h = typical((0..qp.n).map(|j| diagonal(j, logs)), &mut self.scratch);
        for _ in 0..RUIZ_PASSES {
            sums.fill((f64::NEG_INFINITY, 0.0));
            for (i, j, a) in qp.a.entries().filter(|entry| entry.2 != 0.0) {
                let log = log2(a) + logs[i] + logs[m + j];
                (sums[i].0, sums[m + j].0) = (sums[i].0.max(log), sums[m + j].0.max(log));
            }
            for j in (0..qp.n).filter(|&j| qp.h.get(j, j) > 0.0) {
                sums[m + j].0 = sums[m + j].0.max(log2(diagonal(j, logs)) - h.unwrap_or(0.0));
            }
            logs.iter_mut()
                .zip(&*sums)
                .filter(|(_, most)| most.0.is_finite())
                .for_each(|(log, most)| *log -= most.0 / 2.0);
        }
        h
    }

    /// Writes the scaled H and A, given matrices of the same patterns.
    pub fn apply_to_matrices(&self, qp: &Data, scaled: &mut Data) {
        scaled.h.scale_from(&qp.h, &self.variable, &self.variable);
        scaled.h.values_mut().iter_mut().for_each(|h| *h *= self.cost);
        scaled.a.scale_from(&qp.a, &self.constraint, &self.variable);
    }

    /// The user's multiplier for a scaled multiplier of 1.
    pub fn dual(&self, i: usize) -> f64 {
        self.constraint[i] / self.cost
    }
}

impl Units for Scaling {
    fn constraint(&self, i: usize) -> f64 {
        self.constraint[i].recip().min(1.0)
    }
    fn multiplier(&self, i: usize) -> f64 {
        self.dual(i).min(1.0)
    }
    fn gradient(&self, j: usize) -> f64 {
        (self.variable[j] * self.cost).recip().min(1.0)
    }
    fn cost(&self) -> f64 {
        self.cost.recip().min(1.0)
    }
}
