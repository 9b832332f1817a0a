//! One entry of a transfer matrix, sampled exactly for inputs that are held over each period.
//!
//! With a dead time of m + f periods, the input of m + 1 periods ago acts for the first f of a period and the next one
//! for the rest (Åström and Wittenmark, Computer-Controlled Systems, section 2.3):
//!
//! ```text
//! x⁺ = Φ(T)x + Γ((1 − f)T)·u(k − m) + Φ((1 − f)T)Γ(fT)·u(k − m − 1)
//! ```
//!
//! A discrete entry knows nothing of the time between samples, so it gets the mean of those two inputs over the period.

use crate::checks::HUGE;
use crate::model::exponential::ZeroOrderHold;
use crate::sizes::Sizes;
use crate::systems::columns_of;
use crate::{Error, ErrorKind};
use fbrs_kernels::Mat;
use nalgebra::{DMatrix, DVector};

/// Beyond this the coefficients of a polynomial say little of its roots.
const MAX_ORDER: usize = 20;
/// A dead time this near a whole number of periods has missed it only by rounding.
const ROUNDING: f64 = 1e-9;

/// For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    /// Among the inputs and then the disturbances.
    pub input: usize,
    pub output: usize,
    /// With the highest power first.
    pub numerator: Vec<f64>,
    pub denominator: Vec<f64>,
    /// In seconds.
    pub delay: f64,
}

/// What acts after so many periods.
pub(super) struct Delayed<T> {
    pub periods: usize,
    pub value: T,
}

/// x⁺ = Ax + Σ b·u(k − periods) and y = c'x + Σ d·u(k − periods).
pub(super) struct Sampled {
    pub input: usize,
    pub output: usize,
    pub a: DMatrix<f64>,
    pub b: Vec<Delayed<DVector<f64>>>,
    pub c: DVector<f64>,
    pub d: Vec<Delayed<f64>>,
    /// The periods until a step starts to move the output through the states. A direct term counts as one less.
    pub dead_time: f64,
}

/// The controllable canonical form, in s or z.
struct Canonical {
    a: DMatrix<f64>,
    b: DVector<f64>,
    c: DVector<f64>,
    d: f64,
}

impl Sampled {
    pub fn shortest_delay(&self) -> usize {
        let of_state = self.b.iter().map(|b| b.periods);
        of_state.chain(self.d.iter().map(|d| d.periods)).min().unwrap_or(0)
    }

    /// A direct term that is delayed takes one more.
    pub fn most_states(&self) -> usize {
        self.a.nrows() + usize::from(!self.d.is_empty())
    }
}

impl Transfer {
    /// `None` if the entry is zero.
    pub(super) fn sample(
        &self,
        key: &str,
        continuous: bool,
        period: f64,
        longest_delay: usize,
    ) -> Result<Option<Sampled>, Error> {
        let numerator = polynomial(&format!("{key}.numerator"), &self.numerator)?;
        let mut denominator = polynomial(&format!("{key}.denominator"), &self.denominator)?;
        if denominator.is_empty() {
            return Err(Error::value(&format!("{key}.denominator"), "is zero"));
        }
        let mut periods = self.delay / period;
        if !(0.0..=longest_delay as f64).contains(&periods) {
            let cause =
                format!("is {:?}, expected 0 to {} seconds", self.delay, longest_delay as f64 * period);
            return Err(Error::value(&format!("{key}.delay"), cause));
        }
        if numerator.is_empty() {
            return Ok(None);
        }
        // Poles at z = 0 are a dead time too.
        while !continuous && denominator.len() > numerator.len() && denominator.last() == Some(&0.0) {
            denominator = &denominator[..denominator.len() - 1];
            periods += 1.0;
        }
        check_orders(key, numerator, denominator)?;

        let whole = (periods + ROUNDING).floor() as usize;
        let fraction = Some(periods - whole as f64).filter(|&fraction| fraction > ROUNDING).unwrap_or(0.0);
        let canonical = Canonical::new(numerator, denominator, continuous);
        let sampled = self.hold(canonical, continuous.then_some(period), whole, fraction);
        let numbers = sampled.a.iter().chain(&sampled.c).chain(sampled.b.iter().flat_map(|b| &b.value));
        if !numbers.chain(sampled.d.iter().map(|d| &d.value)).all(|number| number.abs() < HUGE) {
            return Err(Error::value(key, "grows beyond all bounds within one period"));
        }
        Ok(Some(sampled))
    }

