use fbrs_solver::{Deadline, Error, Matrix, Method, Part, Problem, Settings, Solver, Stage, Status, Update};
use std::time::Duration;

const INF: f64 = f64::INFINITY;

#[test]
fn a_sequence_of_qps_is_solved_by_every_method() -> Result<(), Error> {
    // The point of x + y ≤ 2 that is nearest to (3, 3), and then to (4, 2).
    let problem = Problem::new(Matrix::identity(2), [-3.0, -3.0])
        .rows(Matrix::from_rows(&[[1.0, 1.0]])?, [-INF], [2.0])
        .bounds([-5.0; 2], [fbrs_solver::ABSENT; 2]);
    for method in [Method::Auto, Method::Smoothed, Method::Plain, Method::Semismooth] {
        let settings = Settings::default()
            .method(method)
            .tolerance(1e-8)
            .max_iterations(500)
            .time_limit(Duration::from_secs(600));
        let mut solver = Solver::new(&problem, settings)?;
        let solution = solver.solve().clone();
        assert_eq!(solution.status.as_str(), "solved");
        assert!((solution.z[0] - 1.0).abs() < 1e-6 && (solution.objective + 5.0).abs() < 1e-6);
        assert!(solution.iterations > 0 && solution.residual <= 1e-8);

        solver.warm_start(&solution.z, &solution.row_multipliers, &solution.bound_multipliers)?;
        solver.update(Update::new().linear_cost(&[-4.0, -2.0]))?;
        assert!((solver.solve_until(&mut Deadline::never()).z[0] - 2.0).abs() < 1e-6);
        solver.cold_start();
        assert_eq!(solver.solve_until(&mut Deadline::at_reading(1)).status, Status::TimeLimit);
    }
    Ok(())
}

#[test]
fn stages_certificates_and_errors_keep_their_form() -> Result<(), Error> {
    // One input u and one state x = 1 + u, with both weighed: u = −1/2.
    let dynamics = Matrix::from_triplets(1, 2, [(0, 0, 1.0), (0, 1, -1.0)])?;
    let problem = Problem::new(Matrix::identity(2), [0.0; 2])
        .rows(dynamics, [-1.0], [-1.0])
        .stages([Stage { inputs: 1, states: 0 }, Stage { inputs: 0, states: 1 }]);
    let mut solver = Solver::new(&problem, Settings::default())?;
    assert!((solver.solve().z[0] + 0.5).abs() < 1e-6);
    solver.update(Update::new().bounds(&[0.0; 2], &[0.5; 2]))?;
    assert_eq!(solver.solve().status, Status::Infeasible);
    assert!(solver.solution().certificate().is_some());
    let refused = solver.update(Update::new().linear_cost(&[1.0]));
    assert_eq!(refused, Err(Error::Length { part: Part::LinearCost, found: 1, expected: 2 }));
    Ok(())
}
