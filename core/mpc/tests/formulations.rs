//! The condensed and the stage-wise QP against each other and against Clarabel, on loops that cross their limits.

mod support;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT};
use fbrs_mpc::{Deadline, Formulation, Softness, Source, Status};
use fbrs_solver::Problem;
use support::random::Loop;
use support::*;

fn sparse(rows: usize, cols: usize, entries: &[(usize, usize, f64)]) -> CscMatrix {
    let rows_of = entries.iter().map(|entry| entry.0).collect();
    let cols_of = entries.iter().map(|entry| entry.1).collect();
    CscMatrix::new_from_triplets(rows, cols, rows_of, cols_of, entries.iter().map(|entry| entry.2).collect())
}

/// The variables, where Clarabel is sure of them.
fn clarabel(problem: &Problem) -> Option<Vec<f64>> {
    let problem = problem.with_slacks().unwrap();
    let (m, n) = problem.row_matrix.shape();
    let mut rows = vec![Vec::new(); m];
    for (i, j, value) in problem.row_matrix.entries() {
        rows[i].push((j, value));
    }
    rows.extend((0..n).map(|j| vec![(j, 1.0)]));
    let lower = [problem.row_lower, problem.lower_bound].concat();
    let upper = [problem.row_upper, problem.upper_bound].concat();

    let mut sides: Vec<_> =
        (0..m + n).filter(|&i| lower[i] == upper[i]).map(|i| (i, 1.0, upper[i])).collect();
    let equalities = sides.len();
    for i in (0..m + n).filter(|&i| lower[i] < upper[i]) {
        sides
            .extend([(i, 1.0, upper[i]), (i, -1.0, -lower[i])].into_iter().filter(|side| side.2.is_finite()));
    }
    let mut a = Vec::new();
    for (row, &(i, sign, _)) in sides.iter().enumerate() {
        a.extend(rows[i].iter().map(|&(j, value)| (row, j, sign * value)));
    }
    let b: Vec<f64> = sides.iter().map(|side| side.2).collect();
    let h: Vec<_> = problem.hessian.entries().filter(|entry| entry.0 <= entry.1).collect();
    let cones = [ZeroConeT(equalities), NonnegativeConeT(sides.len() - equalities)];
    let settings = DefaultSettings {
        verbose: false,
        tol_feas: 1e-11,
        tol_gap_abs: 1e-11,
        tol_gap_rel: 1e-13,
        ..Default::default()
    };
    let mut solver = DefaultSolver::new(
        &sparse(n, n, &h),
        &problem.linear_cost,
        &sparse(b.len(), n, &a),
        &b,
        &cones,
        settings,
    )
    .unwrap();
    solver.solve();
    (solver.solution.status == SolverStatus::Solved).then_some(solver.solution.x)
}

/// With the price of what `z` crosses by more than a tenth of the tolerance. Any slacks after the problem's own variables are ignored.
fn cost(problem: &Problem, z: &[f64]) -> f64 {
    let mut cost: f64 = problem.linear_cost.iter().zip(z).map(|(f, z)| f * z).sum();
    cost += problem.hessian.entries().map(|(i, j, h)| 0.5 * z[i] * h * z[j]).sum::<f64>();
    let mut rows = vec![0.0; problem.row_prices.len()];
    for (i, j, a) in problem.row_matrix.entries() {
        rows[i] += a * z[j];
    }
    for (i, price) in problem.row_prices.iter().enumerate().filter(|(_, price)| price.is_soft()) {
        let crossing = (rows[i] - problem.row_upper[i]).max(problem.row_lower[i] - rows[i]);
        let crossing = (crossing - 1e-7 * rows[i].abs()).max(0.0);
        cost += crossing * (price.linear + 0.5 * price.quadratic * crossing);
    }
    cost
}

fn in_formulation(plant: &Loop, formulation: Formulation) -> fbrs_mpc::Controller {
    let mut controller = plant.controller();
    controller.reformulate(formulation).unwrap();
    controller
}

