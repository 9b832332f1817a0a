"""Runs as a Matplotlib figure. Only this module imports Matplotlib."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, StrMethodFormatter

from ._arrays import Array, flag
from ._description import Signal
from ._errors import InvalidError
from ._history import History

_MOST_PANELS = 40
_MOST_IN_ONE_COLUMN = 4
_MOST_IN_TWO_COLUMNS = 12
# In inches.
_PANEL_HEIGHT = 1.7
_COLUMN_WIDTH = 5.0
_LONE_COLUMN_WIDTH = 7.5
# Of the legend.
_HANDLE_WIDTH = 0.6
_LETTER_WIDTH = 0.085
_LINE_HEIGHT = 0.22

_STYLES: dict[str, dict[str, Any]] = {
    "reference": {"color": "0.35", "linestyle": "--", "linewidth": 1.0},
    "limit": {"color": "firebrick", "linestyle": ":", "linewidth": 1.3},
    "prediction": {
        "color": "darkorange",
        "linewidth": 1.1,
        "marker": "o",
        "markersize": 3,
        "markevery": [0],
        "zorder": 4,
    },
    "fallback": {"color": "firebrick", "linestyle": "", "marker": "x", "markersize": 4},
    "period": {"color": "0.35", "linestyle": "-.", "linewidth": 1.0},
}


class _Figure(Figure):
    def _repr_mimebundle_(self, **_: object) -> None:
        """A notebook shows a cell's result, and then its open figures. Closing keeps this to one showing."""
        if "inline" in plt.get_backend():
            plt.close(self)


class _Curve(NamedTuple):
    """One signal of one run."""

    values: Array
    is_held: bool = False
    reference: Array | None = None
    limits: Sequence[Array] = ()


def _curves(run: History) -> dict[Signal, _Curve]:
    described = run.description
    curves: dict[Signal, _Curve] = {}
    for i, signal in enumerate(described.outputs):
        reference = run.references[:, i] if run._tracked[i] else None
        curves[signal] = _Curve(
            run.outputs[:, i], False, reference, [run.output_min[:, i], run.output_max[:, i]]
        )
    for i, signal in enumerate(described.inputs):
        curves.setdefault(
            signal, _Curve(run.inputs[:, i], True, None, [run.input_min[:, i], run.input_max[:, i]])
        )
    for i, signal in enumerate(described.disturbances):
        curves.setdefault(signal, _Curve(run.disturbances[:, i], True))
    for i, signal in enumerate(run.state_signals):
        curves.setdefault(signal, _Curve(run.states[:, i]))
    for name, column in run._columns().items():
        if column.dtype.kind != "U":
            curves.setdefault(Signal(name, ""), _Curve(column.astype(float)))
    return curves


def _choose(
    runs: Sequence[History], curves: Sequence[dict[Signal, _Curve]], names: Sequence[str] | None
) -> list[Signal]:
    known: dict[str, Signal] = {}
    for of_run in curves:
        for signal in of_run:
            known.setdefault(signal.name, signal)
    if names is None:
        outputs = [signal.name for run in runs for signal in run.description.outputs]
        inputs = [signal.name for run in runs for signal in run.description.inputs]
        names = list(dict.fromkeys(outputs + inputs))
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InvalidError(f"signals: there is no {name!r}: expected one of {', '.join(known)}")
    if not 0 < len(names) <= _MOST_PANELS:
        raise InvalidError(f"signals: there are {len(names)} to plot, so choose from 1 to {_MOST_PANELS}")
    return [known[name] for name in names]


def _colours(count: int) -> list[Any]:
    """Matplotlib's own come round again after ten."""
    if count <= len(plt.rcParams["axes.prop_cycle"]):
        return [f"C{i}" for i in range(count)]
    return [tuple(colour) for colour in plt.colormaps["viridis"](np.linspace(0, 0.9, count))]


