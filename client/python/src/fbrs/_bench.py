"""Pairs a controller with its plant and its scenario."""

import math
import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array
from ._controller import Controller
from ._description import Description, names_of
from ._errors import InvalidError
from ._keys import Keys, dotted
from ._link import FilePath
from ._plants import FunctionPlant, Plant
from ._request import request

# A built-in plant's name, or the keys of a file.
Test = str | Keys


def test_of(given: FilePath | Controller, requested: str | bytes | Keys) -> Test:
    if isinstance(requested, str):
        requested = _native.built_in_file(requested) or requested
    if isinstance(requested, bytes):
        requested = _native.parse_controller(requested, str(given))["tables"]
    return requested if isinstance(requested, str) else dotted(requested)


def _without(keys: Keys, prefix: str) -> Keys:
    return {key: value for key, value in keys.items() if not f"{key}.".startswith(f"{prefix}.")}


def with_key(test: Test, argument: str, key: str, value: object) -> Keys:
    if isinstance(test, str):
        raise InvalidError(f"{argument}: the scenario of the built-in controller {test!r} does not take this")
    return _without(test, key) | {key: value}


def starting_input(test: Keys, given: Array | None, inputs: int) -> list[float]:
    own = test.get("scenario.initial_input") or test.get("operating_point.input") or [0.0] * inputs
    values: list[float] = list(own) if given is None else np.where(np.isnan(given), own, given).tolist()
    return values


def is_fmu(plant: object) -> bool:
    return isinstance(plant, str | os.PathLike) and str(os.fspath(plant)).lower().endswith(".fmu")


def warn_of_fit(notes: list[str]) -> None:
    """For what an FMU does not follow of its scenario."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


def set_plant(bench: _native.Bench, test: Test, plant: Any, description: Description) -> None:
    """Any `plant` takes the place of the file's own `[scenario.plant]`."""
    if plant is None:
        bench.set_plant(test, None, None)
        return
    if is_fmu(plant):
        warn_of_fit(bench.set_fmu(test, os.fspath(plant)))
        return
    # A system of python-control can be called too.
    if hasattr(plant, "dt") and any(hasattr(plant, part) for part in ("A", "den", "gain")):
        plant = _of_linear_system(plant, description)
    elif hasattr(plant, "dt") and hasattr(plant, "dynamics"):
        plant = _of_nonlinear_system(plant, description)
    elif callable(plant):
        plant = FunctionPlant(plant)

    if isinstance(plant, Plant | FunctionPlant):
        functions = _functions(plant, test, description) if isinstance(plant, FunctionPlant) else None
        bench.set_plant(with_key(test, "plant", "scenario.plant", plant._keys()), None, functions)
    elif isinstance(plant, Controller | str | os.PathLike):
        bench.set_plant(test, _model(plant, test, description), None)
    else:
        expected = "an fbrs.Plant, a function, a linear system, or a controller or its file"
        raise InvalidError(f"plant is of type {type(plant).__name__}, expected {expected}")


def _functions(plant: FunctionPlant, test: Test, description: Description) -> dict[str, Any]:
    entries = [] if isinstance(test, str) else test.get("model.transfer", [])
    if plant.delay is None and any(entry.get("delay") for entry in entries):
        raise InvalidError("plant: a function has none of a transfer matrix's dead times, so give it a delay")
    return plant._functions(description.period)


def _of_linear_system(system: Any, description: Description) -> Controller:
    """Its last inputs are the measured disturbances."""
    disturbances = names_of(description.disturbances)
    if disturbances and hasattr(system, "input_labels"):
        disturbances = system.input_labels[len(description.inputs) :] or disturbances
    # A transfer function then keeps its states hidden. Those of a realisation would pass for the model's.
    dead_time = None if hasattr(system, "A") else 0
    try:
        return Controller.from_system(
            system, horizon=1, period=description.period, dead_time=dead_time, disturbances=disturbances
        )
    except InvalidError as error:
        raise InvalidError(f"plant: {error}") from error


def _of_nonlinear_system(system: Any, description: Description) -> FunctionPlant:
    """One of python-control, whose signals go in order."""
    inputs = len(description.inputs) + len(description.disturbances)
    if system.ninputs != inputs:
        raise InvalidError(f"plant has {system.ninputs} inputs, expected {inputs} with the disturbances")
    if system.dt and system.dt is not True and not math.isclose(system.dt, description.period):
        raise InvalidError(f"plant: its period is {system.dt}, expected {description.period}")

    def dynamics(t: float, x: Array, u: Array, d: Array) -> Any:
        return system.dynamics(t, x, np.concatenate([u, d]))

    def outputs(t: float, x: Array, u: Array, d: Array) -> Any:
        return system.output(t, x, np.concatenate([u, d]))

    plant = FunctionPlant(dynamics) if system.dt else FunctionPlant(rates=dynamics)
    # Without outputs of its own it has the model's, and so the model's states.
    return plant if system.outfcn is None else replace(plant, outputs=outputs, states=system.state_labels)


def _model(plant: FilePath | Controller, test: Test, description: Description) -> Test:
    """Another controller's model, with the test's first input in its delay."""
    model = test_of(plant, request(plant))
    if isinstance(model, str):
        return model
    model = _without(model, "scenario")
    if isinstance(test, str):
        return model
    start = starting_input(test, None, len(description.inputs))
    by_name = {signal.name: value for signal, value in zip(description.inputs, start, strict=True)}
    names = [
        signal if isinstance(signal, str) else signal["name"] for signal in model.get("signals.inputs", [])
    ]
    if sorted(names) == sorted(by_name):
        start = [by_name[name] for name in names]
    # A plant with other inputs is refused for that, and not for this key.
    if len(names or model.get("model.B", [start])[0]) == len(start):
        model["scenario.initial_input"] = start
    return model