    /// `period` is given for a continuous entry.
    fn hold(&self, canonical: Canonical, period: Option<f64>, whole: usize, fraction: f64) -> Sampled {
        let Canonical { mut a, b, c, d } = canonical;
        // A discrete input may take some periods from state to state before the output shows it.
        let passing = if period.is_some() { 0 } else { c.iter().take_while(|&&c| c == 0.0).count() };
        let dead_time = match (d != 0.0, period) {
            (true, Some(_)) => (whole as f64 + fraction).ceil() - 1.0,
            (true, None) => whole as f64 + fraction - 1.0,
            (false, _) => (whole + passing) as f64 + fraction,
        };
        let mut columns = [&b * (1.0 - fraction), &b * fraction];
        let mut gains = [d * (1.0 - fraction), d * fraction];
        if let Some(period) = period {
            let (early_transition, early) = flow(&a, &b, fraction * period);
            let (late_transition, late) = flow(&a, &b, (1.0 - fraction) * period);
            columns = [late, &late_transition * early];
            a = late_transition * early_transition;
            // At a sample the older input is still acting.
            gains = if fraction > 0.0 { [0.0, d] } else { [d, 0.0] };
        }
        let columns = (whole..).zip(columns).filter(|(_, column)| column.iter().any(|&entry| entry != 0.0));
        let gains = (whole..).zip(gains).filter(|&(_, gain)| gain != 0.0);
        Sampled {
            input: self.input,
            output: self.output,
            dead_time,
            a,
            b: columns.map(|(periods, value)| Delayed { periods, value }).collect(),
            c,
            d: gains.map(|(periods, value)| Delayed { periods, value }).collect(),
        }
    }
}

/// Without its leading zeros.
fn polynomial<'a>(key: &str, coefficients: &'a [f64]) -> Result<&'a [f64], Error> {
    if coefficients.is_empty() {
        return Err(Error::new(ErrorKind::Shape, key, "has no coefficients"));
    }
    if let Some(i) = coefficients.iter().position(|coefficient| !coefficient.is_finite()) {
        return Err(Error::value(
            key,
            format!("entry {i} is {:?}, expected a finite number", coefficients[i]),
        ));
    }
    let zeros = coefficients.iter().take_while(|&&coefficient| coefficient == 0.0).count();
    Ok(&coefficients[zeros..])
}

fn check_orders(key: &str, numerator: &[f64], denominator: &[f64]) -> Result<(), Error> {
    let order = denominator.len() - 1;
    if numerator.len() > denominator.len() {
        let cause = format!(
            "is of order {}, above the denominator's {order}: write both with the highest power first",
            numerator.len() - 1
        );
        return Err(Error::value(&format!("{key}.numerator"), cause));
    }
    if order > MAX_ORDER {
        let cause = format!("is of order {order}, and the limit is {MAX_ORDER}: give the model as matrices");
        return Err(Error::new(ErrorKind::TooLarge, &format!("{key}.denominator"), cause));
    }
    Ok(())
}

impl Canonical {
    fn new(numerator: &[f64], denominator: &[f64], continuous: bool) -> Self {
        let n = denominator.len() - 1;
        // In units of the poles' mean size, the states of a continuous entry are all about as large as its input.
        let last = denominator.iter().rposition(|&coefficient| coefficient != 0.0).unwrap_or(0);
        let mean_pole = (denominator[last] / denominator[0]).abs().powf((last as f64).recip());
        let unit = if continuous && last > 0 { mean_pole } else { 1.0 };
        let scaled = |coefficient: f64, i: usize| coefficient / denominator[0] / unit.powi(i as i32);
        let lacking = denominator.len() - numerator.len();
        let above = |i: usize| i.checked_sub(lacking).map_or(0.0, |own| scaled(numerator[own], i));
        let below = |i: usize| scaled(denominator[i], i);
        Self {
            a: DMatrix::from_fn(n, n, |i, j| {
                unit * if i == 0 { -below(j + 1) } else { f64::from(i == j + 1) }
            }),
            b: DVector::from_fn(n, |i, _| unit * f64::from(i == 0)),
            c: DVector::from_fn(n, |i, _| above(i + 1) - above(0) * below(i + 1)),
            d: above(0),
        }
    }
}

/// Φ and Γ over `seconds`.
fn flow(a: &DMatrix<f64>, b: &DVector<f64>, seconds: f64) -> (DMatrix<f64>, DVector<f64>) {
    let n = b.len();
    if n == 0 || seconds == 0.0 {
        return (DMatrix::identity(n, n), DVector::zeros(n));
    }
    let rates = Mat::from_fn(n, n + 1, |i, j| if j < n { a[(i, j)] } else { b[i] });
    // The input takes the place of the constant column.
    let mut hold = ZeroOrderHold::new(Sizes { nx: n, nu: 0, ny: 0, nd: 0, nr: 0, mixed_rows: 0 });
    let flow = hold.flow(&rates, seconds);
    (columns_of(flow, 0..n) + DMatrix::identity(n, n), DVector::from_column_slice(flow.col(n)))
}