#[test]
fn every_formulation_and_clarabel_choose_the_same_inputs() {
    let mut confirmed = 0;
    let mut crossings = 0;
    for seed in 0..60 {
        let mut plant = Loop::random(seed, seed, 1.3);
        if seed % 2 == 1 {
            plant = plant.with_one_sided_output_limits();
        }
        let formulations = [Formulation::Riccati, Formulation::Condensed, Formulation::Auto];
        let mut controllers = formulations.map(|formulation| in_formulation(&plant, formulation));
        for k in 0..25 {
            let reports =
                controllers.each_mut().map(|controller| plant.solve(controller, k, &mut Deadline::never()));
            println!("seed {seed}, step {k}");
            assert!(reports.iter().all(|report| report.source == Source::Optimum), "{reports:?}");
            assert!(reports[0].iterations <= 60, "{reports:?}");
            crossings += u32::from(reports[0].slack > 0.0);
            let [stagewise, condensed, auto] =
                controllers.each_ref().map(|controller| plant.shares(controller.input()));
            assert_close(&condensed, &stagewise, 1e-4);
            assert_close(&auto, &stagewise, 1e-4);
            if k % 6 == 0
                && let Some(z) = clarabel(controllers[0].problem())
            {
                if stagewise.iter().zip(plant.shares(&z)).all(|(own, other)| (own - other).abs() < 1e-3) {
                    confirmed += 1;
                } else {
                    // A high price leaves Clarabel few digits for the tracking. Then ours must be the cheaper.
                    let own = qp_answer(&controllers[0]);
                    assert_close(&plant.shares(&own), &stagewise, 1e-4);
                    let [own, other] = [&own, &z].map(|z| cost(controllers[0].problem(), z));
                    assert!(own <= other + 1e-11 * other.abs(), "{own} against {other}");
                }
            }
            plant.advance(controllers[0].input());
        }
    }
    assert!(confirmed > 200 && crossings > 150, "{confirmed} confirmed, {crossings} crossings");
}

#[test]
fn with_hard_limits_both_formulations_reach_the_same_verdict() {
    let mut verdicts = [0; 2];
    for seed in 0..80 {
        let mut plant = Loop::random(seed, seed, 1.3);
        plant.design.output_softness = vec![Softness::Hard; plant.output_max.len()];
        plant.state *= 0.6;
        let mut controllers =
            [Formulation::Riccati, Formulation::Condensed].map(|form| in_formulation(&plant, form));
        let reports =
            controllers.each_mut().map(|controller| plant.solve(controller, 0, &mut Deadline::never()));
        println!("seed {seed}: {reports:?}");
        assert_eq!(reports[0].source, reports[1].source);
        assert_close(&plant.shares(controllers[0].input()), &plant.shares(controllers[1].input()), 1e-4);
        verdicts[usize::from(reports[1].status == Some(Status::Solved))] += 1;
    }
    assert!(verdicts.iter().all(|&count| count >= 10), "{verdicts:?}");
}

#[test]
fn whether_an_unfinished_iterate_is_used_does_not_depend_on_the_units() {
    let mut iterates = 0;
    for seed in 0..40 {
        let plants = [1, 2].map(|units| Loop::random(seed, units, 1.3));
        for formulation in [Formulation::Riccati, Formulation::Auto] {
            let mut finished = in_formulation(&plants[0], formulation);
            let needed = plants[0].solve(&mut finished, 0, &mut Deadline::never()).iterations;
            for reading in needed.saturating_sub(4).max(2)..=needed {
                let [one, other] = plants.each_ref().map(|plant| {
                    let mut controller = in_formulation(plant, formulation);
                    let report = plant.solve(&mut controller, 0, &mut Deadline::at_reading(reading + 1));
                    (report.source, plant.shares(controller.input()))
                });
                println!("seed {seed}, {formulation:?}, reading {reading}: {one:?} {other:?}");
                assert_eq!(one.0 == Source::Hold, other.0 == Source::Hold);
                if one.0 == Source::Iterate {
                    assert_close(&one.1, &plants[0].shares(finished.input()), 1e-2);
                    iterates += 1;
                }
            }
        }
    }
    assert!(iterates >= 10, "{iterates}");
}
