"""Transfer matrices, as entries or as the systems of other libraries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import array, vector
from ._errors import InvalidError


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


def polynomials(system: Any) -> list[list[tuple[ArrayLike, ArrayLike]]]:
    """The numerator and the denominator for each output and input, of a python-control or SciPy system."""
    if hasattr(system, "A") and not np.size(system.A):
        return [[([gain], [1]) for gain in row] for row in system.D]
    if hasattr(system, "ninputs"):
        return [
            list(zip(above, below, strict=True)) for above, below in zip(system.num, system.den, strict=True)
        ]
    system = system.to_tf()
    return [[(numerator, system.den)] for numerator in np.atleast_2d(system.num)]


def entries(
    rows: list[list[tuple[ArrayLike, ArrayLike]]],
    inputs: Sequence[str],
    outputs: Sequence[str],
    dead_time: ArrayLike,
) -> list[Transfer]:
    """`inputs` go on with any measured disturbances."""
    shape = (len(rows), len(rows[0]))
    if (len(outputs), len(inputs)) != shape:
        named = f"{len(outputs)} outputs and {len(inputs)} inputs and disturbances are named"
        raise InvalidError(f"the system is {shape[0]}×{shape[1]}, but {named}")
    delays = array("dead_time", dead_time)
    if delays.shape != shape and delays.size != 1:
        raise InvalidError(f"dead_time has shape {delays.shape}, expected one number or {shape}")
    delays = np.broadcast_to(delays.squeeze() if delays.size == 1 else delays, shape)
    return [
        Transfer(inputs[j], outputs[i], numerator, denominator, float(delays[i, j]))
        for i, row in enumerate(rows)
        for j, (numerator, denominator) in enumerate(row)
    ]
