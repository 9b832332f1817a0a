"""From the ways to give a simulation's signals to arrays, in which NaN keeps the scenario's own value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, array, usable, vector
from ._errors import InvalidError
from ._keys import Changes, change_list

# One number for each signal, or some of them by name.
Values = ArrayLike | Mapping[str, float]
_Unnamed = ArrayLike | Changes | Callable[[float], ArrayLike]
# Constant, a row for each step, values from times on, or a function of the time. Or any of those by name.
Course = _Unnamed | Mapping[str, _Unnamed]

# A time this near a sample, in periods, has missed it only by rounding. Files have the same rule.
_ROUNDING = 1e-6


def periods_until(seconds: ArrayLike, period: float) -> Array:
    """To the first sample that is not before each time."""
    periods: Array = np.ceil(np.asarray(seconds) / period - _ROUNDING)
    return periods


def _by_name(argument: str, given: Any, names: Sequence[str]) -> dict[int, Any] | None:
    """Each signal's part under its index, if they are given by name. pandas' tables and rows can be."""
    labels = list(given.keys()) if hasattr(given, "keys") else []
    if not any(isinstance(label, str) for label in labels):
        return None
    for label in labels:
        if label not in names:
            raise InvalidError(f"{argument}: there is no {label!r}: expected one of {', '.join(names)}")
    return {names.index(label): given[label] for label in labels}


def _one_value(argument: str, given: ArrayLike, width: int) -> Array:
    return usable(argument, np.array(vector(argument, given, width)))


def values(argument: str, given: Values | None, names: Sequence[str]) -> Array | None:
    if given is None:
        return None
    parts = _by_name(argument, given, names)
    if parts is None:
        return _one_value(argument, cast(ArrayLike, given), len(names))
    found = np.full(len(names), np.nan)
    for i, part in parts.items():
        found[i] = _one_value(f"{argument}[{names[i]!r}]", part, 1)[0]
    return found


def deviations(argument: str, given: Values | None, names: Sequence[str]) -> Array | None:
    """One number serves for all."""
    if given is not None and not names:
        raise InvalidError(f"{argument}: the plant has no such signals")
    is_one_number = isinstance(given, int | float) or getattr(given, "shape", None) == ()
    found = values(argument, cast(ArrayLike, [given] * len(names)) if is_one_number else given, names)
    if found is not None and (found < 0).any():
        raise InvalidError(f"{argument} is {given!r}, expected zero or more")
    return found


def _is_changes(given: Any, width: int) -> bool:
    """Pairs of a time and a value cannot be mistaken for rows: they are ragged, or too wide."""
    if isinstance(given, Mapping):
        return True
    if not isinstance(given, list | tuple) or not given:
        return False
    are_pairs = all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in given)
    return are_pairs and (width == 1 or isinstance(given[0][1], list | tuple | np.ndarray))


def length(argument: str, given: Any, names: Sequence[str]) -> int | None:
    """The steps that a course has rows for, if it is given so."""
    parts = _by_name(argument, given, names)
    if parts is not None:
        lengths = [length(argument, part, names[:1]) for part in parts.values()]
        return min(filter(None, lengths), default=None)
    if given is None or callable(given) or _is_changes(given, len(names)):
        return None
    rows = array(argument, given)
    return len(rows) if rows.ndim and rows.size > len(names) else None


@dataclass(frozen=True)
class Sampling:
    """A run's steps, and the periods beyond them that a preview reaches."""

    period: float
    steps: int
    ahead: int

    def rows(self, argument: str, given: Course | None, names: Sequence[str]) -> Array | None:
        """A row for each step, of which the last is held."""
        if given is None:
            return None
        if not names:
            raise InvalidError(f"{argument}: the controller has no such signals")
        parts = _by_name(argument, given, names)
        if parts is None:
            return self._unnamed(argument, given, len(names))
        columns = {i: self._unnamed(f"{argument}[{names[i]!r}]", part, 1) for i, part in parts.items()}
        rows = np.full((max(map(len, columns.values())), len(names)), np.nan)
        for i, column in columns.items():
            rows[:, i] = column[-1, 0]
            rows[: len(column), i] = column[:, 0]
        return rows

    def _unnamed(self, argument: str, given: Any, width: int) -> Array:
        if callable(given):
            times = (self.period * np.arange(self.steps + self.ahead)).tolist()
            rows = array(argument, [given(time) for time in times])
            if rows[0].size != width or rows[0].squeeze().ndim > 1:
                raise InvalidError(f"{argument} gives shape {rows[0].shape}, expected ({width},)")
            return usable(argument, rows.reshape(-1, width))
        if _is_changes(given, width):
            return self._changes(argument, given, width)
        rows = usable(argument, array(argument, given))
        if hasattr(given, "iloc") and rows.size > width:
            self._check_index(argument, given.index)
        if rows.size == width and rows.squeeze().ndim <= 1:
            return rows.reshape(1, width)
        has_width = rows.shape[1:] == (width,) or (rows.ndim == 1 and width == 1)
        if not has_width or len(rows) < self.steps:
            expected = f"({width},) or ({self.steps}, {width})"
            raise InvalidError(f"{argument} has shape {rows.shape}, expected {expected}")
        return rows.reshape(-1, width)[: self.steps + self.ahead]

    def _check_index(self, argument: str, index: Any) -> None:
        """pandas' rows are taken step by step, so an index must not say otherwise."""
        labels = np.asarray(index)
        if labels.dtype.kind not in "fiu" or not any(
            np.allclose(np.diff(labels), gap, atol=0) for gap in (1, self.period)
        ):
            raise InvalidError(f"{argument} has an index of neither steps nor their times: pass dict(series)")

    def _changes(self, argument: str, given: Any, width: int) -> Array:
        changes = change_list(argument, given)
        times = usable(f"the times of {argument}", array(argument, [change["at"] for change in changes]))
        if (times < 0).any():
            raise InvalidError(f"{argument} has the times {times.tolist()}, expected seconds from 0")
        starts = np.minimum(periods_until(times, self.period), self.steps + self.ahead).astype(int)
        rows = np.full((starts.max(initial=0) + 1, width), np.nan)
        order = np.argsort(times, kind="stable")
        ends = np.append(starts[order][1:], len(rows))
        for i, end in zip(order, ends, strict=False):
            rows[starts[i] : end] = _one_value(f"{argument} at {times[i]:g} s", changes[i]["value"], width)
        return rows
