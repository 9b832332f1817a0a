//! Refusals, updates, limits on work and allocation, as a user of the library meets them.

mod support;

use fbrs_solver::{Deadline, Matrix, Method, Problem, Settings, Solver, Stage, Status, Update};
use std::time::Duration;
use support::*;

const METHODS: [Method; 4] = [Method::Auto, Method::Smoothed, Method::Plain, Method::Semismooth];

fn dense<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_rows(rows).unwrap()
}

/// The point of x + y ≤ 2 nearest to (3, 3) is (1, 1).
fn projection() -> Problem {
    Problem::new(dense(&[[1.0, 0.0], [0.0, 1.0]]), [-3.0, -3.0]).rows(dense(&[[1.0, 1.0]]), [-INF], [2.0])
}

fn assert_solves_to(solver: &mut Solver, expected: [f64; 2]) {
    let x = solver.solve();
    assert_eq!(x.status, Status::Solved);
    assert!(x.z.iter().zip(expected).all(|(z, expected)| (z - expected).abs() < 1e-5), "{:?}", x.z);
}

#[test]
fn a_refused_update_names_the_cause_and_changes_nothing() {
    let skew = dense(&[[2.0, 1.0], [0.0, 2.0]]);
    let saddle = dense(&[[1.0, 2.0], [2.0, 1.0]]);
    let nan = dense(&[[1.0, f64::NAN]]);
    let tall = dense(&[[1.0, 1.0], [1.0, 1.0]]);
    let thin = Matrix::from_triplets(2, 2, [(0, 1, 1.0), (1, 0, 1.0)]).unwrap();
    let good = Update::new().linear_cost(&[5.0, 5.0]);
    for method in METHODS {
        let mut solver = Solver::new(&projection(), Settings::default().method(method)).unwrap();
        for (update, message) in [
            (good.hessian(&skew), "H is not symmetric: H[0][1] = 1.0 but H[1][0] = 0.0"),
            (good.hessian(&saddle), "H is not positive semidefinite"),
            (good.hessian(&thin), "H is not positive semidefinite"),
            (good.row_matrix(&nan), "A[0][1] is NaN"),
            (good.row_matrix(&tall), "A is 2×2, expected 1×2"),
            (good.row_limits(&[0.0], &[f64::NAN]), "upper[0] cannot be NaN"),
            (good.row_limits(&[INF], &[INF]), "lower[0] cannot be inf"),
            (good.bounds(&[0.0, 2.0], &[1.0, 1.0]), "lb[1] = 2.0 exceeds ub[1] = 1.0"),
            (good.linear_cost(&[1.0]), "f has 1 entries, expected 2"),
        ] {
            let error = solver.update(update).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
            assert_solves_to(&mut solver, [1.0, 1.0]);
        }
    }
}

#[test]
fn a_large_sparse_saddle_and_bad_stages_are_refused() {
    let chain = |off: f64| {
        let entries =
            (0..999).flat_map(|i| [(i, i, 1.0), (i, i + 1, off), (i + 1, i, off)]).chain([(999, 999, 1.0)]);
        Problem::new(Matrix::from_triplets(1000, 1000, entries).unwrap(), vec![1.0; 1000])
    };
    let refusal = |problem: &Problem| Solver::new(problem, Settings::default()).err().unwrap().to_string();
    assert!(Solver::new(&chain(0.5), Settings::default()).is_ok());
    assert!(refusal(&chain(0.51)).contains("not positive semidefinite"));
    let stages = [Stage { inputs: 1, states: 0 }, Stage { inputs: 0, states: 1 }];
    assert!(refusal(&projection().stages(stages)).contains("joins two stages"));
    let mut diagonal = projection().stages(stages);
    diagonal.hessian = Matrix::identity(2);
    assert!(refusal(&diagonal).contains("must be an equality"));
}

#[test]
fn limits_may_come_and_go_and_an_infeasible_step_leaves_no_trace() {
    for method in METHODS {
        let mut solver = Solver::new(&projection(), Settings::default().method(method)).unwrap();
        assert_solves_to(&mut solver, [1.0, 1.0]);
        solver.update(Update::new().row_limits(&[-1e30], &[1e20])).unwrap();
        assert_solves_to(&mut solver, [3.0, 3.0]);
        solver.update(Update::new().row_limits(&[8.0], &[8.0])).unwrap();
        assert_solves_to(&mut solver, [4.0, 4.0]);
        solver.update(Update::new().bounds(&[-INF; 2], &[1.0; 2])).unwrap();
        assert_ne!(solver.solve().status, Status::Solved);
        solver.update(Update::new().bounds(&[-INF; 2], &[1.0, INF]).hessian(&Matrix::identity(2))).unwrap();
        assert_solves_to(&mut solver, [1.0, 7.0]);
    }
}

