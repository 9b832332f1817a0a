//! FBRS: Newton's method on the optimality conditions, in the symbols of the paper (D. Liao-McPherson, M. Huang
//! and I. Kolmanovsky, *A Regularized and Smoothed Fischer-Burmeister Method for Quadratic Programming with
//! Applications to Model Predictive Control*).
//!
//! For the problem min ½ z'Hz + f'z subject to Az ≤ b, the unknown is x = (z, v), and the method finds the root of
//!
//! ```text
//! F_ε(x) = [ ∇L        ]      ∇L = Hz + f + A'v
//!          [ φ_ε(v, y) ]      y  = b − Az
//! ```
//!
//! | Symbol | Meaning | File |
//! |---|---|---|
//! | v, y | the multiplier and the slack of each of the q inequalities | `iterate` |
//! | s | how far a soft limit is crossed | `crossing` |
//! | φ_ε | the Fischer-Burmeister function, whose zeros at ε = 0 are complementary pairs | `fb` |
//! | ε, δ | the smoothing and the regularisation | `schedule` |
//! | K | the Jacobian of F_ε, regularised by δ | `direction` |
//! | θ, t | the merit function ‖F_ε‖² and the step length | `line_search` |
//! | τ | the tolerance | `termination` |
//!
//! `algorithm` has the loop, and `attempts` the starts and tunings that it is run with.

mod algorithm;
mod attempts;
mod crossing;
mod direction;
mod fb;
mod iterate;
mod line_search;
mod progress;
mod run;
mod schedule;
mod side;
mod termination;
mod workspace;

pub(crate) use workspace::Newton;
