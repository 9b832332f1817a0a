"""Expressions of the equation language, as a graph."""

import math
from dataclasses import dataclass

# No table can have this name.
NEGATE = "unary -"
COMPARISONS = ("<", "<=", ">", ">=")


class UntranslatableError(Exception):
    """Part of an expression has no equation. Whoever catches it knows which argument it is in."""


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """An operator or a function with its operands. With none, it is a name or an unsigned number."""

    head: str
    operands: tuple["Term", ...] = ()

    def applies(self, head: str) -> bool:
        """A signal may have a function's name, so the head alone does not tell."""
        return self.head == head and bool(self.operands)

    def __neg__(self) -> "Term":
        return self.operands[0] if self.applies(NEGATE) else call(NEGATE, self)

    def __add__(self, other: "Term") -> "Term":
        return call("-", self, -other) if other.applies(NEGATE) else call("+", self, other)

    def __sub__(self, other: "Term") -> "Term":
        return self + -other

    def __mul__(self, other: "Term") -> "Term":
        return call("*", self, other)

    def __truediv__(self, other: "Term") -> "Term":
        return call("/", self, other)

    def __pow__(self, other: "Term") -> "Term":
        return call("^", self, other)


ZERO = Term("0")
ONE = Term("1")
TWO = Term("2")


def call(head: str, *operands: Term) -> Term:
    return Term(head, operands)


def number(value: float) -> Term:
    """With the fewest digits that keep every bit."""
    if not math.isfinite(value):
        raise UntranslatableError(f"{value} is not a finite number")
    if value < 0:
        return -number(-value)
    if value == 0:
        return ZERO
    if value == 1:
        return ONE
    return Term(repr(value).removesuffix(".0"))


def when(condition: Term, this: Term, that: Term) -> Term:
    """Any condition but 0 holds."""
    is_negated = condition.applies("when") and condition.operands[1:] == (ZERO, ONE)
    if is_negated:
        return call("when", condition.operands[0], that, this)
    return call("when", condition, this, that)
