"""From the instructions of a CasADi function to terms."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import casadi

from . import _formulas as formulas
from ._errors import InvalidError
from ._terms import ONE, TWO, ZERO, Term, UntranslatableError, call, number, when


def _add(a: Term, b: Term) -> Term:
    """CasADi holds `if_else` as the sum of two choices, each with a side that is 0."""
    if a.applies("when") and b.applies("when") and a.operands[0] is b.operands[0]:
        for first, second in ((a, b), (b, a)):
            if first.operands[2] is ZERO and second.operands[1] is ZERO:
                return when(a.operands[0], first.operands[1], second.operands[2])
    return a + b


_OPERATIONS = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}
_ALIKE = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "log", "sqrt")
_RULES: dict[str, Callable[..., Term]] = {
    **{name: partial(call, name) for name in _ALIKE},
    "assign": lambda x: x,
    "lift": lambda x, _: x,
    "printme": lambda x, _: x,
    "add": _add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "constpow": operator.pow,
    "sq": lambda x: x**TWO,
    "twice": lambda x: TWO * x,
    "inv": lambda x: ONE / x,
    "fabs": partial(call, "abs"),
    "fmin": partial(call, "min"),
    "fmax": partial(call, "max"),
    "sign": partial(call, "sign"),
    "floor": partial(call, "floor"),
    "ceil": formulas.ceiling,
    "fmod": formulas.fmod,
    "remainder": formulas.remainder,
    "copysign": formulas.copysign,
    "hypot": formulas.hypot,
    "log1p": formulas.log1p,
    "expm1": formulas.expm1,
    "asinh": formulas.asinh,
    "acosh": formulas.acosh,
    "atanh": formulas.atanh,
    "lt": partial(call, "<"),
    "le": partial(call, "<="),
    "eq": formulas.equal,
    "ne": formulas.unequal,
    "not": formulas.negation,
    "and": formulas.both,
    "or": formulas.either,
    "if_else_zero": lambda condition, x: when(condition, x, ZERO),
}


def results(argument: str, function: Any, variables: list[list[Term]]) -> list[list[Term]]:
    """The entries of each result, given those of each of the function's arguments."""
    try:
        return _walk(_expanded(function), variables)
    except UntranslatableError as error:
        raise InvalidError(f"{argument}: {error}") from None


def _expanded(function: Any) -> Any:
    if function.has_free():
        raise UntranslatableError(f"these symbols are not among its arguments: {function.get_free()}")
    if function.is_a("SXFunction"):
        return function
    try:
        return function.expand()
    except RuntimeError as error:
        # The last line names the operation, after a place in CasADi's source.
        cause = str(error).strip().splitlines()[-1].split(": ", 1)[-1]
        raise UntranslatableError(f"CasADi cannot expand it to SX: {cause}") from error


def _walk(function: Any, variables: list[list[Term]]) -> list[list[Term]]:
    entries = [[ZERO] * function.numel_out(i) for i in range(function.n_out())]
    # A sparse result is written by the index of each nonzero.
    places = [function.sparsity_out(i).find() for i in range(function.n_out())]
    work: dict[int, Term] = {}
    for k in range(function.n_instructions()):
        operation = _OPERATIONS[function.instruction_id(k)]
        sources = function.instruction_input(k)
        targets = function.instruction_output(k)
        if operation == "output":
            result, nonzero = targets
            entries[result][places[result][nonzero]] = work[sources[0]]
        elif operation == "input":
            work[targets[0]] = variables[sources[0]][sources[1]]
        elif operation == "const":
            work[targets[0]] = number(function.instruction_constant(k))
        elif operation in _RULES:
            work[targets[0]] = _RULES[operation](*(work[source] for source in sources))
        elif operation == "call":
            called = function.instructions_sx()[k].which_function()
            what = f"the call of `{called.name()}` ({called.class_name()})"
            raise UntranslatableError(f"{what} cannot be written as an equation")
        else:
            raise UntranslatableError(f"`{operation}` cannot be written as an equation")
    return entries
