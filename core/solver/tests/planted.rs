//! Seeded problems whose outcome is known by construction.

mod support;

use fastrand::Rng;
use fbrs_solver::{Method, Settings, Solver, Status};
use nalgebra::DVector;
use support::*;

const DEGENERATE: Kind = Kind { degenerate: true, ..REGULAR };
const SINGULAR: Kind = Kind { singular: true, ..DEGENERATE };
const THIN: Kind = Kind { density: 0.15, ..SINGULAR };
const SPARSE: Kind = Kind { size: 300, density: 0.01, ..SINGULAR };

struct Case {
    kind: Kind,
    /// The orders of magnitude that the units are spread over.
    orders: f64,
    seed: u64,
}

/// Each kind, in its own units and in units spread over twelve orders of magnitude.
fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (kind, count) in [(REGULAR, 150), (DEGENERATE, 150), (SINGULAR, 250), (THIN, 150), (SPARSE, 12)] {
        for seed in 0..count {
            cases.push(Case { kind, orders: 0.0, seed });
            cases.push(Case { kind, orders: 12.0, seed });
        }
    }
    cases
}

#[test]
fn finds_the_planted_optimum_from_cold_and_from_bad_starts() {
    for Case { kind, orders, seed } in cases() {
        let mut rng = Rng::with_seed(seed);
        let qp = planted(&mut rng, kind);
        let (scaled, units) = qp.in_other_units(&mut rng, orders);
        let n = qp.variables();
        let m = qp.rows();
        let mut solver = Solver::new(&scaled.problem(), Settings::default()).unwrap();
        for size in [0.0, 1.0, 1e9] {
            if size > 0.0 {
                let junk: Vec<f64> = (0..2 * n + m).map(|_| size * normal(&mut rng)).collect();
                solver.warm_start(&junk[..n], &junk[n..n + m], &junk[n + m..]).unwrap();
            }
            let x = solver.solve();
            assert_eq!(x.status, Status::Solved, "seed {seed}, {orders} orders, start {size}");
            assert!(
                qp.is_optimal(&DVector::from_column_slice(&x.z).component_mul(&units)),
                "seed {seed}, {orders} orders, start {size}"
            );
            assert!(orders > 0.0 || size > 1.0 || qp.stationarity(x) < 1e-5, "seed {seed}");
        }
    }
}

/// A few of the worst problems without a solution stall, which is truthful. None may get a wrong verdict.
fn count_stalls(
    expected: Status,
    spoil: impl Fn(&mut Qp, &mut Rng),
    proven: impl Fn(&Qp, &[f64]) -> bool,
) -> usize {
    let mut stalls = 0;
    for Case { kind, orders, seed } in cases() {
        let mut rng = Rng::with_seed(seed);
        let mut qp = planted(&mut rng, Kind { size: kind.size.min(250), ..kind });
        spoil(&mut qp, &mut rng);
        let (qp, _) = qp.in_other_units(&mut rng, orders);
        let mut solver = Solver::new(&qp.problem(), Settings::default()).unwrap();
        let x = solver.solve();
        if x.status == Status::Stalled {
            stalls += 1;
        } else {
            assert_eq!(x.status, expected, "seed {seed}, {orders} orders");
            assert!(proven(&qp, x.certificate().unwrap()), "seed {seed}, {orders} orders");
        }
    }
    stalls
}

#[test]
fn proves_planted_infeasibility() {
    let spoil = |qp: &mut Qp, rng: &mut Rng| {
        let margin = if rng.bool() { 1.0 } else { 1e-3 };
        qp.make_infeasible(rng, margin);
    };
    let stalls = count_stalls(Status::Infeasible, spoil, Qp::is_farkas);
    assert!(stalls * 200 <= cases().len(), "{stalls} stalls");
}

#[test]
fn proves_planted_unboundedness() {
    let stalls = count_stalls(Status::Unbounded, Qp::make_unbounded, Qp::is_ray);
    assert!(stalls * 100 <= cases().len(), "{stalls} stalls");
}

#[test]
fn the_warm_path_follows_the_plain_one_through_a_changing_sequence() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let mut qp = planted(&mut rng, REGULAR);
        let settings = Settings::default().tolerance(1e-9);
        let methods = [Method::Plain, Method::Semismooth, Method::Smoothed, Method::Auto];
        let mut solvers = methods.map(|method| Solver::new(&qp.problem(), settings.method(method)).unwrap());
        for step in 0..20 {
            for f in &mut qp.f {
                *f += 0.3 * normal(&mut rng);
            }
            let new_hessian = step % 5 == 4;
            if new_hessian {
                qp.h *= 1.1;
            }
            let problem = qp.problem();
            let update = if new_hessian { problem.as_update() } else { problem.vectors_as_update() };
            let mut answers = Vec::new();
            for solver in &mut solvers {
                solver.update(update).unwrap();
                let x = solver.solve();
                assert_eq!(x.status, Status::Solved, "seed {seed}, step {step}");
                answers.push(DVector::from_column_slice(&x.z));
            }
            assert!(answers.iter().all(|z| (z - &answers[0]).amax() < 1e-6), "seed {seed}, step {step}");
        }
    }
}
