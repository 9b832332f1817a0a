//! Values against Rust's own arithmetic, and derivatives against differences.

mod support;

use fastrand::Rng;
use fbrs_equations::{Equations, Order, Outputs, Table};
use support::{assert_near, evaluate, of_expression};

#[test]
fn operators_bind_as_in_mathematics() {
    let (x, u, d): (f64, f64, f64) = (1.5, -2.0, 0.25);
    let cases = [
        ("-x^2", -x * x),
        ("2^-x", 2f64.powf(-x)),
        ("x^d^2", x.powf(d * d)),
        ("u**3 − 1", -9.0),
        ("x - u - d", x - u - d),
        ("x/u/d", x / u / d),
        ("x/u*d", x / u * d),
        ("1e-2*x + .5E1;", 0.01 * x + 5.0),
        ("u^-2 + +x", 0.25 + x),
        ("min(x, u, d) + max(x, 3) + abs(u)", 3.0),
        ("when(x >= 1.5, 1, sqrt(u)) + (x < 1.5) + (u <= d) + (u > d)", 2.0),
        ("clip(x, 0, 1) + sign(u) + floor(x) + log10(100)", 3.0),
        ("t + time + pi", 6.0 + std::f64::consts::PI),
    ];
    for (expression, expected) in cases {
        assert_near(evaluate(&of_expression(expression), &[x, u, d], 3.0).0, expected, 1e-15, expression);
    }
}

type Plain = Box<dyn Fn(&[f64]) -> f64>;
type OfOne = fn(f64) -> f64;
type OfTwo = fn(f64, f64) -> f64;

/// A text, and the same as a closure. Every function is kept inside its domain.
fn random(rng: &mut Rng, depth: u32) -> (String, Plain) {
    let of_one: [(&str, OfOne); 14] = [
        ("-(A)", |a| -a),
        ("sin(A)", f64::sin),
        ("cos(A)", f64::cos),
        ("tan(0.9*sin(A))", |a| (0.9 * a.sin()).tan()),
        ("asin(0.9*sin(A))", |a| (0.9 * a.sin()).asin()),
        ("acos(0.9*sin(A))", |a| (0.9 * a.sin()).acos()),
        ("atan(A)", f64::atan),
        ("exp(tanh(A))", |a| a.tanh().exp()),
        ("log(1 + (A)^2)", |a| (1.0 + a * a).ln()),
        ("sqrt(2 + cos(A))", |a| (2.0 + a.cos()).sqrt()),
        ("sinh(sin(A))", |a| a.sin().sinh()),
        ("cosh(sin(A))", |a| a.sin().cosh()),
        ("(2 + sin(A))^-3", |a| (2.0 + a.sin()).powi(-3)),
        ("k*(A)/3", |a| 0.7 * a / 3.0),
    ];
    let of_two: [(&str, OfTwo); 7] = [
        ("(A) + (B)", |a, b| a + b),
        ("(A) - (B)", |a, b| a - b),
        ("(A)*(B)", |a, b| a * b),
        ("(A)/(2 + sin(B))", |a, b| a / (2.0 + b.sin())),
        ("(2 + sin(A))^cos(B)", |a, b| (2.0 + a.sin()).powf(b.cos())),
        ("atan2(A, 2 + sin(B))", |a, b| a.atan2(2.0 + b.sin())),
        ("max(sin(A), 3 + sin(B))", |_, b| 3.0 + b.sin()),
    ];
    if depth == 0 {
        let leaf = rng.usize(..7);
        let value = move |p: &[f64]| [p[0], p[1], p[2], 0.7, 0.0, 1.0, -1.0][leaf];
        return (["x", "u", "d", "k", "0", "1", "-1"][leaf].into(), Box::new(value));
    }
    let (a_text, a) = random(rng, depth - 1);
    if rng.bool() {
        let (text, apply) = of_one[rng.usize(..of_one.len())];
        return (text.replace('A', &a_text), Box::new(move |p| apply(a(p))));
    }
    let lower = rng.u32(..depth);
    let (b_text, b) = random(rng, lower);
    let (text, apply) = of_two[rng.usize(..of_two.len())];
    (text.replace('A', &a_text).replace('B', &b_text), Box::new(move |p| apply(a(p), b(p))))
}

fn difference(function: impl Fn(&[f64]) -> f64, point: &[f64], along: usize, step: f64) -> f64 {
    let at = |change: f64| {
        let mut moved = point.to_vec();
        moved[along] += change;
        function(&moved)
    };
    (at(step) - at(-step)) / (2.0 * step)
}

