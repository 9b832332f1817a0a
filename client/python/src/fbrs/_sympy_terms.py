"""From SymPy's expressions to terms."""

import math
import operator
from collections.abc import Callable, Collection
from functools import partial, reduce
from typing import Any

import sympy  # type: ignore[import-untyped]
from sympy.codegen import cfunctions  # type: ignore[import-untyped]
from sympy.core.function import AppliedUndef  # type: ignore[import-untyped]

from . import _formulas as formulas
from ._terms import NEGATE, ONE, TWO, ZERO, Term, UntranslatableError, call, number, when

# Up to here a float holds every whole number.
_LARGEST_WHOLE = 2**53


def name_of(expression: Any) -> str | None:
    """The name of what can be a signal, such as x, x[0], x(t) or its derivative x_dot."""
    if isinstance(expression, sympy.Derivative):
        function = expression.expr
        if isinstance(function, AppliedUndef) and name_of(function):
            is_in_time = set(expression.variables) == set(function.args)
            return f"{function.name}_{'d' * len(expression.variables)}ot" if is_in_time else None
    if isinstance(expression, AppliedUndef):
        has_one_symbol = len(expression.args) == 1 and expression.args[0].is_Symbol
        return str(expression.name) if has_one_symbol else None
    if isinstance(expression, sympy.Symbol):
        return str(expression.name)
    if isinstance(expression, sympy.Indexed | sympy.matrices.expressions.matexpr.MatrixElement):
        return str(expression)
    return None


def _sum(*terms: Term) -> Term:
    added_first = sorted(terms, key=lambda term: term.applies(NEGATE))
    return reduce(operator.add, added_first)


def _product(*factors: Term) -> Term:
    """With one sign and one division. SymPy holds those as factors of -1 and as powers of -1."""
    is_negative = False
    above = []
    below = []
    for factor in factors:
        if factor.applies(NEGATE):
            is_negative = not is_negative
            factor = -factor
        if factor.applies("/"):
            below.append(factor.operands[1])
            factor = factor.operands[0]
        if factor is not ONE:
            above.append(factor)
    product: Term = reduce(operator.mul, above or [ONE])
    if below:
        product /= reduce(operator.mul, below)
    return -product if is_negative else product


def _power(base: Term, exponent: Term) -> Term:
    if exponent.applies(NEGATE):
        return ONE / _power(base, -exponent)
    if exponent.applies("/") and [part.head for part in exponent.operands] == ["1", "2"]:
        return call("sqrt", base)
    return base if exponent is ONE else base**exponent


def _piecewise(*values_and_conditions: Term) -> Term:
    values = values_and_conditions[0::2]
    conditions = values_and_conditions[1::2]
    # Where no piece holds, the value is NaN.
    chosen = ZERO / ZERO
    for value, condition in zip(reversed(values), reversed(conditions), strict=True):
        chosen = value if condition is ONE else when(condition, value, chosen)
    return chosen


def _log(x: Term, base: Term | None = None) -> Term:
    return call("log", x) if base is None else call("log", x) / call("log", base)


def _differ(a: Term, b: Term) -> Term:
    return when(a, formulas.negation(b), formulas.truth(b))


