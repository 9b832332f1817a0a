//! The operations, and what each gives for plain numbers. A NaN passes through all of them but an unused choice.

/// The breakpoints and the values of all tables.
pub(crate) type Arrays = std::sync::Arc<[Vec<f64>]>;

/// A node's place in its graph, which is after those of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub(super) u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Sqrt,
    /// The square root, but 0 below 0.
    Root,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Floor,
    /// 1/x, but 0 at 0. It makes the slope of `sqrt(max(0, x))` zero where the root is, and not 0·∞.
    Inverse,
    /// The index of the interval that holds x, in this array of breakpoints.
    Interval(u16),
    /// The entry of this array at the index x.
    Entry(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    /// 1 or 0.
    Below,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// Its bits.
    Constant(u64),
    Parameter(usize),
    Variable(usize),
    Unary(Unary, [Id; 1]),
    Binary(Binary, [Id; 2]),
    /// The second operand where the first is not zero, and else the third.
    Choice([Id; 3]),
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, x: f64, arrays: &[Vec<f64>]) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Sqrt => x.sqrt(),
            Self::Root => (if x < 0.0 { 0.0 } else { x }).sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Floor => x.floor(),
            Self::Inverse => Node::choose(x, 1.0 / x, 0.0),
            Self::Interval(array) => {
                let breakpoints = &arrays[usize::from(array)];
                breakpoints[1..breakpoints.len() - 1].partition_point(|&inner| inner <= x) as f64
            }
            Self::Entry(array) => arrays[usize::from(array)].get(x as usize).copied().unwrap_or(f64::NAN),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Below if a < b => 1.0,
            Self::Below if a >= b => 0.0,
            Self::Below => f64::NAN,
        }
    }
}

impl Node {
    #[inline(always)]
    pub fn choose(condition: f64, this: f64, that: f64) -> f64 {
        let chosen = if condition != 0.0 { this } else { that };
        if condition.is_nan() { condition } else { chosen }
    }

    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Constant(_) | Self::Parameter(_) | Self::Variable(_) => &[],
            Self::Unary(_, operands) => operands,
            Self::Binary(_, operands) => operands,
            Self::Choice(operands) => operands,
        }
    }

    /// The same operation on other operands.
    pub fn map(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Parameter(_) | Self::Variable(_) => self,
            Self::Unary(operation, operands) => Self::Unary(operation, operands.map(new)),
            Self::Binary(operation, operands) => Self::Binary(operation, operands.map(new)),
            Self::Choice(operands) => Self::Choice(operands.map(new)),
        }
    }

    /// Fills in `values`, which has one for each of `nodes`.
    pub fn evaluate_all(
        nodes: &[Self],
        parameters: &[f64],
        variables: &[f64],
        arrays: &[Vec<f64>],
        values: &mut [f64],
    ) {
        for (i, node) in nodes.iter().enumerate() {
            let of = |id: Id| values[id.index()];
            values[i] = match *node {
                Self::Constant(bits) => f64::from_bits(bits),
                Self::Parameter(index) => parameters[index],
                Self::Variable(index) => variables[index],
                Self::Unary(operation, [x]) => operation.apply(of(x), arrays),
                Self::Binary(operation, [a, b]) => operation.apply(of(a), of(b)),
                Self::Choice([condition, this, that]) => Self::choose(of(condition), of(this), of(that)),
            };
        }
    }
}
