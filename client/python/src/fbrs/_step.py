"""The outcome of one period."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ._arrays import Array
from ._description import Description
from ._errors import Error
from ._insight import Insight, insight_from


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
    insight: Insight | None = None
    """If the step asked for it, and the reply came in time."""


def step_from(fields: dict[str, Any], description: Description) -> Step:
    if fields["insight"]:
        fields["insight"] = insight_from(fields["insight"], description)
    if fields["refusals"]:
        fields["refusals"] = tuple(map(Refusal._make, fields["refusals"]))
    # As unpickling does it. A frozen class's own __init__ makes a call for each field.
    step = object.__new__(Step)
    object.__setattr__(step, "__dict__", fields)
    return step