#[test]
fn random_expressions_have_the_right_values_slopes_and_curvature_in_every_lane() {
    const LANES: usize = 11;
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let (text, plain) = random(&mut rng, 5);
        let mut source = of_expression(&text);
        source.parameters.insert("k".into(), 5.0);
        let mut outputs = Outputs::new(&Equations::new(&source).unwrap(), Order::Curvature, LANES).unwrap();
        outputs.set_parameters(&[0.7]);
        let points: Vec<[f64; 3]> = (0..LANES).map(|_| [0; 3].map(|_| 2.0 * rng.f64() - 1.0)).collect();
        for (lane, point) in points.iter().enumerate() {
            outputs.set_point(lane, &[point], 0.0);
        }
        outputs.run();
        for (lane, point) in points.iter().enumerate() {
            assert_near(outputs.results().value(0, lane), plain(point), 1e-12, &text);
            let mut slopes = [0.0; 3];
            for (_, col, slope) in outputs.results().entries(lane) {
                slopes[col] = slope;
            }
            let mut hessian = [[0.0; 3]; 3];
            for (row, col, entry) in outputs.curve(|_, _| 2.0).unwrap().entries(lane) {
                hessian[row][col] = entry / 2.0;
            }
            for i in 0..3 {
                assert_near(slopes[i], difference(&plain, point, i, 1e-6), 1e-7, &text);
                for (j, &entry) in hessian[i][..=i].iter().enumerate() {
                    let slope = |at: &[f64]| difference(&plain, at, j, 1e-4);
                    assert_near(entry, difference(slope, point, i, 1e-4), 1e-4, &text);
                }
            }
        }
    }
}

#[test]
fn a_guarded_root_or_power_has_a_finite_slope_and_a_tie_keeps_the_side_that_varies() {
    let cases = [
        ("sqrt(max(0, x))", -1.0, 0.0),
        ("max(0, x)^0.27", -1.0, 0.0),
        ("x*sqrt(x^2 + u^2)", 0.0, 0.0),
        ("atan2(x, u)", 0.0, 0.0),
        ("when(x > 0, log(x), 2*x)", -1.0, 2.0),
        ("max(0, x)", 0.0, 1.0),
        ("min(x, 1)", 1.0, 1.0),
        ("x^(1 + d)", 0.0, 1.0),
    ];
    for (expression, x, expected) in cases {
        let (value, slopes) = evaluate(&of_expression(expression), &[x, 0.0, 0.0], 0.0);
        assert!(value.is_finite() && slopes.iter().all(|slope| slope.is_finite()), "{expression}");
        assert_eq!(slopes[0], expected, "{expression}");
    }
}

#[test]
fn no_choice_hides_a_nan() {
    for expression in ["max(0, sqrt(x))", "min(sqrt(x), u)", "when(sqrt(x) < 1, 1, 2)", "clip(log(x), 0, 1)"]
    {
        assert!(evaluate(&of_expression(expression), &[-1.0, 0.0, 0.0], 0.0).0.is_nan(), "{expression}");
    }
}

#[test]
fn tables_interpolate_and_then_hold_or_extrapolate() {
    // A bilinear function is its own interpolation.
    let bilinear = |a: f64, b: f64| 1.0 + 2.0 * a - b + 0.5 * a * b;
    let axes = vec![vec![0.0, 1.0, 4.0], vec![-2.0, 0.0, 1.0, 3.0]];
    let values = axes[0].iter().flat_map(|&a| axes[1].iter().map(move |&b| bilinear(a, b))).collect();
    let mut source = of_expression("map(x, u)");
    source.tables.insert("map".into(), Table::new(axes, values));
    for (x, u) in [(0.5, -1.0), (1.0, 1.0), (4.0, 3.0), (3.0, 2.5), (0.0, -2.0)] {
        let (value, slopes) = evaluate(&source, &[x, u, 0.0], 0.0);
        assert_near(value, bilinear(x, u), 1e-14, "value");
        assert_near(slopes[0], 2.0 + 0.5 * u, 1e-14, "slope along x");
        assert_near(slopes[1], 0.5 * x - 1.0, 1e-14, "slope along u");
    }
    assert_eq!(evaluate(&source, &[9.0, -7.0, 0.0], 0.0), (bilinear(4.0, -2.0), vec![0.0; 3]));
    assert!(evaluate(&source, &[f64::NAN, 0.0, 0.0], 0.0).0.is_nan());
    source.tables.get_mut("map").unwrap().extrapolate = true;
    assert_near(evaluate(&source, &[9.0, -7.0, 0.0], 0.0).0, bilinear(9.0, -7.0), 1e-14, "outside");

    let mut source = of_expression("bent(x)");
    source.tables.insert("bent".into(), Table::new(vec![vec![0.0, 1.0, 3.0]], vec![0.0, 4.0, 2.0]));
    assert_eq!(evaluate(&source, &[0.25, 0.0, 0.0], 0.0), (1.0, vec![4.0, 0.0, 0.0]));
    assert_eq!(evaluate(&source, &[2.0, 0.0, 0.0], 0.0), (3.0, vec![-1.0, 0.0, 0.0]));
}
