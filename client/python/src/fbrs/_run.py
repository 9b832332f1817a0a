"""A closed loop that was simulated or recorded, as users see it."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._description import Signal, description_from
from ._errors import InvalidError
from ._extras import optional
from ._history import History
from ._html import paragraph, section, table
from ._step import Refusal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run(History):
    """A closed loop, step by step. `run["level"]` is one signal, and `run.keys()` lists them.

    Each array has a row for each step: the plant at that time, and the input from then on.
    """

    def plot(
        self, signals: Sequence[str] | None = None, *, timing: bool = True, predictions: Sequence[int] = ()
    ) -> "Figure":
        """As `fbrs.plot` of this run alone."""
        return plot(self, signals=signals, timing=timing, predictions=predictions)

    def _title(self) -> str:
        title = f"{len(self)} steps of {self.description.period:g} s"
        return title + (", until the plant diverged" if self.diverged else "")

    def _counts(self) -> str:
        counts = {
            "fallbacks": self.summary["fallbacks"],
            "late": self.summary["deadline_misses"] or None,
            "trips": self.summary["trips"] or None,
            "steps lost": self.lost or None,
        }
        return ", ".join(f"{count} {what}" for what, count in counts.items() if count is not None)

    def __repr__(self) -> str:
        return f"<Run: {self._title()}, {self._counts()}>"

    def _repr_html_(self) -> str:
        times = self.summary["turnaround_us"]
        rows = []
        for score in self.summary["outputs"]:
            rows.append(
                [score[key] for key in ("name", "unit", "rms_error", "seconds_past_limit", "worst_excess")]
            )
        return section(
            self._title(),
            paragraph(
                f"{self._counts()}. A step took {times['mean']:.0f} µs, and the worst {times['max']:.0f} µs."
            ),
            table(["output", "unit", "RMS error", "seconds past a limit", "worst excess"], rows),
        )


def run_from(fields: dict[str, Any], states: Sequence[tuple[str, str]]) -> Run:
    fields["description"] = description_from(fields["description"])
    fields["state_signals"] = tuple(Signal(*state) for state in states)
    fields["refusals"] = tuple(map(Refusal._make, fields["refusals"]))
    fields["summary"] = json.loads(fields["summary"])
    return Run(**fields)


def plot(
    *runs: Run | Sequence[Run] | Mapping[Any, Run],
    signals: Sequence[str] | None = None,
    timing: bool = True,
    predictions: Sequence[int] = (),
) -> "Figure":
    """Lays runs over each other: outputs with their references and limits, inputs, and the time of each step.

    A dictionary's keys label its runs. `signals` chooses the panels by any names of `run.keys()`.
    `predictions` lists steps whose plans are drawn, for runs made with `insight=True`.
    """
    labelled: list[tuple[str, Any]] = []
    for given in runs:
        if isinstance(given, Mapping):
            labelled += [(str(label), run) for label, run in given.items()]
            continue
        for run in given if isinstance(given, list | tuple) else [given]:
            labelled.append((f"run {len(labelled) + 1}", run))
    if not labelled or not all(isinstance(run, Run) for _, run in labelled):
        raise InvalidError("runs: expected one or more of fbrs.Run, or a dictionary of them")
    optional("matplotlib", "a plot")
    from ._plots import draw

    return draw(labelled, None if signals is None else np.atleast_1d(signals).tolist(), timing, predictions)
