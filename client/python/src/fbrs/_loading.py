"""From the tables of a checked controller file to the fields of a `Controller`."""

import math
from dataclasses import fields
from typing import Any

from ._changes import Tuning
from ._keys import SCENARIO_SIGNALS, Keys, dotted
from ._parts import Estimator, Row, Safety, Slack, Table
from ._transfer import Transfer

Fields = dict[str, Any]

# Keys whose field has their name and takes their value as it is. The tuning's come on top.
_PLAIN = {
    "model": "A B C D E F delay equations parameters integrator substeps steps_per_stage",
    "mpc": "horizon stage_lengths blocks preview terminal_weight stage_cost "
    "sqp_iterations targets formulation",
    "limits": "soft priority slack slack_scale",
    "solver": "method tolerance max_iterations warm_start",
}
# What a row that lacks it has for each of these.
_ROW_DEFAULTS = {"min": -math.inf, "max": math.inf, "price": 0.0}


def fields_from(tables: dict[str, Any], outputs: list[str]) -> Fields:
    """Empties `tables` as it goes. A key that has no field ends up in `other_keys`."""
    tables.pop("format", None)
    found = _whole_tables(tables, outputs)
    keys = dotted(tables)
    plain = ["name", "period"] + [
        f"{table}.{name}" for table, names in _PLAIN.items() for name in names.split()
    ]
    plain += [f"{table}.{field.name}" for table in ("mpc", "limits") for field in fields(Tuning)]
    for key in plain:
        if key in keys:
            found[key.rpartition(".")[2]] = keys.pop(key)
    found |= _model(keys) | _signals(keys) | _rows(keys)
    return found | {"other_keys": keys or None}


def _whole_tables(tables: dict[str, Any], outputs: list[str]) -> Fields:
    found: Fields = {name: tables.pop(name, None) for name in ("stages", "requirements")}
    if "estimator" in tables:
        given = tables.pop("estimator")
        if "measured" in given:
            given["measured"] = [_index(output, outputs) for output in given["measured"]]
        found["estimator"] = Estimator(**given)
    if "safety" in tables:
        found["safety"] = Safety(**tables.pop("safety"))
    if "schedule" in tables:
        given = tables.pop("schedule")
        found["schedule"] = {
            name: _pairs(value) if isinstance(value, list) else value for name, value in given.items()
        }
    if "scenario" in tables:
        given = tables.pop("scenario")
        found["scenario"] = {
            name: _pairs(value) if name in SCENARIO_SIGNALS else value for name, value in given.items()
        }
    return found


def _index(output: str | dict[str, int], outputs: list[str]) -> int:
    return output["index"] if isinstance(output, dict) else outputs.index(output)


def _pairs(changes: list[dict[str, Any]]) -> list[tuple[float, list[float]]]:
    return [(change["at"], change["value"]) for change in changes]


def _model(keys: Keys) -> Fields:
    found: Fields = {}
    if "model.time" in keys:
        found["continuous"] = keys.pop("model.time").strip().lower() == "continuous"
    if "model.transfer" in keys:
        found["transfer"] = [Transfer(**entry) for entry in keys.pop("model.transfer")]
    if "model.tables" in keys:
        found["tables"] = {name: Table(**table) for name, table in keys.pop("model.tables").items()}
    return found


def _signals(keys: Keys) -> Fields:
    found: Fields = {}
    for kind in ("state", "input", "output", "disturbance"):
        found[f"operating_{kind}"] = keys.pop(f"operating_point.{kind}", None)
        if f"signals.{kind}s" in keys:
            found[f"{kind}s"] = [_signal(signal) for signal in keys.pop(f"signals.{kind}s")]
    return found


def _signal(given: str | dict[str, str]) -> str | tuple[str, str]:
    return given if isinstance(given, str) else (given["name"], given.get("unit", ""))


def _rows(keys: Keys) -> Fields:
    found: Fields = {}
    if "limits.slacks" in keys:
        found["slacks"] = [Slack(**slack) for slack in keys.pop("limits.slacks")]
    if rows := keys.pop("limits.rows", None):
        for name, default in _ROW_DEFAULTS.items():
            if any(name in row for row in rows):
                found[f"row_{name}"] = [row.pop(name, default) for row in rows]
        found["rows"] = [Row(**row) for row in rows]
    return found
