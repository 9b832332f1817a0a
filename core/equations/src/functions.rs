//! The operators and functions of the language, in terms of the graph's operations.

use crate::graph::{Binary, Graph, Id, Unary};
use crate::text::Operator;

/// A whole exponent up to this is multiplied out, which is quicker and holds for a negative base.
const LARGEST_MULTIPLIED: f64 = 64.0;

#[derive(Clone, Copy)]
pub(crate) enum Function {
    Plain(Unary),
    Log10,
    Abs,
    Sign,
    Atan2,
    Min,
    Max,
    Clip,
    When,
}

pub(crate) const FUNCTIONS: [(&str, Function); 21] = [
    ("sin", Function::Plain(Unary::Sin)),
    ("cos", Function::Plain(Unary::Cos)),
    ("tan", Function::Plain(Unary::Tan)),
    ("asin", Function::Plain(Unary::Asin)),
    ("acos", Function::Plain(Unary::Acos)),
    ("atan", Function::Plain(Unary::Atan)),
    ("atan2", Function::Atan2),
    ("sinh", Function::Plain(Unary::Sinh)),
    ("cosh", Function::Plain(Unary::Cosh)),
    ("tanh", Function::Plain(Unary::Tanh)),
    ("exp", Function::Plain(Unary::Exp)),
    ("log", Function::Plain(Unary::Log)),
    ("log10", Function::Log10),
    ("sqrt", Function::Plain(Unary::Sqrt)),
    ("floor", Function::Plain(Unary::Floor)),
    ("abs", Function::Abs),
    ("sign", Function::Sign),
    ("min", Function::Min),
    ("max", Function::Max),
    ("clip", Function::Clip),
    ("when", Function::When),
];

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.into_iter().find(|&(own, _)| own == name).map(|(_, function)| function)
    }

    /// How many arguments it takes, in words.
    pub fn takes(self) -> &'static str {
        match self {
            Self::Plain(_) | Self::Log10 | Self::Abs | Self::Sign => "1 argument",
            Self::Atan2 => "2 arguments",
            Self::Min | Self::Max => "2 or more arguments",
            Self::Clip | Self::When => "3 arguments",
        }
    }

    /// `None` for a wrong number of arguments.
    pub fn apply(self, graph: &mut Graph, arguments: &[Id]) -> Option<Id> {
        Some(match (self, arguments) {
            (Self::Plain(operation), &[x]) => graph.unary(operation, x),
            (Self::Log10, &[x]) => {
                let natural = graph.unary(Unary::Log, x);
                graph.scale(std::f64::consts::LOG10_E, natural)
            }
            (Self::Abs, &[x]) => {
                let opposite = graph.negate(x);
                extreme(graph, Self::Max, x, opposite)
            }
            (Self::Sign, &[x]) => {
                let is_positive = graph.below(Id::ZERO, x);
                let is_negative = graph.below(x, Id::ZERO);
                graph.subtract(is_positive, is_negative)
            }
            (Self::Atan2, &[y, x]) => graph.binary(Binary::Atan2, y, x),
            (Self::Min | Self::Max, [first, rest @ ..]) if !rest.is_empty() => {
                rest.iter().fold(*first, |kept, &other| extreme(graph, self, kept, other))
            }
            (Self::Clip, &[x, low, high]) => clip(graph, x, low, high),
            (Self::When, &[condition, this, that]) => graph.choose(condition, this, that),
            _ => return None,
        })
    }
}

/// A tie keeps the slope of the side that varies, so that a shut valve still looks as if it could open.
fn extreme(graph: &mut Graph, function: Function, a: Id, b: Id) -> Id {
    let [kept, other] = if graph.is_uniform(a) { [b, a] } else { [a, b] };
    let is_beaten =
        if matches!(function, Function::Min) { graph.below(other, kept) } else { graph.below(kept, other) };
    graph.choose(is_beaten, other, kept)
}

pub(crate) fn clip(graph: &mut Graph, x: Id, low: Id, high: Id) -> Id {
    let raised = extreme(graph, Function::Max, x, low);
    extreme(graph, Function::Min, raised, high)
}

pub(crate) fn operate(graph: &mut Graph, operator: Operator, a: Id, b: Id) -> Id {
    match operator {
        Operator::Add => graph.add(a, b),
        Operator::Subtract => graph.subtract(a, b),
        Operator::Multiply => graph.multiply(a, b),
        Operator::Divide => graph.divide(a, b),
        Operator::Power => power(graph, a, b),
        Operator::Below => graph.below(a, b),
        Operator::Above => graph.below(b, a),
        Operator::AtMost => {
            let is_above = graph.below(b, a);
            graph.subtract(Id::ONE, is_above)
        }
        Operator::AtLeast => {
            let is_below = graph.below(a, b);
            graph.subtract(Id::ONE, is_below)
        }
    }
}

fn power(graph: &mut Graph, base: Id, exponent: Id) -> Id {
    match graph.number(exponent) {
        Some(0.5) => graph.unary(Unary::Sqrt, base),
        Some(whole) if whole.fract() == 0.0 && whole.abs() <= LARGEST_MULTIPLIED => {
            let product = multiply_out(graph, base, whole.abs() as u32);
            if whole < 0.0 { graph.divide(Id::ONE, product) } else { product }
        }
        _ => graph.binary(Binary::Power, base, exponent),
    }
}

fn multiply_out(graph: &mut Graph, base: Id, exponent: u32) -> Id {
    if exponent == 0 {
        return Id::ONE;
    }
    let half = multiply_out(graph, base, exponent / 2);
    let even = graph.multiply(half, half);
    if exponent % 2 == 1 { graph.multiply(even, base) } else { even }
}
