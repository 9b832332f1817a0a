"""A model that is read from symbolic expressions, and the fields of its controller."""

import math
from collections.abc import Iterator, KeysView, Sequence, ValuesView
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._arrays import flag, vector
from ._errors import InvalidError
from ._names import Namespace
from ._terms import Term
from ._text import Writer


def listed(argument: str, given: Any) -> list[Any]:
    """Text would give its letters, and a set has no order."""
    is_array = isinstance(given, np.ndarray) and given.ndim == 1
    is_ordered = is_array or isinstance(given, Sequence | Iterator | KeysView | ValuesView)
    if not is_ordered or isinstance(given, str | bytes):
        raise InvalidError(f"{argument} must be a list, not {type(given).__name__}")
    return list(given)


def with_unit(argument: str, signal: Any) -> tuple[Any, str]:
    """A signal and its unit, which may be empty."""
    if not isinstance(signal, tuple | list):
        return signal, ""
    if len(signal) != 2 or not isinstance(signal[1], str):
        raise InvalidError(f"{argument}: {signal!r} is not a pair of a signal and its unit")
    return signal[0], signal[1]


def parameter_value(name: str, given: Any) -> float:
    value = vector(f"parameters: `{name}`", given, 1)[0]
    if not math.isfinite(value):
        raise InvalidError(f"parameters: `{name}` is {value}, expected a finite number")
    return value


@dataclass
class Translation:
    """Each kind of signal maps its names, in order, to their units."""

    names: Namespace = field(default_factory=Namespace)
    states: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    disturbances: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    dynamics: list[Term] = field(default_factory=list)
    definitions: dict[str, Term] = field(default_factory=dict)
    stage_cost: Term | str | None = None

    def signals(self) -> dict[str, str]:
        return self.states | self.inputs | self.disturbances

    def show(self, name: str, unit: str) -> None:
        """Makes a signal an output too."""
        if name not in self.signals():
            raise InvalidError(f"outputs: `{name}` is not a state, an input or a disturbance")
        if name in self.outputs:
            raise InvalidError(f"outputs: `{name}` is given twice")
        self.outputs[name] = unit or self.signals()[name]

    def fields(self, continuous: bool) -> dict[str, Any]:
        side = "der" if flag("continuous", continuous) else "next"
        cost = self.stage_cost
        roots = [*self.dynamics, cost] if isinstance(cost, Term) else self.dynamics
        writer = Writer(roots, self.definitions, self.names)
        lines = list(writer.definitions)
        for state, term in zip(self.states, self.dynamics, strict=True):
            lines.append(f"{side}({state}) = {writer.text(term)}")
        return {
            "equations": "\n".join(lines) + "\n",
            "stage_cost": writer.text(cost) if isinstance(cost, Term) else cost,
            "parameters": self.parameters or None,
            "states": list(self.states.items()),
            "inputs": list(self.inputs.items()),
            "disturbances": list(self.disturbances.items()),
            "outputs": list(self.outputs.items()),
        }
