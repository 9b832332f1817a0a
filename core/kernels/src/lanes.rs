//! Eight numbers that are computed with as one, so that a formula is written once and still fills a register.

use crate::dispatch::LANES;
use std::ops::{Add, Index, IndexMut, Mul, Sub};

/// One cache line. Its arithmetic uses the widest instructions only inside [`vectorised`](crate::vectorised).
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Lanes([f64; LANES]);

impl Lanes {
    /// How many numbers it holds.
    pub const LEN: usize = LANES;

    /// The same number in every lane.
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn combine(mut self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            *own = operation(*own, other);
        }
        self
    }

    /// One over each lane.
    #[inline(always)]
    pub fn recip(self) -> Self {
        Self::splat(1.0).combine(self, |one, x| one / x)
    }

    /// The magnitude of each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        self.combine(self, |x, _| x.abs())
    }

    /// The smaller in each lane. A NaN in `other` is passed over.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.combine(other, |own, other| if other < own { other } else { own })
    }

    /// 1 in each lane that is below the other's, and 0 elsewhere.
    #[inline(always)]
    pub fn is_below(self, other: Self) -> Self {
        self.combine(other, |own, other| if own < other { 1.0 } else { 0.0 })
    }

    /// The smallest lane.
    #[inline(always)]
    pub fn least(self) -> f64 {
        self.0.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.iter().sum()
    }
}

impl Add for Lanes {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.combine(other, f64::add)
    }
}

impl Sub for Lanes {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.combine(other, f64::sub)
    }
}

impl Mul for Lanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.combine(other, f64::mul)
    }
}

impl Index<usize> for Lanes {
    type Output = f64;
    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}
