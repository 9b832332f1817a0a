"""A controller as a notebook shows it."""

from collections.abc import Callable

import numpy as np

from ._description import Description, description_from, names_of
from ._errors import Error
from ._file import set_up
from ._html import code, paragraph, section, table
from ._keys import Keys


def controller_html(file_keys: Callable[[], Keys]) -> str:
    """It sets the controller up, so that a mistake shows where it was made."""
    try:
        keys = file_keys()
        loop = set_up(keys)
    except Error as error:
        return section("This controller does not open", code(str(error)))
    described = description_from(loop.state()["description"])
    parameters = ", ".join(f"{name} = {value:g}" for name, value in keys.get("model.parameters", {}).items())
    return section(
        _title(keys, described),
        paragraph(_outline(keys, described)),
        code(keys.get("model.equations", "")),
        paragraph(parameters) if parameters else "",
        _outputs(keys, described),
        _inputs(keys, described),
    )


def _title(keys: Keys, described: Description) -> str:
    kind = "Nonlinear MPC" if "model.equations" in keys else "Linear MPC"
    return f"{described.name}: {kind}" if "name" in keys else kind


def _outline(keys: Keys, described: Description) -> str:
    periods = sum(keys.get("mpc.stage_lengths", [described.horizon]))
    text = f"A step every {described.period:g} s looks {periods * described.period:g} s ahead, "
    text += f"in {described.horizon} stages. It measures {', '.join(names_of(described.measurements))}."
    if described.disturbances:
        text += f" Its measured disturbances are {', '.join(names_of(described.disturbances))}."
    if "mpc.stage_cost" in keys:
        text += f" Each stage also costs {keys['mpc.stage_cost']}."
    return text


def _weight(keys: Keys, name: str, i: int) -> float | None:
    """The entry on the diagonal."""
    given = np.array(keys.get(f"mpc.{name}_weight", []), dtype=float)
    diagonal = np.diag(given) if given.ndim == 2 else given
    return float(diagonal[i]) if i < diagonal.size else None


def _outputs(keys: Keys, described: Description) -> str:
    rows = []
    for i, signal in enumerate(described.outputs):
        rows.append([*signal, _weight(keys, "output", i), described.output_min[i], described.output_max[i]])
    return table(["output", "unit", "weight", "min", "max"], rows)


def _inputs(keys: Keys, described: Description) -> str:
    rows = []
    for i, signal in enumerate(described.inputs):
        weights = [_weight(keys, "input", i), _weight(keys, "move", i)]
        limits = [
            described.input_min[i],
            described.input_max[i],
            described.move_min[i],
            described.move_max[i],
        ]
        safe = None if described.safe_input is None else described.safe_input[i]
        rows.append([*signal, *weights, *limits, safe])
    return table(
        ["input", "unit", "weight", "move weight", "min", "max", "move min", "move max", "safe"], rows
    )