#[test]
fn overflow_is_never_solved_and_spoils_no_later_solve() {
    for method in METHODS {
        let mut solver = Solver::new(&projection(), Settings::default().method(method)).unwrap();
        let tiny = dense(&[[1e-300, 0.0], [0.0, 1e-300]]);
        solver.update(Update::new().hessian(&tiny).linear_cost(&[1e300, 1e300])).unwrap();
        assert_ne!(solver.solve().status, Status::Solved);
        solver.update(projection().as_update()).unwrap();
        assert_solves_to(&mut solver, [1.0, 1.0]);
    }
}

#[test]
fn infeasibility_at_the_level_of_rounding_is_no_verdict() {
    for hessian in [Matrix::identity(2), Matrix::zeros(2, 2)] {
        let problem = Problem::new(hessian, [1.0, 1.0])
            .rows(dense(&[[1.0, 1.0]]), [-1e-16], [-1e-16])
            .bounds([0.0; 2], [INF; 2]);
        assert_solves_to(&mut Solver::new(&problem, Settings::default()).unwrap(), [0.0, 0.0]);
    }
}

#[test]
fn limits_on_work_return_a_finite_iterate_and_replay_exactly() {
    let problem = planted(&mut fastrand::Rng::with_seed(3), Kind { size: 60, ..REGULAR }).problem();
    for method in METHODS {
        let settings = Settings::default().method(method);
        let run = |settings, mut deadline| {
            Solver::new(&problem, settings).unwrap().solve_until(&mut deadline).clone()
        };
        let counted = run(settings.max_iterations(3), Deadline::never());
        let timed = run(settings, Deadline::at_reading(4));
        assert_eq!((counted.status, counted.iterations), (Status::IterationLimit, 3));
        assert_eq!((timed.status, &timed.z), (Status::TimeLimit, &counted.z));
        assert!(counted.residual.is_finite() && counted.residual > 1e-6);
        let mut hurried = Solver::new(&problem, settings.time_limit(Duration::ZERO)).unwrap();
        assert_eq!(hurried.solve().status, Status::TimeLimit);
    }
}

#[test]
fn nothing_is_allocated_after_set_up() {
    let sparse = Kind { size: 400, density: 0.005, singular: true, degenerate: true };
    let kinds = [REGULAR, Kind { singular: true, ..REGULAR }, sparse];
    for (seed, kind) in (0..12).zip(kinds.into_iter().cycle()) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut qp = planted(&mut rng, kind);
        if seed >= 9 {
            qp.make_infeasible(&mut rng, 1.0);
        }
        let first = qp.problem();
        qp.f *= 1.5;
        qp.h *= 2.0;
        let second = qp.problem();
        for method in METHODS {
            let mut solver = Solver::new(&first, Settings::default().method(method)).unwrap();
            let count = allocation_counter::measure(|| {
                solver.solve();
                solver.update(second.as_update()).unwrap();
                solver.solve();
                solver.cold_start();
                solver.solve();
            });
            assert_eq!(count.count_total, 0, "seed {seed}, {method:?}");
        }
    }
}

#[test]
fn large_numbers_hide_no_broken_limit() {
    let far_out = Problem::new(dense(&[[1e-9, 0.0], [0.0, 1e-9]]), [-1.0, -1.0]).rows(
        dense(&[[1.0, -1.0], [-1.0, 1.0]]),
        [-INF; 2],
        [-0.005; 2],
    );
    let huge_row = Problem::new(dense(&[[1.0]]), [-1.0]).rows(dense(&[[1e160]]), [-INF], [0.0]);
    for method in METHODS {
        let solve =
            |problem| Solver::new(problem, Settings::default().method(method)).unwrap().solve().clone();
        assert_ne!(solve(&far_out).status, Status::Solved);
        let x = solve(&huge_row);
        assert!(x.status != Status::Solved || x.z[0] < 1e-6, "{x:?}");
    }
}

#[test]
fn a_working_set_that_recedes_with_the_horizon_is_followed() {
    // Three variables a stage. Every fourth stage pushes its first one past 1, and the pattern comes nearer.
    let n = 60;
    let identity = Matrix::from_triplets(n, n, (0..n).map(|j| (j, j, 1.0))).unwrap();
    let wanted = |step: usize| (0..n).map(move |j| if (j + 3 * step).is_multiple_of(12) { 2.0 } else { 0.5 });
    let problem = Problem::new(identity.clone(), vec![0.0; n]).bounds(vec![-INF; n], vec![1.0; n]);
    for new_matrices in [false, true] {
        let mut solver = Solver::new(&problem, Settings::default()).unwrap();
        for step in 0..12 {
            let f: Vec<f64> = wanted(step).map(|z| -z).collect();
            let update = Update::new().linear_cost(&f);
            solver.update(if new_matrices { update.hessian(&identity) } else { update }).unwrap();
            let x = solver.solve();
            assert!(x.z.iter().zip(wanted(step)).all(|(z, wanted)| (z - wanted.min(1.0)).abs() < 1e-12));
            // Five limits bind. Once the shift is learnt, only one that comes into view takes a step.
            assert!(if step < 2 { x.iterations > 5 } else { x.iterations <= 2 }, "step {step}");
        }
    }
}
