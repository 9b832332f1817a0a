"""From the fields of a `Controller` to the keys of its file. `_loading` goes the other way."""

import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from ._arrays import array, entries, flag, items, matrices, optional_flag, signals, vector, weight
from ._errors import InvalidError
from ._keys import SCENARIO_SIGNALS, Keys, change_list, only_given, requirement_keys
from ._parts import Estimator, Row, Safety, Slack, Table
from ._transfer import Transfer

# That class imports this module.
Controller = Any

_STATE_EQUATION = re.compile(r"^[ \t]*(?:der|next)[ \t]*\([ \t]*(\w+)", re.MULTILINE)


def keys_from(given: Controller) -> Keys:
    keys = _plain_keys(given) | _model_keys(given) | _schedule(given.schedule) | _scenario(given.scenario)
    keys |= requirement_keys(given.requirements)
    for name, rows in entries("stages", given.stages).items():
        keys[f"stages.{name}"] = np.atleast_1d(array(f"stages.{name}", rows))
    for kind in ("state", "input", "output", "disturbance"):
        names = getattr(given, f"{kind}s")
        # As in `states="xv"`, which names two states.
        if isinstance(names, str) and len(names) == _count_in_matrices(kind, keys):
            names = list(names)
        keys[f"signals.{kind}s"] = signals(names, f"{kind}s")
        keys[f"operating_point.{kind}"] = vector(f"operating_{kind}", getattr(given, f"operating_{kind}"))

    outputs = _output_names(keys)
    keys |= _limit_keys(given, len(outputs)) | given._tuning()
    if given.estimator:
        keys |= _part("estimator", given.estimator, Estimator)._keys(outputs)
    if given.safety:
        keys |= _part("safety", given.safety, Safety)._keys()
    others = entries("other_keys", given.other_keys)
    if not any(key.startswith("limits.row") for key in others):
        _move_limits_into_rows(keys)
    return only_given(keys | others)


def _count_in_matrices(kind: str, keys: Keys) -> int:
    """0 if the model has none."""
    if kind == "state":
        return len(keys.get("model.A", []))
    if kind == "output":
        return len(keys.get("model.C") or keys.get("model.A", []))
    rows = keys.get("model.B") if kind == "input" else keys.get("model.E") or keys.get("model.F")
    return len(rows[0]) if rows else 0


def _part(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise InvalidError(f"{name} is of type {type(value).__name__}, expected an fbrs.{kind.__name__}")
    return value


def _plain_keys(given: Controller) -> Keys:
    terminal_weight = given.terminal_weight
    if terminal_weight is not None and not isinstance(terminal_weight, str):
        terminal_weight = weight("terminal_weight", terminal_weight)
    return {
        "name": given.name or None,
        "period": given.period,
        "model.delay": given.delay,
        "mpc.horizon": given.horizon,
        "mpc.blocks": given.blocks,
        "mpc.preview": flag("preview", given.preview) or None,
        "mpc.stage_lengths": given.stage_lengths,
        "mpc.terminal_weight": terminal_weight,
        "mpc.stage_cost": given.stage_cost,
        "mpc.sqp_iterations": given.sqp_iterations,
        "mpc.targets": optional_flag("targets", given.targets),
        "mpc.formulation": given.formulation,
        "solver.method": given.method,
        "solver.tolerance": given.tolerance,
        "solver.max_iterations": given.max_iterations,
        "solver.warm_start": optional_flag("warm_start", given.warm_start),
    }


def _model_keys(given: Controller) -> Keys:
    tables = entries("tables", given.tables).items()
    keys: Keys = {
        "model.transfer": [entry._keys() for entry in items("transfer", given.transfer, Transfer)],
        "model.equations": given.equations,
        "model.parameters": given._parameters() or None,
        "model.tables": {name: _part(f"tables.{name}", table, Table)._keys() for name, table in tables}
        or None,
        "model.integrator": given.integrator,
        "model.substeps": given.substeps,
        "model.steps_per_stage": given.steps_per_stage,
    }
    if given.continuous is not None:
        keys["model.time"] = "continuous" if flag("continuous", given.continuous) else "discrete"
    return keys | {f"model.{letter}": rows for letter, rows in matrices(given).items()}


def _limit_keys(given: Controller, outputs: int) -> Keys:
    soft = [side is None or flag("soft", side) for side in _for_each_output("soft", given.soft, outputs)]
    priority = _for_each_output("priority", given.priority, outputs)
    if not isinstance(given.slack, Iterable):
        raise InvalidError("slack must list a slack's name, or None, for each output")
    return {
        "limits.soft": None if all(soft) else soft,
        "limits.priority": vector("priority", priority) if any(priority) else None,
        "limits.rows": [row._keys() for row in items("rows", given.rows, Row)],
        "limits.slacks": [asdict(slack) for slack in items("slacks", given.slacks, Slack)],
        "limits.slack": [name or "" for name in given.slack],
        "limits.slack_scale": vector("slack_scale", given.slack_scale),
    }


def _output_names(keys: Keys) -> list[str]:
    """With the defaults that the reader will give them."""
    if keys["model.transfer"]:
        named = [signal["name"] for signal in keys["signals.outputs"]]
        return named or list(dict.fromkeys(entry["output"] for entry in keys["model.transfer"]))
    if not keys["model.equations"]:
        count = _count_in_matrices("output", keys)
        named = [signal["name"] for signal in keys["signals.outputs"]]
        return named if len(named) == count else [f"y{i + 1}" for i in range(count)]
    named = [signal["name"] for signal in keys["signals.outputs"] or keys["signals.states"]]
    return named or _STATE_EQUATION.findall(str(keys["model.equations"]))


def _schedule(given: object) -> Keys:
    keys: Keys = {}
    for name, changes in entries("schedule", given).items():
        key = f"schedule.{name}"
        keys[key] = change_list(key, changes) if isinstance(changes, Iterable) else changes
    return keys


def _scenario(given: object) -> Keys:
    keys: Keys = {}
    for name, value in entries("scenario", given).items():
        key = f"scenario.{name}"
        keys[key] = change_list(key, value) if name in SCENARIO_SIGNALS else value
    return keys


def _for_each_output(name: str, value: Any, outputs: int) -> list[Any]:
    return [value] * outputs if np.ndim(value) == 0 else vector(name, value, outputs)


def _move_limits_into_rows(keys: Keys) -> None:
    """Servers of release 0.1 know only this form. A list of the wrong length stays, to be refused."""
    rows = keys.get("limits.rows", [])
    for side in ("min", "max"):
        if rows and len(keys.get(f"limits.row_{side}", [])) == len(rows):
            for row, limit in zip(rows, keys.pop(f"limits.row_{side}"), strict=True):
                row[side] = limit
