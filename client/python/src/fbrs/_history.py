"""The arrays of a run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Array, whole
from ._description import Description, Signal, columns_of
from ._errors import InvalidError
from ._extras import optional
from ._insight import Insight, insight_from
from ._step import Refusal

_FIGURES = ("source", "status", "late", "tripped", "iterations", "residual", "slack")
_TIMES = ("solve", "turnaround", "round_trip", "prepare")


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Each array has a row for each step: the plant at that time, and the input from then on."""

    description: Description
    """It names the columns of the signals."""
    state_signals: tuple[Signal, ...]
    """The plant's states, which need not be the model's. A recording has none."""
    step: NDArray[np.int64]
    time: Array
    states: Array
    outputs: Array
    """The true ones. A recording has the controller's estimates."""
    inputs: Array
    references: Array
    disturbances: Array
    measurements: Array
    """As the controller got them, noise included. A missing one is NaN."""
    input_min: Array
    input_max: Array
    output_min: Array
    output_max: Array
    source: NDArray[np.str_]
    """This and those that follow are as in a `Step`, with times in seconds."""
    status: NDArray[np.str_]
    late: NDArray[np.bool_]
    tripped: NDArray[np.bool_]
    iterations: NDArray[np.int64]
    residual: Array
    slack: Array
    solve: Array
    turnaround: Array
    round_trip: Array
    prepare: Array
    refusals: tuple[Refusal, ...]
    summary: dict[str, Any]
    """The figures of `fbrs demo --json`."""
    _tracked: list[bool]
    _insights: bytes
    _insight_ends: NDArray[np.int64]
    diverged: bool = False
    """Whether the run ended early, because the plant ran away."""
    lost: int = 0
    """The steps that a recorder had to leave out."""

    def __len__(self) -> int:
        return len(self.step)

    def keys(self) -> list[str]:
        """The names that `run[name]` takes."""
        return list(self._columns())

    def __contains__(self, name: object) -> bool:
        return name in self._columns()

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns())

    def __getitem__(self, name: str) -> NDArray[Any]:
        columns = self._columns()
        if name not in columns:
            raise KeyError(f"there is no {name!r}: expected one of {', '.join(columns)}")
        return columns[name]

    def _columns(self) -> dict[str, NDArray[Any]]:
        """Under the names of the command's CSV. One that is taken gets underscores until it is not."""
        described = self.description
        # An output takes the place of the state that it is named after.
        plant = columns_of(self.state_signals, self.states) | columns_of(described.outputs, self.outputs)
        groups: list[dict[str, Any]] = [
            {"step": self.step, "time": self.time},
            plant,
            columns_of(described.inputs, self.inputs),
            columns_of(described.references, self.references, "ref_"),
            columns_of(described.disturbances, self.disturbances),
            columns_of(described.measurements, self.measurements, "measured_"),
            {name: getattr(self, name) for name in _FIGURES},
            {f"{name}_us": 1e6 * getattr(self, name) for name in _TIMES},
        ]
        columns: dict[str, NDArray[Any]] = {}
        for group in groups:
            for name, values in group.items():
                while name in columns:
                    name += "_"
                columns[name] = values
        return columns

    def to_pandas(self) -> Any:
        """A DataFrame of every named array, indexed by time."""
        return optional("pandas", "to_pandas").DataFrame(self._columns()).set_index("time")

    def insight(self, step: int) -> Insight:
        """What the controller believed and expected at a step. −1 is the last."""
        number = whole("step", step, -len(self), 2**53)
        rows = [len(self) + number] if number < 0 else np.flatnonzero(self.step == number).tolist()
        if not rows:
            raise InvalidError(f"step is {number}, which the run does not have")
        if not self._insights:
            raise InvalidError("the run has no insight: make it with insight=True")
        row = rows[0]
        start = self._insight_ends[row - 1] if row else 0
        encoded = self._insights[start : self._insight_ends[row]]
        return insight_from(_native.decode_insight(encoded), self.description)
