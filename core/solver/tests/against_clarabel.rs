//! Problems with no planted answer, judged by an interior point solver.

mod support;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT};
use fbrs_solver::{Settings, Solver, Status};
use support::*;

fn clarabel(qp: &Qp) -> Option<(Status, f64)> {
    let (c, n) = (qp.constraints(), qp.size().0);
    let (fixed, free): (Vec<usize>, Vec<usize>) = (0..c.nrows()).partition(|&i| qp.lower[i] == qp.upper[i]);
    let sides = free
        .iter()
        .flat_map(|&i| [(i, 1.0, qp.upper[i]), (i, -1.0, -qp.lower[i])])
        .filter(|side| side.2.is_finite());
    let rows: Vec<_> = fixed.iter().map(|&i| (i, 1.0, qp.upper[i])).chain(sides).collect();
    let a: Vec<Vec<f64>> =
        rows.iter().map(|&(i, sign, _)| c.row(i).iter().map(|x| sign * x).collect()).collect();
    let h: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| if i <= j { qp.h[(i, j)] } else { 0.0 }).collect()).collect();
    let a = if rows.is_empty() { CscMatrix::zeros((0, n)) } else { CscMatrix::from(&a) };
    let b: Vec<f64> = rows.iter().map(|row| row.2).collect();
    let cones = [ZeroConeT(fixed.len()), NonnegativeConeT(rows.len() - fixed.len())];
    let settings = DefaultSettings { verbose: false, ..Default::default() };
    let mut solver =
        DefaultSolver::new(&CscMatrix::from(&h), qp.f.as_slice(), &a, &b, &cones, settings).unwrap();
    solver.solve();
    match solver.solution.status {
        SolverStatus::Solved => Some((Status::Solved, solver.solution.obj_val)),
        SolverStatus::PrimalInfeasible => Some((Status::Infeasible, 0.0)),
        _ => None,
    }
}

#[test]
fn verdicts_and_objectives_agree() {
    let (mut solved, mut infeasible) = (0, 0);
    for seed in 0..400 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut qp = planted(&mut rng, Kind { singular: seed % 2 == 0, ..REGULAR });
        let m = qp.size().1;
        qp.f.iter_mut().for_each(|f| *f += normal(&mut rng));
        for i in 0..qp.lower.len() {
            let shift = 0.3 * normal(&mut rng);
            let reach = if i < m { INF } else { 10.0 };
            (qp.lower[i], qp.upper[i]) =
                ((qp.lower[i] + shift).max(-reach), (qp.upper[i] + shift).min(reach));
        }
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
