"""Functions that the equation language lacks, in terms of those that it has.

One that has a slope at 0, where a controller often rests, keeps it. Built on `sign`, it would lose it.
"""

from ._terms import COMPARISONS, ONE, TWO, ZERO, Term, call, number, when


def truth(x: Term) -> Term:
    """1 or 0."""
    return x if x.head in COMPARISONS else when(x, ONE, ZERO)


def negation(x: Term) -> Term:
    return when(x, ZERO, ONE)


def both(a: Term, b: Term) -> Term:
    return when(a, truth(b), ZERO)


def either(a: Term, b: Term) -> Term:
    return when(a, ONE, truth(b))


def equal(a: Term, b: Term) -> Term:
    return both(call("<=", a, b), call(">=", a, b))


def unequal(a: Term, b: Term) -> Term:
    return negation(equal(a, b))


def _side(x: Term) -> Term:
    """The sign, but 1 at 0."""
    return when(call("<", x, ZERO), -ONE, ONE)


def copysign(size: Term, sign: Term) -> Term:
    return _side(sign) * call("abs", size)


def heaviside(x: Term, at_zero: Term) -> Term:
    return when(call("<", x, ZERO), ZERO, when(call(">", x, ZERO), ONE, at_zero))


def ceiling(x: Term) -> Term:
    return -call("floor", -x)


def modulo(a: Term, b: Term) -> Term:
    """With the sign of b."""
    rest = a - b * call("floor", a / b)
    # Dividing by a constant multiplies by its inverse, which can fall just short of a whole quotient.
    return when(call("<", call("abs", rest), call("abs", b)), rest, rest - b)


def fmod(a: Term, b: Term) -> Term:
    """With the sign of a."""
    side = _side(a)
    return side * modulo(side * a, call("abs", b))


def remainder(a: Term, b: Term) -> Term:
    """From the nearest multiple of b, and at a tie from the even one."""
    half = number(0.5)
    quotient = a / b
    nearest = call("floor", quotient + half)
    is_tie = call(">=", nearest - quotient, half)
    return a - b * when(is_tie, TWO * call("floor", nearest / TWO), nearest)


def hypot(a: Term, b: Term) -> Term:
    return call("sqrt", a**TWO + b**TWO)


def log1p(x: Term) -> Term:
    """The second term gives back what rounding 1 + x has lost."""
    rounded = ONE + x
    return call("log", rounded) + (x - (rounded - ONE)) / rounded


def expm1(x: Term) -> Term:
    """Equal to exp(x) - 1, but nothing cancels near 0."""
    return call("tanh", x / TWO) * (call("exp", x) + ONE)


def asinh(x: Term) -> Term:
    """Equal to log(x + sqrt(1 + x²)), but nothing cancels near 0 or far below it."""
    side = _side(x)
    square = x**TWO
    return side * log1p(side * x + square / (ONE + call("sqrt", ONE + square)))


def acosh(x: Term) -> Term:
    return call("log", x + call("sqrt", x - ONE) * call("sqrt", x + ONE))


def atanh(x: Term) -> Term:
    return (log1p(x) - log1p(-x)) / TWO


def acot(x: Term) -> Term:
    """Equal to atan(1/x), but with no division at 0."""
    side = _side(x)
    return call("atan2", side, side * x)


def sinc(x: Term) -> Term:
    return when(x, call("sin", x) / x, ONE)