class _Drawing:
    """It notes which styles were used, for the legend."""

    def __init__(
        self, runs: Sequence[History], curves: Sequence[dict[Signal, _Curve]], predictions: Sequence[int]
    ) -> None:
        self.runs = runs
        self.curves = curves
        self.colours = _colours(len(runs))
        # If no run has any, the first says what is wrong.
        with_insight = [run for run in runs if run._insights] or runs
        self.plans = [[(k, run.insight(k)) for k in predictions if run in with_insight] for run in runs]
        self.used: set[str] = set()

    def mark(self, axes: Axes, style: str, times: Any, values: Any, **changes: Any) -> None:
        if np.isfinite(values).any():
            axes.plot(times, values, **(_STYLES[style] | changes))
            self.used.add(style)

    def course(self, axes: Axes, i: int, values: Array, **style: Any) -> None:
        run = self.runs[i]
        # A line across the steps that a recorder lost would look like data.
        gaps = np.flatnonzero(np.diff(run.step) != 1) + 1
        line = Line2D(np.insert(run.time, gaps, np.nan), np.insert(values, gaps, np.nan), **style)
        line.set(color=self.colours[i], marker="o" if len(run) == 1 else "")
        # A run that has diverged would flatten the others.
        if run.diverged and not all(other.diverged for other in self.runs):
            axes.add_artist(line)
        else:
            axes.add_line(line)
            axes.autoscale_view()

    def signal(self, axes: Axes, name: str) -> None:
        limits = []
        for i, run in enumerate(self.runs):
            curve = next((curve for signal, curve in self.curves[i].items() if signal.name == name), None)
            if curve is None:
                continue
            drawstyle = "steps-post" if curve.is_held else "default"
            self.course(axes, i, curve.values, drawstyle=drawstyle, linewidth=1.4, zorder=3)
            if curve.reference is not None:
                self.mark(axes, "reference", run.time, curve.reference, drawstyle="steps-post")
            if any(signal.name == name for signal in run.description.inputs):
                fell_back = np.isin(run.source, ["plan", "hold"])
                self.mark(axes, "fallback", run.time[fell_back], curve.values[fell_back], zorder=4)
            self.predictions(axes, i, name)
            limits += [(run.time, limit) for limit in curve.limits]
        self.limits(axes, limits)

    def predictions(self, axes: Axes, i: int, name: str) -> None:
        run = self.runs[i]
        described = run.description
        if name not in [
            signal.name for signal in described.state_signals + described.outputs + described.inputs
        ]:
            return
        colour = {"color": self.colours[i], "alpha": 0.5} if len(self.runs) > 1 else {}
        for step, plan in self.plans[i]:
            now = step * described.period if step >= 0 else run.time[step]
            values = plan[name]
            if len(values) == len(plan.time):
                self.mark(axes, "prediction", now + plan.time, values, **colour)
            else:
                # An input is drawn when it is sent, which is a delay before it acts.
                times = now + plan.time - plan.time[0]
                self.mark(
                    axes, "prediction", times, np.append(values, values[-1]), drawstyle="steps-post", **colour
                )

    def limits(self, axes: Axes, limits: Sequence[tuple[Array, Array]]) -> None:
        """One that is further off than twice the signal's own range would only flatten it."""
        low, high = axes.get_ylim()
        reach = 2 * (high - low)
        for times, limit in limits:
            is_near = (low - reach < limit) & (limit < high + reach)
            self.mark(axes, "limit", times, np.where(is_near, limit, np.nan), drawstyle="steps-post")

    def timing(self, axes: Axes) -> None:
        for i, run in enumerate(self.runs):
            microseconds = np.where(run.turnaround > 0, 1e6 * run.turnaround, np.nan)
            self.course(axes, i, microseconds, linewidth=1.0)
            period = np.full(len(run), 1e6 * run.description.period)
            if (microseconds > period / 100).any():
                self.mark(axes, "period", run.time, period)
        axes.set_ylabel("step time (µs)")
        if any((run.turnaround > 0).any() for run in self.runs):
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    """They run down each column in turn."""
    columns = 1 if count <= _MOST_IN_ONE_COLUMN else 2 if count <= _MOST_IN_TWO_COLUMNS else 3
    rows = math.ceil(count / columns)
    width = _LONE_COLUMN_WIDTH if columns == 1 else _COLUMN_WIDTH * columns
    figure = plt.figure(
        FigureClass=_Figure, figsize=(width, _PANEL_HEIGHT * rows + 0.5), layout="constrained"
    )
    grid = figure.add_gridspec(rows, columns)
    panels: list[Axes] = []
    for i in range(count):
        row = i % rows
        # The last takes the room that is left.
        place = grid[row : rows if i == count - 1 else row + 1, i // rows]
        axes = figure.add_subplot(place, sharex=panels[0] if panels else None)
        axes.grid(alpha=0.3)
        axes.margins(x=0.01)
        if row == rows - 1 or i == count - 1:
            axes.set_xlabel("time (s)")
        else:
            axes.tick_params(labelbottom=False)
        panels.append(axes)
    return figure, panels


def _legend(figure: Figure, labels: Sequence[str], styles: set[str]) -> None:
    colours = zip(labels, _colours(len(labels)), strict=True)
    entries = [(label, Line2D([], [], color=colour)) for label, colour in colours]
    for name, style in _STYLES.items():
        if name in styles:
            handle = Line2D([], [], **style)
            handle.set_markevery(None)
            entries.append((name, handle))
    if entries:
        handles = [handle for _, handle in entries]
        widest = _HANDLE_WIDTH + _LETTER_WIDTH * max(len(label) for label, _ in entries)
        columns = max(1, int(figure.get_figwidth() / widest))
        figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * math.ceil(len(entries) / columns))
        legend = figure.legend(
            handles, ["run"] * len(entries), loc="outside upper center", ncols=columns, frameon=False
        )
        # Set afterwards, since Matplotlib would drop a label that starts with an underscore.
        for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=label, parse_math=False)


def draw(
    labelled: Sequence[tuple[str, History]],
    names: Sequence[str] | None,
    timing: bool,
    predictions: Sequence[int],
) -> Figure:
    runs = [run for _, run in labelled]
    curves = [_curves(run) for run in runs]
    signals = _choose(runs, curves, names)
    drawing = _Drawing(runs, curves, np.atleast_1d(predictions).tolist())
    figure, panels = _panels(len(signals) + flag("timing", timing))
    for signal, axes in zip(signals, panels, strict=False):
        drawing.signal(axes, signal.name)
        axes.set_ylabel(f"{signal.name} ({signal.unit})" if signal.unit else signal.name, parse_math=False)
    if timing:
        drawing.timing(panels[-1])
    figure.align_ylabels()
    _legend(figure, [label for label, _ in labelled] if len(runs) > 1 else [], drawing.used)
    return figure
