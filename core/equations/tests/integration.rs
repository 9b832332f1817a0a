//! The integrators against closed forms, and their derivatives against differences.

mod support;

use fbrs_equations::{Equations, Integrator, Order, Scheme, Simulator, Span};
use support::{assert_near, equations};

const COUPLED: &str = "der(x) = y*cos(z) + d*x\nder(y) = u^2 - sin(x)*y + t\nder(z) = -3*z*exp(u*x)";
const DISCRETE: &str =
    "next(x) = x + 0.1*y*cos(z) + d*x\nnext(y) = 0.3*u^2 - sin(x)*y + t\nnext(z) = 0.5*z*exp(u*x)";

fn advanced(model: &Equations, scheme: Scheme, span: Span, point: &[f64]) -> Vec<f64> {
    let mut integrator = Integrator::new(model, scheme, Order::Values, &[span]).unwrap();
    integrator.set_point(0, &[point], 0.5);
    integrator.run();
    integrator.results().values(0).collect()
}

#[test]
fn each_scheme_has_its_order() {
    // x = 1/(1 + t² − 0.25) from t = 0.5.
    let model = equations("der(x) = -2*t*x^2");
    for (scheme, order) in [(Scheme::Rk4, 4.0), (Scheme::Implicit, 3.0)] {
        let error = |steps| {
            (advanced(&model, scheme, Span { seconds: 1.0, steps }, &[1.0, 0.0, 0.0])[0] - 1.0 / 3.0).abs()
        };
        let found = (error(32) / error(64)).log2();
        assert!((found - order).abs() < 0.15, "{scheme:?} has the order {found}");
    }
}

#[test]
fn slopes_and_curvature_match_differences_in_lanes_with_different_steps() {
    let point = [0.3, -0.7, 0.9, 0.6, 0.2];
    let weights = [1.0, -2.0, 0.5];
    for (text, scheme) in [(COUPLED, Scheme::Rk4), (COUPLED, Scheme::Implicit), (DISCRETE, Scheme::Rk4)] {
        for steps in [&[1][..], &[3, 1, 2]] {
            let model = equations(text);
            let spans: Vec<Span> =
                steps.iter().map(|&steps| Span { seconds: 0.2 * steps as f64, steps }).collect();
            let mut integrator = Integrator::new(&model, scheme, Order::Curvature, &spans).unwrap();
            for (lane, &span) in spans.iter().enumerate() {
                let mut derivatives = |at: &[f64]| {
                    integrator.set_point(lane, &[at], 0.5);
                    integrator.run();
                    let mut gradient = [0.0; 5];
                    for (row, col, slope) in integrator.results().entries(lane) {
                        gradient[col] += weights[row] * slope;
                    }
                    let mut hessian = [[0.0; 5]; 5];
                    for (row, col, entry) in
                        integrator.curve(|state, _| weights[state]).unwrap().entries(lane)
                    {
                        hessian[row][col] = entry;
                    }
                    (gradient, hessian)
                };
                let (gradient, hessian) = derivatives(&point);
                for j in 0..5 {
                    let [above, below] = [1e-5, -1e-5].map(|change| {
                        let mut moved = point;
                        moved[j] += change;
                        let sum: f64 = advanced(&model, scheme, span, &moved)
                            .iter()
                            .zip(weights)
                            .map(|(x, w)| x * w)
                            .sum();
                        (sum, derivatives(&moved).0)
                    });
                    let what = format!("{scheme:?} {steps:?} lane {lane} along {j}");
                    assert_near(gradient[j], (above.0 - below.0) / 2e-5, 1e-7, &what);
                    for (i, row) in hessian.iter().enumerate().skip(j) {
                        assert_near(row[j], (above.1[i] - below.1[i]) / 2e-5, 1e-6, &what);
                    }
                }
            }
        }
    }
}

