"""From the systems of python-control and SciPy to the fields of a controller."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Names, array, signals
from ._errors import InvalidError
from ._transfer import Transfer

Fields = dict[str, Any]
# A numerator and a denominator for each output and input.
Polynomials = list[list[tuple[ArrayLike, ArrayLike]]]


def fields_of(system: Any, period: float | None, dead_time: ArrayLike | None, given: Fields) -> Fields:
    """The model and its period, under what the user has `given`."""
    has_states = hasattr(system, "A")
    if not (has_states or hasattr(system, "den") or hasattr(system, "gain")):
        raise InvalidError(f"{type(system).__name__} is not a linear system")
    if has_states and dead_time is not None:
        raise InvalidError("dead_time needs a transfer function: with states, give delay in periods")
    timing = {"period": _period(system, period), "continuous": not system.dt}

    if given.get("continuous") not in (None, timing["continuous"]):
        raise InvalidError(f"continuous is {given['continuous']}, which the system is not")

    has_disturbance_inputs = given.get("disturbances") and not given.keys() & {"E", "F"}
    has_disturbance_entries = has_disturbance_inputs and not has_states
    states = _state_space(system) if dead_time is None and not has_disturbance_entries else None
    if states is None:
        return _transfer_fields(system, 0 if dead_time is None else dead_time, given) | given | timing
    # A server of release 0.1 knows no D.
    own = {"A": states.A, "B": states.B, "C": states.C, "D": states.D if np.any(states.D) else None}
    for kind in ("state", "input", "output"):
        own[f"{kind}s"] = getattr(states, f"{kind}_labels", ())
    if has_disturbance_inputs:
        own |= _split_disturbances(states, len(_names(given["disturbances"])))
    return own | given | timing


def _split_disturbances(system: Any, count: int) -> Fields:
    """The system's last inputs."""
    first = np.shape(system.B)[1] - count
    if first < 1:
        raise InvalidError(f"disturbances: {count} are named, which leaves the system no input")
    direct = system.D[:, :first]
    return {
        "B": system.B[:, :first],
        "D": direct if np.any(direct) else None,
        "E": system.B[:, first:],
        "F": system.D[:, first:],
        "inputs": getattr(system, "input_labels", ())[:first],
    }


def _period(system: Any, given: float | None) -> float:
    own = None if isinstance(system.dt, bool) else system.dt or None
    if own is not None and given is not None and not math.isclose(given, own):
        raise InvalidError(f"period is {given}, but the system is sampled at {own}")
    period = given or own
    if period is None:
        raise InvalidError("period is needed, since the system has none of its own")
    return period


def _state_space(system: Any) -> Any:
    """None if the system has no states, or if its library cannot find them."""
    if hasattr(system, "A"):
        return system if np.size(system.A) else None
    if all(np.size(below) == 1 for row in _polynomials(system) for _, below in row):
        return None
    try:
        return system.to_ss()
    except (NotImplementedError, ValueError):
        return None


def _polynomials(system: Any) -> Polynomials:
    if hasattr(system, "A") and not np.size(system.A):
        return [[([gain], [1]) for gain in row] for row in system.D]
    if hasattr(system, "ninputs"):
        return [list(zip(*rows, strict=True)) for rows in zip(system.num, system.den, strict=True)]
    system = system.to_tf()
    return [[(numerator, system.den)] for numerator in np.atleast_2d(system.num)]


def _names(given: Names) -> list[str]:
    return [signal["name"] for signal in signals(given)]


def _delays(dead_time: ArrayLike, shape: tuple[int, int]) -> Array:
    delays = array("dead_time", dead_time)
    if delays.size == 1:
        return np.full(shape, delays.item())
    if delays.shape == (max(shape),) and min(shape) == 1:
        return delays.reshape(shape)
    if delays.shape != shape:
        raise InvalidError(f"dead_time has shape {delays.shape}, expected one number or {shape}")
    return delays


def _transfer_fields(system: Any, dead_time: ArrayLike, given: Fields) -> Fields:
    """The system's last inputs are the measured disturbances, if any are named."""
    rows = _polynomials(system)
    shape = (len(rows), len(rows[0]))
    disturbances = _names(given.get("disturbances", ()))
    own_inputs = getattr(system, "input_labels", [f"u{j + 1}" for j in range(shape[1])])
    own_outputs = getattr(system, "output_labels", [f"y{i + 1}" for i in range(shape[0])])
    inputs = _names(given.get("inputs", own_inputs[: shape[1] - len(disturbances)]))
    outputs = _names(given.get("outputs", own_outputs))
    sources = inputs + disturbances
    if (len(outputs), len(sources)) != shape:
        named = f"{len(outputs)} outputs and {len(sources)} inputs and disturbances are named"
        raise InvalidError(f"the system is {shape[0]}×{shape[1]}, but {named}")

    delays = _delays(dead_time, shape)
    entries = []
    for i, row in enumerate(rows):
        for j, (numerator, denominator) in enumerate(row):
            entries.append(Transfer(sources[j], outputs[i], numerator, denominator, delays[i, j]))
    return {"inputs": inputs, "outputs": outputs, "transfer": entries}
