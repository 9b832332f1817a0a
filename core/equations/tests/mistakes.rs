//! What a user is told about a mistake, and that no text can crash the reader.

mod support;

use fastrand::Rng;
use fbrs_equations::{Equations, Integrator, Order, Scheme, Source, Span, Table};
use support::{equations, source};

fn message(source: &Source) -> String {
    Equations::new(source).unwrap_err().to_string()
}

#[test]
fn each_mistake_has_its_place_and_a_fix() {
    let cases = [
        ("der(theta) = u\n\n  y = 2*thta", "line 3, column 9: unknown name `thta`: did you mean `theta`?"),
        ("der(θ) = θ*U", "line 1, column 12: unknown name `U`: did you mean `u`? Letter case counts"),
        ("der(x) = a\r\na = b\r\nb = x*a", "line 3, column 7: `a` has a circular definition (a → b → a)"),
        ("der(x) = sine(x)", "column 10: unknown function `sine`: did you mean `sin`?"),
        ("der(x) = ln(x)", "the natural logarithm is `log`"),
        ("der(x) = u(x)", "`u` is an input, not a function"),
        ("der(x) = 2x", "column 11: expected an operator such as `*`, found `x`"),
        ("der(x) = 0,5*x", "`.` as the decimal point"),
        ("der(x) = (x + u", "column 16: expected an operator or `)`, found the end of the line"),
        ("der(x) = x)", "closes no bracket"),
        ("der(x) = atan2(x)", "`atan2` takes 2 arguments, and has 1"),
        ("der(x) = x²", "write a power with `^`"),
        ("der(x) = 1e999", "is not a finite number"),
        ("x' = u", "write a rate as `der(x)`"),
        ("der(x) = u\nx = 1", "line 2, column 1: `x` is a state"),
        ("der(x) = u\nder(x) = d", "already has an equation, on line 1"),
        ("der(x) = a\na = 1\na = 2", "`a` is defined twice, first on line 2"),
        ("der(x) = u\nnext(y) = u", "cannot be mixed"),
        ("# nothing", "there is no state"),
    ];
    for (text, expected) in cases {
        let found = message(&source(text));
        assert!(found.contains(expected), "{text:?} gave {found:?}");
    }
    let states = vec!["x".into(), "speed".into()];
    assert!(
        message(&Source { states: states.clone(), ..source("der(x) = u") }).contains("add `der(speed) = …`")
    );
    assert!(message(&Source { states, ..source("der(sped) = u") }).contains("did you mean `speed`?"));
}

#[test]
fn a_bad_table_is_named() {
    let cases = [
        (vec![vec![0.0, 0.0]], vec![1.0, 2.0], "expected them to rise"),
        (vec![vec![0.0]], vec![1.0], "at least 2"),
        (vec![vec![0.0, 1.0]], vec![1.0], "has 1 values, expected 2"),
        (vec![vec![0.0, 1.0]], vec![1.0, f64::NAN], "holds NaN"),
        (vec![vec![0.0, 1.0]; 2], vec![1.0; 4], "for each of its 2 axes"),
    ];
    for (breakpoints, values, expected) in cases {
        let mut source = source("der(x) = map(x)");
        source.tables.insert("map".into(), Table::new(breakpoints, values));
        let found = message(&source);
        assert!(found.contains("`map`") && found.contains(expected), "{found}");
    }
}

#[test]
fn a_nan_is_traced_to_the_expression_that_made_it() {
    let model = equations("der(h) = u - q\nq = 0.3*when(h > 5, log(-h), sqrt(h - d))");
    let found = model.diagnose(&[&[1.0, 0.0, 3.0]], &[], 0.0).unwrap().to_string();
    assert_eq!(found, "line 2, column 30: `sqrt(h - d)` is NaN, from the argument -2.0");
    assert_eq!(model.diagnose(&[&[4.0, 0.0, 3.0]], &[], 0.0), None);
}

#[test]
fn the_limits_refuse_and_long_flat_texts_within_them_are_read() {
    let nested =
        |open: &str, close: &str| format!("der(x) = {}x{}", open.repeat(10_000), close.repeat(10_000));
    let beyond = [
        nested("(", ")"),
        nested("-", ""),
        nested("x^", ""),
        nested("sin(", ")"),
        format!("der(x) = x{}", "+x".repeat(30_000)),
        format!("der(x) = x #{}", " ".repeat(300_000)),
        format!("der(x) = {}", "x".repeat(100)),
    ];
    for text in beyond {
        assert!(Equations::new(&source(&text)).unwrap_err().too_large, "{}", &text[..20]);
    }
    equations(&format!("der(x) = x{}", "+x".repeat(20_000)));
    let chain: String = (0..10_000).map(|i| format!("a{i} = a{}+1\n", i + 1)).collect();
    equations(&format!("der(x) = a0\n{chain}a10000 = x"));

    // A short text whose derivatives are huge.
    let sum = (0..200).map(|i| format!("x{i}")).collect::<Vec<_>>().join("*");
    let dense: String = (0..200).map(|i| format!("der(x{i}) = sin({i} + s)\n")).collect();
    let model = equations(&format!("s = {sum}\n{dense}"));
    let refused = Integrator::new(&model, Scheme::Rk4, Order::Slopes, &[Span { seconds: 1.0, steps: 1 }]);
    assert!(refused.is_err_and(|error| error.too_large));
}

#[test]
fn mangled_texts_are_read_or_refused_at_a_place_inside_them() {
    const SOUND: &str =
        "s = sin(x)^2 # θ\nder(x) = when(y < 1e-3, map(x, u), -s/2.5)\r\nder(y) = min(x, d, t)*(y - 1)";
    let pieces: Vec<&str> =
        "( ) , = ^ ** - + * / < >= ; # . 0 1 e e- 1e308 x y s u der next map max é ² \u{0} \u{feff} \n \r"
            .split(' ')
            .collect();
    let mut rng = Rng::with_seed(2);
    let mut read = 0;
    for _ in 0..30_000 {
        let mut chars: Vec<char> = SOUND.chars().collect();
        for _ in 0..rng.usize(1..4) {
            let start = rng.usize(..chars.len());
            let end = (start + rng.usize(..4)).min(chars.len());
            chars.splice(start..end, pieces[rng.usize(..pieces.len())].chars());
        }
        let mut source = source(&String::from_iter(chars));
        source.tables.insert("map".into(), Table::new(vec![vec![0.0, 1.0]; 2], vec![1.0; 4]));
        match Equations::new(&source) {
            Ok(model) => {
                let span = Span { seconds: 0.1, steps: 2 };
                let mut integrator =
                    Integrator::new(&model, Scheme::Implicit, Order::Slopes, &[span]).unwrap();
                integrator.run();
                model.diagnose(&[&vec![0.0; model.sizes().variables()]], &[], 0.0);
                read += 1;
            }
            Err(error) => {
                let lines = source.text.split(['\n', '\r']).count();
                assert!(error.place.is_none_or(|place| place.line <= lines), "{error}");
                assert!(!error.cause.contains(char::is_control), "{error}");
            }
        }
    }
    assert!((500..29_000).contains(&read), "{read} were read");
}
