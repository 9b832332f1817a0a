"""What the server tells the rig."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._arrays import Array
from ._errors import Error
from .v1 import control_pb2, definition_pb2


class Signal(NamedTuple):
    name: str
    unit: str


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


def limits(tuning: definition_pb2.Tuning) -> dict[str, Array]:
    names = (f"{kind}_{side}" for kind in ("input", "move", "output") for side in ("min", "max"))
    return {name: np.array(getattr(tuning, name)) for name in names}


def describe(given: control_pb2.Description) -> Description:
    def signals(listed: Iterable[definition_pb2.Signal]) -> tuple[Signal, ...]:
        return tuple(Signal(signal.name, signal.unit) for signal in listed)

    kinds = (given.measurements, given.references, given.disturbances, given.inputs, given.outputs)
    measurements, references, disturbances, inputs, outputs = map(signals, kinds)
    return Description(
        given.name, given.period_seconds, given.horizon, given.states,
        measurements, references, disturbances, inputs, outputs, **limits(given.tuning),
    )  # fmt: skip


class Refusal(NamedTuple):
    """A sample, change or model that the server would not take."""

    step: int
    field: str
    cause: str


@dataclass(frozen=True, eq=False)
class Step:
    """The outcome of one period. Times are in seconds, and the server's figures are zero if it was late."""

    number: int
    input: Array
    """What to apply: always finite, and inside the input and move limits."""
    source: str
    """Where the input came from: "optimum", "iterate", "plan" or "hold"."""
    late: bool
    round_trip: float
    refusals: tuple[Refusal, ...]
    outage: Error | None
    """Why there is no server at present, if there is none."""
    status: str = "none"
    """How the solve ended, such as "solved", "infeasible" or "time_limit"."""
    iterations: int = 0
    residual: float = 0.0
    slack: float = 0.0
    solve: float = 0.0
    turnaround: float = 0.0


SOURCES = {1: "optimum", 2: "iterate", 3: "plan"}
STATUSES = dict(
    enumerate(("none", "solved", "infeasible", "unbounded", "iteration_limit", "time_limit", "stalled"))
)