_ALIKE = (
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "floor",
    "sign",
)
_RULES: dict[type, Callable[..., Term]] = {
    **{getattr(sympy, name): partial(call, name) for name in _ALIKE},
    sympy.Add: _sum,
    sympy.Mul: _product,
    sympy.Pow: _power,
    sympy.log: _log,
    sympy.Abs: partial(call, "abs"),
    sympy.Min: partial(call, "min"),
    sympy.Max: partial(call, "max"),
    sympy.cot: lambda x: ONE / call("tan", x),
    sympy.sec: lambda x: ONE / call("cos", x),
    sympy.csc: lambda x: ONE / call("sin", x),
    sympy.coth: lambda x: ONE / call("tanh", x),
    sympy.sech: lambda x: ONE / call("cosh", x),
    sympy.csch: lambda x: ONE / call("sinh", x),
    sympy.acot: formulas.acot,
    sympy.asec: lambda x: call("acos", ONE / x),
    sympy.acsc: lambda x: call("asin", ONE / x),
    sympy.asinh: formulas.asinh,
    sympy.acosh: formulas.acosh,
    sympy.atanh: formulas.atanh,
    sympy.acoth: lambda x: formulas.atanh(ONE / x),
    sympy.asech: lambda x: formulas.acosh(ONE / x),
    sympy.acsch: lambda x: formulas.asinh(ONE / x),
    sympy.sinc: formulas.sinc,
    sympy.ceiling: formulas.ceiling,
    sympy.frac: lambda x: x - call("floor", x),
    sympy.Mod: formulas.modulo,
    sympy.Heaviside: formulas.heaviside,
    sympy.ITE: when,
    sympy.Lt: partial(call, "<"),
    sympy.Le: partial(call, "<="),
    sympy.Gt: partial(call, ">"),
    sympy.Ge: partial(call, ">="),
    sympy.Eq: formulas.equal,
    sympy.Ne: formulas.unequal,
    sympy.Not: formulas.negation,
    sympy.And: lambda *conditions: reduce(formulas.both, conditions),
    sympy.Or: lambda *conditions: reduce(formulas.either, conditions),
    sympy.Xor: lambda *conditions: reduce(_differ, conditions),
    sympy.Implies: lambda a, b: formulas.either(formulas.negation(a), b),
    sympy.UnevaluatedExpr: lambda x: x,
    # SymPy brings these in for symbols that it does not know to be real.
    sympy.re: lambda x: x,
    sympy.conjugate: lambda x: x,
    cfunctions.log10: partial(call, "log10"),
    cfunctions.log2: lambda x: _log(x, TWO),
    cfunctions.log1p: formulas.log1p,
    cfunctions.expm1: formulas.expm1,
    cfunctions.hypot: formulas.hypot,
}


def _constant(expression: Any) -> Term:
    if expression is sympy.true or expression is sympy.false:
        return ONE if expression else ZERO
    if expression is sympy.E:
        return call("exp", ONE)
    if not expression.is_number or not expression.is_real:
        raise UntranslatableError(f"{expression} is not a finite real number")
    is_fraction = expression.is_Rational and 1 < expression.q <= _LARGEST_WHOLE
    if is_fraction and abs(expression.p) <= _LARGEST_WHOLE:
        return _product(number(float(expression.p)), ONE / number(float(expression.q)))
    return number(float(expression))


class Translator:
    """`variable` gives the term of whatever has a name. A function may be one of the `tables`."""

    def __init__(self, variable: Callable[[Any], Term], tables: Collection[str], may_name_pi: bool) -> None:
        self._variable = variable
        self._tables = tables
        self._pi = Term("pi") if may_name_pi else number(math.pi)
        # By identity, since comparing expressions walks them. Holding each keeps its id from being reused.
        self._known: dict[int, tuple[Any, Term]] = {}

    def term(self, root: Any) -> Term:
        """It keeps its own stack, since an expression may be too deep to recurse."""
        pending = [root]
        while pending:
            expression = pending[-1]
            rule, parts = self._rule(expression)
            waiting = [part for part in parts if id(part) not in self._known]
            if waiting:
                pending.extend(waiting)
                continue
            if id(expression) not in self._known:
                operands = [self._known[id(part)][1] for part in parts]
                self._known[id(expression)] = (expression, rule(*operands))
            pending.pop()
        return self._known[id(root)][1]

    def _rule(self, expression: Any) -> tuple[Callable[..., Term], list[Any]]:
        """How its term is made, and of which parts."""
        kind = type(expression)
        if isinstance(expression, AppliedUndef) and expression.name in self._tables:
            return partial(call, expression.name), list(expression.args)
        if name_of(expression) is not None:
            return partial(self._variable, expression), []
        if expression is sympy.pi:
            return lambda: self._pi, []
        if expression.is_Atom:
            return partial(_constant, expression), []
        if kind is sympy.Piecewise:
            return _piecewise, [part for piece in expression.args for part in piece.args]
        if kind is sympy.im and name_of(expression.args[0]) is not None:
            return lambda _: ZERO, list(expression.args)
        if kind not in _RULES:
            advice = ": try doit()" if kind in (sympy.Derivative, sympy.Integral, sympy.Sum) else ""
            raise UntranslatableError(f"`{kind.__name__}` cannot be written as an equation{advice}")
        return _RULES[kind], list(expression.args)
