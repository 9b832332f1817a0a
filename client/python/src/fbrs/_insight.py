"""What a controller believed and expected at a step."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array
from ._description import Description, columns_of
from ._html import section, table


class ActiveLimit(NamedTuple):
    """One side of one signal's limits, which the plan is at or beyond."""

    kind: str
    """One of "input", "move", "output" and "row"."""
    name: str
    """The signal's. A row has its index."""
    side: str
    """Either "min" or "max"."""
    stages: tuple[int, ...]
    """Where it is active, as indices of `Insight.time`."""
    crossing: float
    """The most by which the plan crosses it."""


@dataclass(frozen=True, eq=False, repr=False)
class Insight:
    """The estimate, the prediction and the active limits. `insight["name"]` is one signal's prediction.

    A step that fell back has no prediction, and one whose sample was refused has no estimate either.
    """

    description: Description
    estimated_state: Array
    """Without an estimator, the measurement."""
    estimated_outputs: Array
    input_disturbance: Array
    """What an estimator takes to be added to each input, to each output, and in each period to each state."""
    output_disturbance: Array
    state_disturbance: Array
    time: Array
    """The start of each stage and the end of the last, in seconds from the sample. The first is the delay."""
    states: Array
    """A row for each time."""
    outputs: Array
    inputs: Array
    """A row for each stage. Each acts from that stage's time on."""
    active: tuple[ActiveLimit, ...]

    def __getitem__(self, name: str) -> Array:
        described = self.description
        predicted = columns_of(described.state_signals, self.states)
        predicted |= columns_of(described.inputs, self.inputs)
        predicted |= columns_of(described.outputs, self.outputs)
        if name not in predicted:
            raise KeyError(f"there is no signal {name!r}: expected one of {', '.join(predicted)}")
        return predicted[name]

    def __repr__(self) -> str:
        active = ", ".join(f"{limit.name} at {limit.kind}_{limit.side}" for limit in self.active)
        return f"<Insight: {len(self.inputs)} stages, {active or 'no active limit'}>"

    def _repr_html_(self) -> str:
        outputs = []
        for i, now in enumerate(self.estimated_outputs):
            ahead = self.outputs[:, i]
            course = [ahead.min(), ahead.max(), ahead[-1]] if len(ahead) else []
            outputs.append([*self.description.outputs[i], now, *course])
        limits = []
        for limit in self.active:
            times = self.time[[limit.stages[0], limit.stages[-1]]]
            limits.append(
                [limit.name, f"{limit.kind}_{limit.side}", len(limit.stages), *times, limit.crossing]
            )
        return section(
            f"A plan of {len(self.inputs)} stages" if len(self.inputs) else "No plan",
            table(["output", "unit", "estimate", "lowest", "highest", "at the end"], outputs),
            table(["active", "limit", "stages", "first (s)", "last (s)", "crossed by"], limits),
        )


def insight_from(plain: dict[str, Any], description: Description) -> Insight:
    times = len(plain["time"])
    shaped: dict[str, Any] = {
        "states": np.reshape(plain["states"], (times, len(description.state_signals))),
        "outputs": np.reshape(plain["outputs"], (times, len(description.outputs))),
        "inputs": np.reshape(plain["inputs"], (max(times - 1, 0), len(description.inputs))),
    }
    named = {"input": description.inputs, "move": description.inputs, "output": description.outputs}
    active = []
    for limit in plain["active"]:
        signals = named.get(limit["kind"])
        name = signals[limit["index"]].name if signals else str(limit["index"])
        active.append(
            ActiveLimit(limit["kind"], name, limit["side"], tuple(limit["stages"]), limit["crossing"])
        )
    shaped["active"] = tuple(active)
    return Insight(description, **(plain | shaped))
