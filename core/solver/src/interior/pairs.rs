//! The complementary pairs of eight constraints, and their part of a Newton step.
//!
//! A constraint with the value c has up to three pairs (y, v), each kept positive with yv near a target τ:
//!
//! ```text
//! upper limit    y = upper − c + s      v is its multiplier
//! lower limit    y = c − lower + s      likewise
//! crossing       y = s                  v = linear + quadratic·s − (the two multipliers)
//! ```
//!
//! With W = v/y, and ρ for what y lacks of its equation, a step gives each pair the new multiplier
//! v⁺ = e − W·(Δy − ρ), where e = τ/y − Wρ. The last equation then fixes
//!
//! ```text
//! Δs = (Σe − linear − quadratic·s + (Wᵤ − Wₗ)Δc) / D          D = quadratic + ΣW
//! ```
//!
//! so the crossing s leaves the Newton system, and a soft row widens no stage. A hard row has 1/D = 0.

use fbrs_kernels::Lanes;

#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    /// 1 where the pair exists. Elsewhere it is 0, and y and v rest at 1.
    pub exists: Lanes,
    pub y: Lanes,
    pub v: Lanes,
    pub dy: Lanes,
    pub dv: Lanes,
    inverse_y: Lanes,
    inverse_v: Lanes,
    e: Lanes,
}

/// Sums over pairs, from which the mean of yv after a step of any length follows.
#[derive(Clone, Copy, Default)]
pub(super) struct Outlook {
    /// The most negative Δy/y or Δv/v.
    pub steepest: Lanes,
    /// Σ yv, Σ (yΔv + vΔy) and Σ ΔyΔv.
    pub products: Lanes,
    pub slope: Lanes,
    pub curvature: Lanes,
}

impl Pair {
    #[inline(always)]
    fn invert(&mut self) {
        let inverse = (self.y * self.v).recip() * self.exists;
        self.inverse_y = inverse * self.v;
        self.inverse_v = inverse * self.y;
        self.dy = Lanes::default();
        self.dv = Lanes::default();
    }

    #[inline(always)]
    fn weight(&self) -> Lanes {
        self.v * self.inverse_y
    }

    /// Aims at yv = `target`, less the second-order term of the step in hand.
    #[inline(always)]
    fn aim(&mut self, target: Lanes, rho: Lanes) {
        self.e = (target - self.dy * self.dv - self.v * rho) * self.inverse_y;
    }

    /// `change` is Δy − ρ.
    #[inline(always)]
    fn recover(&mut self, change: Lanes, rho: Lanes, outlook: &mut Outlook) {
        self.dv = (self.e - self.weight() * change - self.v) * self.exists;
        self.dy = (change + rho) * self.exists;
        outlook.steepest = outlook.steepest.min(self.dy * self.inverse_y).min(self.dv * self.inverse_v);
        outlook.products = outlook.products + self.y * self.v * self.exists;
        outlook.slope = outlook.slope + self.y * self.dv + self.v * self.dy;
        outlook.curvature = outlook.curvature + self.dy * self.dv;
    }

    #[inline(always)]
    fn advance(&mut self, length: Lanes) {
        self.y = self.y + length * self.dy;
        self.v = self.v + length * self.dv;
    }

    /// 1 where the pair is not closing, though its multiplier is larger than `stiffness`·y.
    #[inline(always)]
    fn doubts(&self, stiffness: Lanes) -> Lanes {
        let closing = (self.dy * self.inverse_y).is_below(self.dv * self.inverse_v);
        (self.exists - closing) * (stiffness * self.y).is_below(self.v)
    }

    /// Whether the last step shrank y by a larger share than v, which tells the pairs that will end with y = 0.
    #[inline]
    pub fn is_closing(&self, lane: usize) -> bool {
        self.dy[lane] * self.inverse_y[lane] < self.dv[lane] * self.inverse_v[lane]
    }

