"""What a controller takes and gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array


class Signal(NamedTuple):
    name: str
    unit: str


def names_of(signals: Iterable[Signal]) -> list[str]:
    return [signal.name for signal in signals]


def columns_of(signals: Iterable[Signal], values: Array, prefix: str = "") -> dict[str, Array]:
    return {prefix + signal.name: column for signal, column in zip(signals, values.T, strict=True)}


@dataclass(frozen=True, eq=False)
class Description:
    """A controller's signals, period and present limits. Limits are infinite where absent."""

    name: str
    period: float
    horizon: int
    states: int
    measurements: tuple[Signal, ...]
    references: tuple[Signal, ...]
    disturbances: tuple[Signal, ...]
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    input_min: Array
    input_max: Array
    move_min: Array
    move_max: Array
    output_min: Array
    output_max: Array
    safe_input: Array | None = None
    """Where the inputs go when control is lost."""
    state_signals: tuple[Signal, ...] = ()
    """The states that an insight has. A transfer matrix has none."""


def description_from(plain: dict[str, Any]) -> Description:
    fields = dict(plain)
    for kind in ("state_signals", "measurements", "references", "disturbances", "inputs", "outputs"):
        fields[kind] = tuple(Signal(*signal) for signal in plain[kind])
    for name in plain:
        if name.endswith(("_min", "_max")):
            fields[name] = np.array(plain[name])
    fields["safe_input"] = np.array(plain["safe_input"]) if plain["safe_input"] else None
    return Description(**fields)
