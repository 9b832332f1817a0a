"""Reading and writing a controller's file."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._errors import InvalidError, without_lines
from ._keys import Keys, dotted
from ._link import FilePath

DEFAULT_NAME = "python"
# A file leaves these out. Without a name, it is served under its own.
_DEFAULTS: Keys = {
    "format": 1,
    "name": DEFAULT_NAME,
    "model.delay": 0,
    "mpc.terminal_weight": "none",
    "mpc.formulation": "auto",
}


class Source(NamedTuple):
    """The text that a controller was loaded from, and the keys that it had then."""

    text: str
    keys: Keys


def checked_path(name: str, path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InvalidError(f"{name} is of type {type(path).__name__}, expected a file's path")
    return Path(path)


def contents(path: FilePath) -> bytes:
    """With the numbers of any matrix files written in."""
    # Opened here too, so that a file which cannot be raises the usual OSError.
    with checked_path("path", path).open("rb"):
        return _native.read_controller(os.fspath(path))


def read(path: FilePath) -> dict[str, Any]:
    return _native.parse_controller(contents(path), os.fspath(path))


def tidy(keys: Keys) -> Keys:
    """The same keys as a person would write them."""
    tidied: Keys = {}
    for key, value in dotted(keys).items():
        if key in _DEFAULTS and value == _DEFAULTS[key]:
            continue
        if key.startswith("mpc.") and key.endswith("weight"):
            value = _diagonal_if_enough(value)
        if key.startswith("signals.") and isinstance(value, list):
            value = [_bare_name_if_enough(signal) for signal in value]
        tidied[key] = value
    return tidied


def _diagonal_if_enough(weight: Any) -> Any:
    is_square = isinstance(weight, list) and all(np.shape(row) == (len(weight),) for row in weight)
    if is_square and np.array_equal(weight, np.diag(np.diag(weight))):
        return np.diag(weight).tolist()
    return weight


def _bare_name_if_enough(signal: Any) -> Any:
    return signal.get("name", signal) if isinstance(signal, dict) and not signal.get("unit") else signal


def set_up(controller: bytes | Keys) -> _native.Loop:
    """With its own solver, to see that it opens."""
    with without_lines():
        return _native.Loop.local(controller, {"method": None, "warm_start": None})


def write(path: FilePath, keys: Keys, source: Source | None) -> None:
    target = checked_path("path", path).resolve()
    text = source.text if source and source.keys == keys else _native.write_controller(keys)
    set_up(text.encode()).close()
    # A server that watches the folder must never see half a file.
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(text.encode())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
