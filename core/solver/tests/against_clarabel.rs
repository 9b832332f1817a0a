//! Problems with no planted answer, judged by an interior point solver.

mod support;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT};
use fbrs_solver::{Method, Price, Settings, Solver, Status};
use support::*;

/// One row of Clarabel's form: sign·(Cz)ᵢ ≤ b, or = b.
struct Side {
    constraint: usize,
    sign: f64,
    b: f64,
}

/// The status and the objective, where Clarabel is sure of them.
fn clarabel(qp: &Qp) -> Option<(Status, f64)> {
    let c = qp.constraints();
    let n = qp.variables();
    let mut equalities = Vec::new();
    let mut inequalities = Vec::new();
    for constraint in 0..c.nrows() {
        let upper = Side { constraint, sign: 1.0, b: qp.upper[constraint] };
        let lower = Side { constraint, sign: -1.0, b: -qp.lower[constraint] };
        if qp.lower[constraint] == qp.upper[constraint] {
            equalities.push(upper);
        } else {
            inequalities.extend([upper, lower].into_iter().filter(|side| side.b.is_finite()));
        }
    }
    let cones = [ZeroConeT(equalities.len()), NonnegativeConeT(inequalities.len())];
    let sides: Vec<Side> = equalities.into_iter().chain(inequalities).collect();
    let a: Vec<Vec<f64>> =
        sides.iter().map(|side| c.row(side.constraint).iter().map(|x| side.sign * x).collect()).collect();
    let a = if sides.is_empty() { CscMatrix::zeros((0, n)) } else { CscMatrix::from(&a) };
    let b: Vec<f64> = sides.iter().map(|side| side.b).collect();
    let upper_h: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| if i <= j { qp.h[(i, j)] } else { 0.0 }).collect()).collect();

    let settings = DefaultSettings { verbose: false, ..Default::default() };
    let mut solver =
        DefaultSolver::new(&CscMatrix::from(&upper_h), qp.f.as_slice(), &a, &b, &cones, settings).unwrap();
    solver.solve();
    match solver.solution.status {
        SolverStatus::Solved => Some((Status::Solved, solver.solution.obj_val)),
        SolverStatus::PrimalInfeasible => Some((Status::Infeasible, 0.0)),
        _ => None,
    }
}

/// A planted problem with its cost and limits moved. Every variable is boxed in, so that none is unbounded.
fn perturbed(seed: u64) -> Qp {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut qp = planted(&mut rng, Kind { singular: seed.is_multiple_of(2), ..REGULAR });
    for f in &mut qp.f {
        *f += normal(&mut rng);
    }
    for i in 0..qp.lower.len() {
        let offset = 0.3 * normal(&mut rng);
        let reach = if i < qp.rows() { INF } else { 10.0 };
        qp.lower[i] = (qp.lower[i] + offset).max(-reach);
        qp.upper[i] = (qp.upper[i] + offset).min(reach);
    }
    qp
}

#[test]
fn verdicts_and_objectives_agree() {
    let mut solved = 0;
    let mut infeasible = 0;
    for seed in 0..400 {
        let qp = perturbed(seed);
        let Some((status, objective)) = clarabel(&qp) else { continue };
        let mut solver = Solver::new(&qp.problem(), Settings::default().tolerance(1e-8)).unwrap();
        let x = solver.solve();
        assert_eq!(x.status, status, "seed {seed}");
        if status == Status::Solved {
            assert!((x.objective - objective).abs() <= 1e-6 * (1.0 + objective.abs()), "seed {seed}");
            solved += 1;
        } else {
            infeasible += 1;
        }
    }
    assert!(solved > 100 && infeasible > 50, "{solved} solved, {infeasible} infeasible");
}

#[test]
fn soft_rows_cost_what_their_slacks_do() {
    let mut crossed = 0;
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let qp = perturbed(seed);
        let mut problem = qp.problem();
        for _ in 0..qp.rows() {
            let linear = [0.0, 0.3, 30.0, INF][rng.usize(..4)];
            problem.row_prices.push(Price::new(linear, 0.1 + 10.0 * rng.f64()));
        }
        let Some((status, objective)) = clarabel(&Qp::of(&problem.with_slacks().unwrap())) else { continue };
        for method in [Method::Auto, Method::Smoothed] {
            let mut solver =
                Solver::new(&problem, Settings::default().method(method).tolerance(1e-8)).unwrap();
            let x = solver.solve();
            assert_eq!(x.status, status, "seed {seed}, {method:?}");
            if status == Status::Solved {
                assert!(
                    (x.objective - objective).abs() <= 1e-6 * (1.0 + objective.abs()),
                    "seed {seed}, {method:?}"
                );
                let mut rows = problem.row_prices.iter().zip(&x.row_multipliers);
                crossed += u32::from(rows.any(|(price, &v)| price.crossing(v) > 0.0));
            }
        }
    }
    assert!(crossed > 200, "{crossed}");
}