    /// Whether its weight v/y is above `stiffness`.
    #[inline]
    pub fn is_stiff(&self, lane: usize, stiffness: f64) -> bool {
        self.v[lane] * self.exists[lane] > stiffness * self.y[lane]
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Pack {
    pub upper: Pair,
    pub lower: Pair,
    pub crossing: Pair,
    /// Zero where there is none.
    pub upper_limit: Lanes,
    pub lower_limit: Lanes,
    pub linear: Lanes,
    /// One for a hard row.
    pub quadratic: Lanes,
    inverse_d: Lanes,
}

impl Pack {
    /// With no pairs.
    pub fn resting() -> Self {
        let one = Lanes::splat(1.0);
        let pair = Pair { y: one, v: one, ..Pair::default() };
        Self { upper: pair, lower: pair, crossing: pair, quadratic: one, ..Self::default() }
    }

    #[inline(always)]
    fn s(&self) -> Lanes {
        self.crossing.y * self.crossing.exists
    }

    #[inline(always)]
    pub fn upper_rho(&self, c: Lanes) -> Lanes {
        self.upper_limit - c + self.s() - self.upper.y
    }

    #[inline(always)]
    pub fn lower_rho(&self, c: Lanes) -> Lanes {
        c - self.lower_limit + self.s() - self.lower.y
    }

    /// Δs where Δc = 0.
    #[inline(always)]
    fn resting_ds(&self) -> Lanes {
        let pull = self.upper.e + self.lower.e + self.crossing.e;
        (pull - self.linear - self.quadratic * self.s()) * self.inverse_d
    }

    /// Forgets the last step, and returns w.
    #[inline(always)]
    pub fn linearise(&mut self) -> Lanes {
        self.upper.invert();
        self.lower.invert();
        self.crossing.invert();
        let upper = self.upper.weight();
        let lower = self.lower.weight();
        let own = self.quadratic + self.crossing.weight();
        self.inverse_d = (own + upper + lower).recip() * self.crossing.exists;
        // (Wᵤ + Wₗ) − (Wᵤ − Wₗ)²/D, in a form that does not cancel.
        let soft = ((upper + lower) * own + Lanes::splat(4.0) * upper * lower) * self.inverse_d;
        soft + (upper + lower) * (Lanes::splat(1.0) - self.crossing.exists)
    }

    /// Returns g.
    #[inline(always)]
    pub fn aim(&mut self, target: Lanes, c: Lanes) -> Lanes {
        self.upper.aim(target, self.upper_rho(c));
        self.lower.aim(target, self.lower_rho(c));
        self.crossing.aim(target, Lanes::default());
        self.upper.e - self.lower.e - (self.upper.weight() - self.lower.weight()) * self.resting_ds()
    }

    /// Sets each pair's step from Δc.
    #[inline(always)]
    pub fn recover(&mut self, c: Lanes, dc: Lanes, outlook: &mut Outlook) {
        let ds = self.resting_ds() + (self.upper.weight() - self.lower.weight()) * self.inverse_d * dc;
        self.upper.recover(ds - dc, self.upper_rho(c), outlook);
        self.lower.recover(ds + dc, self.lower_rho(c), outlook);
        self.crossing.recover(ds, Lanes::default(), outlook);
    }

    #[inline(always)]
    pub fn advance(&mut self, length: Lanes) {
        self.upper.advance(length);
        self.lower.advance(length);
        self.crossing.advance(length);
    }

    /// How many limits are taken for free, though their weight is above `stiffness`.
    #[inline(always)]
    pub fn doubts(&self, stiffness: Lanes) -> Lanes {
        self.upper.doubts(stiffness) + self.lower.doubts(stiffness)
    }

    /// Positive at the upper limit.
    #[inline]
    pub fn multiplier(&self, lane: usize) -> f64 {
        self.upper.v[lane] * self.upper.exists[lane] - self.lower.v[lane] * self.lower.exists[lane]
    }
}
