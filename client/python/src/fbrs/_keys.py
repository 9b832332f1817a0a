"""The keys of a controller file, as plain Python values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import entries, vector
from ._errors import InvalidError

# Values under their dotted keys, such as "mpc.horizon".
Keys = dict[str, Any]
# Values from a time on, in seconds.
Changes = Sequence[tuple[float, ArrayLike]] | Mapping[float, ArrayLike]

# The keys of [scenario] that hold changes.
SCENARIO_SIGNALS = ("reference", "disturbance", "input_disturbance", "output_disturbance")
# The keys of [requirements] that hold one number, and not one for each output.
_OF_A_RUN = ("fallbacks_max", "trips_max", "iterations_max", "step_time_max")
# The keys that hold whole numbers.
_COUNTS = (
    *("horizon", "blocks", "stage_lengths", "delay", "substeps", "steps_per_stage", "sqp_iterations"),
    *("max_iterations", "priority", "after", "steps", "seed"),
)
# Nearly every value is one, and asking an abstract class about each would be slow.
_SCALARS = frozenset([float, int, str, bool, type(None)])
# No key of a controller file nests as deep.
_MOST_NESTING = 8


def _plain(key: str, value: Any, depth: int = 0) -> Any:
    """A value as lists, dictionaries and Python's own scalars."""
    if type(value) in _SCALARS:
        return value
    if depth > _MOST_NESTING:
        raise InvalidError(f"{key} is nested more than {_MOST_NESTING} deep")
    if type(value) in (list, tuple):
        return [_plain(key, item, depth + 1) for item in value]
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(key, entry, depth + 1) for name, entry in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_plain(key, item, depth + 1) for item in value]
    return value


def _whole(value: Any) -> Any:
    """Takes 10.0 for 10, as division and NumPy give it. Anything else stays, for the reader to name."""
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def only_given(keys: Keys) -> Keys:
    """Leaves out what should take its default. A server of an older release knows only the older keys."""
    plain = {key: _plain(key, value) for key, value in keys.items()}
    plain |= {key: _whole(value) for key, value in plain.items() if key.rpartition(".")[2] in _COUNTS}
    return {key: value for key, value in plain.items() if value is not None and value != []}


def change_list(key: str, changes: Any) -> list[dict[str, Any]]:
    """`Changes` as a file has them."""
    if isinstance(changes, Iterator):
        raise InvalidError(f"{key} could be read only once: make it a list")
    try:
        pairs = changes.items() if isinstance(changes, Mapping) else [(at, value) for at, value in changes]
    except (TypeError, ValueError) as error:
        raise InvalidError(f"{key} must have values from times on, as in {{0: [1], 5: [2]}}") from error
    listed = [
        {"at": vector(f"a time of {key}", at, 1)[0], "value": vector(key, value)} for at, value in pairs
    ]
    return sorted(listed, key=lambda change: change["at"]) if isinstance(changes, Mapping) else listed


def requirement_keys(given: object) -> Keys:
    """A lone output's limit needs no list."""
    keys: Keys = {}
    for name, value in entries("requirements", given).items():
        key = f"requirements.{name}"
        keys[key] = value if name in _OF_A_RUN else vector(key, value)
    return keys


def dotted(tables: Mapping[str, Any]) -> Keys:
    """The keys of a file's tables. What nests deeper stays as it is."""
    keys: Keys = {}
    for name, value in tables.items():
        if isinstance(value, Mapping) and "." not in name:
            keys |= {f"{name}.{key}": entry for key, entry in value.items()}
        else:
            keys[name] = value
    return keys
