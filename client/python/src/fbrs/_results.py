"""What the controller tells the rig."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array
from ._errors import Error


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
    safe_input: Array | None = None
    """Where the inputs go when control is lost."""


def description_from(plain: dict[str, Any]) -> Description:
    fields = dict(plain)
    for kind in ("measurements", "references", "disturbances", "inputs", "outputs"):
        fields[kind] = tuple(Signal(*signal) for signal in plain[kind])
    for name in plain:
        if name.endswith(("_min", "_max")):
            fields[name] = np.array(plain[name])
    fields["safe_input"] = np.array(plain["safe_input"]) if plain["safe_input"] else None
    return Description(**fields)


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
    prepare: float = 0.0
    """The work done for this step before its sample came, which `turnaround` leaves out."""
    tripped: bool = False
    """Whether control is lost, so that the input is the safe one or on its way there."""
    faulty: tuple[int, ...] = ()
    """The indices of the measurements that failed the controller's checks."""


def step_from(fields: dict[str, Any]) -> Step:
    if fields["refusals"]:
        fields["refusals"] = tuple(map(Refusal._make, fields["refusals"]))
    # As unpickling does it. A frozen class's own __init__ makes a call for each field.
    step = object.__new__(Step)
    object.__setattr__(step, "__dict__", fields)
    return step
