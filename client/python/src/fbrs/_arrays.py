"""From what users pass to plain lists."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InvalidError

Array = NDArray[np.float64]
T = TypeVar("T")
Rows = list[list[float]]
Names = Sequence[str | tuple[str, str]]

# A controller refuses numbers from this size on, such as a sensor's fault value.
HUGE = 1e18
# Of a sparse matrix that is written out. No controller has a larger one.
_MOST_ENTRIES = 10**6


def array(name: str, value: ArrayLike | None) -> Array:
    """An array of real numbers. A masked entry is NaN, since the number beneath it is no data."""
    if value is None:
        raise InvalidError(f"{name} must hold real numbers, not None")
    try:
        given = np.asarray(value)
    except ValueError as error:
        raise InvalidError(f"{name} is not a rectangular array") from error
    if given.dtype.kind not in "fiub":
        raise InvalidError(f"{name} must hold real numbers, not {given.dtype}")
    numbers = given.astype(np.float64, copy=False)
    if _has_mask(value):
        return np.where(cast(Any, value).mask, np.nan, numbers)
    if numbers.ndim > 1 and isinstance(value, list | tuple) and any(map(_has_mask, value)):
        return np.array([array(name, row) for row in value])
    return numbers


def _has_mask(value: object) -> bool:
    """Without numpy.ma, whose import would make a first step late."""
    return isinstance(value, np.ndarray) and hasattr(value, "mask")


def usable(name: str, values: Array) -> Array:
    """Refuses NaN, and what is too large for a controller."""
    is_bad = ~(np.abs(values) < HUGE)
    if is_bad.any():
        place = "".join(f"[{i}]" for i in np.argwhere(is_bad)[0])
        raise InvalidError(f"{name}{place} is {values[is_bad][0]}, expected a finite number below {HUGE:g}")
    return values


def whole(name: str, value: object, least: int, most: int) -> int:
    """Takes 100.0 for 100, as division gives it."""
    number = array(name, cast(ArrayLike, value))
    if isinstance(value, bool) or number.shape or not least <= number <= most or number != np.floor(number):
        raise InvalidError(f"{name} is {value!r}, expected a whole number from {least} to {most}")
    return int(cast(int, value))


def positive(name: str, value: object) -> float:
    number = array(name, cast(ArrayLike, value))
    if number.shape or not 0 < number < np.inf:
        raise InvalidError(f"{name} is {value!r}, expected a finite number above 0")
    return float(number)


def vector(name: str, value: ArrayLike | None, size: int | None = None) -> list[float]:
    """A number, a flat array, or a single row or column. None is empty, unless a size is asked for."""
    if value is None and size is None:
        return []
    given = array(name, value)
    if given.squeeze().ndim > 1 or (size is not None and given.size != size):
        raise InvalidError(f"{name} has shape {given.shape}, expected ({'n' if size is None else size},)")
    flat: list[float] = given.ravel().tolist()
    return flat


def series(name: str, value: ArrayLike, width: int) -> list[float]:
    """One value of a signal, or a row for each period of its preview."""
    given = array(name, value)
    is_preview = (given.ndim == 2 and given.shape[1] == width) or (given.ndim == 1 and width == 1)
    if is_preview and given.size:
        return vector(name, given.ravel())
    if given.size != width or given.squeeze().ndim > 1:
        raise InvalidError(f"{name} has shape {given.shape}, expected ({width},) or (periods, {width})")
    return vector(name, given)


def _dense(name: str, value: Any) -> ArrayLike:
    if not hasattr(value, "toarray"):
        return cast(ArrayLike, value)
    if math.prod(value.shape) > _MOST_ENTRIES:
        raise InvalidError(f"{name} has shape {value.shape}, expected at most {_MOST_ENTRIES} entries")
    return cast(ArrayLike, value.toarray())


def matrix(name: str, value: ArrayLike) -> Rows:
    """A matrix, which may be sparse. A flat array is refused, since it could be a row or a column."""
    given = array(name, _dense(name, value))
    if given.size == 1:
        given = given.reshape(1, 1)
    if given.ndim != 2:
        raise InvalidError(f"{name} has shape {given.shape}, expected a matrix with two dimensions")
    rows: Rows = given.tolist()
    return rows


def weight(name: str, value: ArrayLike) -> Rows:
    """A full matrix, or its diagonal."""
    given = array(name, _dense(name, value))
    return matrix(name, np.diag(given) if given.ndim == 1 else given)


def signals(names: Names, argument: str = "signals") -> list[dict[str, str]]:
    """Names, each with its unit or without. One name needs no list."""
    if isinstance(names, str) and names:
        names = [names]
    try:
        pairs = [(name, "") if isinstance(name, str) else name for name in names]
        return [{"name": name, "unit": unit or ""} for name, unit in pairs]
    except (TypeError, ValueError) as error:
        raise InvalidError(f"{argument} must list names, or pairs of a name and a unit") from error


def items(name: str, value: object, kind: type[T]) -> list[T]:
    """A list of one class. None is empty."""
    if value is None:
        return []
    listed = list(value) if isinstance(value, Iterable) else [None]
    if not all(isinstance(item, kind) for item in listed):
        raise InvalidError(f"{name} must be a list of fbrs.{kind.__name__}")
    return cast(list[T], listed)


def entries(name: str, value: object) -> dict[str, Any]:
    """A dictionary by names. None is empty."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InvalidError(f"{name} must be a dictionary by names")
    return dict(value)


def matrices(source: object, owner: str = "") -> dict[str, Rows]:
    """Those of A to F that `source` has."""
    given = {letter: getattr(source, letter) for letter in "ABCDEF"}
    return {letter: matrix(owner + letter, value) for letter, value in given.items() if value is not None}


def indices(name: str, value: Iterable[int] | None) -> list[int]:
    """Whole numbers from 0. None is empty."""
    expected = f"{name} must be a list of indices from 0"
    try:
        given = [] if value is None else list(value)
        # To Python True is 1, so a mask would pass for indices.
        if any(isinstance(index, bool | np.bool_) for index in given):
            raise InvalidError(f"{expected}, not a mask")
        found = [operator.index(index) for index in given]
    except TypeError as error:
        raise InvalidError(expected) from error
    if not all(0 <= index < 2**32 for index in found):
        raise InvalidError(f"{expected}, not {found}")
    return found


def flag(name: str, value: object) -> bool:
    """Any text would count as true, "discrete" too, and so would NaN."""
    if isinstance(value, bool):
        return value
    is_number = isinstance(value, int | float | np.generic | np.ndarray) and np.size(value) == 1
    if value is not None and not (is_number and value in (0, 1)):
        raise InvalidError(f"{name} is {value!r}, expected True or False")
    return bool(value)


def optional_flag(name: str, value: object) -> bool | None:
    return None if value is None else flag(name, value)