#[test]
fn an_implicit_step_far_longer_than_a_mode_finds_the_physical_root() {
    let span = Span { seconds: 1e5, steps: 1 };
    // The other root is at −2.
    for start in [0.01, 1.0, 2.2, 50.0] {
        let x = advanced(&equations("der(x) = u - x^2"), Scheme::Implicit, span, &[start, 4.0, 0.0])[0];
        assert_near(x, 2.0, 1e-3, "quadratic");
    }
    // A whole Newton step from here leaves the root's domain.
    let x = advanced(&equations("der(x) = u - sqrt(x)"), Scheme::Implicit, span, &[100.0, 1.0, 0.0])[0];
    assert_near(x, 1.0, 1e-2, "root");
    let x = advanced(&equations("der(x) = 1 + x^2"), Scheme::Implicit, span, &[1.0, 0.0, 0.0])[0];
    assert!(x.is_nan(), "a step with no solution gave {x}");
}

#[test]
fn the_simulator_keeps_a_pendulums_energy_and_follows_a_stiff_plant() {
    let mut simulator = Simulator::new(&equations("der(a) = w\nder(w) = -9.81*sin(a)"), 0.5).unwrap();
    let energy = |x: &[f64]| 0.5 * x[1] * x[1] - 9.81 * x[0].cos();
    let mut state = [3.0, 0.0];
    for k in 0..40 {
        simulator.advance(&mut state, &[0.0, 0.0], 0.5 * f64::from(k), 0.5);
    }
    assert_near(energy(&state), energy(&[3.0, 0.0]), 1e-7, "energy");

    let mut simulator = Simulator::new(&equations("der(x) = 1e7*(sin(t) - x) + cos(t)"), 1.0).unwrap();
    let mut state = [5.0];
    for k in 0..3 {
        simulator.advance(&mut state, &[0.0, 0.0], f64::from(k), 1.0);
        assert_near(state[0], f64::from(k + 1).sin(), 1e-7, "stiff");
    }
}

#[test]
fn the_simulator_gets_through_dry_friction_and_gives_up_on_an_escape() {
    let mut state = [1.0];
    Simulator::new(&equations("der(v) = -2*sign(v)"), 1.0).unwrap().advance(
        &mut state,
        &[0.0, 0.0],
        0.0,
        1.0,
    );
    assert!(state[0].abs() < 2.0 / 64.0, "{state:?}");
    let mut state = [2.0];
    Simulator::new(&equations("der(x) = x^2"), 1.0).unwrap().advance(&mut state, &[0.0, 0.0], 0.0, 1.0);
    assert!(!state[0].is_finite(), "{state:?}");
}

#[test]
fn an_emptying_tank_has_bounded_slopes_and_may_be_overshot() {
    for (outflow, is_extended) in [("sqrt(max(0, x))", false), ("sqrt(x)", true), ("x^0.3", true)] {
        let written = equations(&format!("der(x) = u - {outflow}"));
        let model = if is_extended { written.with_roots_extended().unwrap() } else { written };
        let span = Span { seconds: 0.1, steps: 2 };
        let mut integrator = Integrator::new(&model, Scheme::Rk4, Order::Slopes, &[span]).unwrap();
        for exponent in 0..40 {
            integrator.set_point(0, &[&[0.1_f64.powi(exponent), 0.0, 0.0]], 0.0);
            integrator.run();
            for (.., slope) in integrator.results().entries(0) {
                assert!(slope.abs() <= 1.1, "{outflow} at 1e-{exponent}: {slope}");
            }
        }
    }
    // A whole power is no root.
    let odd = equations("next(x) = x^(2*d)").with_roots_extended().unwrap();
    let span = Span { seconds: 1.0, steps: 1 };
    assert_eq!(advanced(&odd, Scheme::Rk4, span, &[-2.0, 0.0, 1.5]), [-8.0]);
    assert_eq!(advanced(&odd, Scheme::Rk4, span, &[-2.0, 0.0, 1.25]), [0.0]);
}
