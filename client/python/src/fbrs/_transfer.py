"""Transfer matrices, entry by entry."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import vector


@dataclass(frozen=True)
class Transfer:
    """One entry of a transfer matrix, from an input or a measured disturbance to an output.

    Coefficients have the highest power first. `delay` is in seconds, and need not be whole periods.
    """

    input: str
    output: str
    numerator: ArrayLike
    denominator: ArrayLike
    delay: float = 0.0

    def _keys(self) -> dict[str, Any]:
        return {
            "input": self.input,
            "output": self.output,
            "numerator": vector("a numerator", self.numerator),
            "denominator": vector("a denominator", self.denominator),
            "delay": vector("a delay", self.delay, 1)[0],
        }
