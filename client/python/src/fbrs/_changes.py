"""What may change while a loop runs."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Rows, array, flag, vector, weight
from ._description import Description
from ._errors import InvalidError


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Weights, limits, prices and the parameters of equations. In a change, what is left out stays.

    A weight may be given by its diagonal.
    """

    output_weight: ArrayLike | None = None
    input_weight: ArrayLike | None = None
    move_weight: ArrayLike | None = None
    input_min: ArrayLike | None = None
    input_max: ArrayLike | None = None
    move_min: ArrayLike | None = None
    move_max: ArrayLike | None = None
    output_min: ArrayLike | None = None
    output_max: ArrayLike | None = None
    row_min: ArrayLike | None = None
    row_max: ArrayLike | None = None
    output_price: ArrayLike | None = None
    row_price: ArrayLike | None = None
    terminal_min: ArrayLike | None = None
    terminal_max: ArrayLike | None = None
    input_cost: ArrayLike | None = None
    output_cost: ArrayLike | None = None
    parameters: Mapping[str, float] | None = None

    def _tuning(self) -> dict[str, Rows | list[float]]:
        """The weights and limits that are given, under the keys of a controller file."""
        keys: dict[str, Rows | list[float]] = {}
        for field in fields(Tuning):
            value = getattr(self, field.name)
            if field.name == "parameters":
                continue
            if value is not None and field.name.endswith("weight"):
                keys[f"mpc.{field.name}"] = weight(field.name, value)
            elif numbers := vector(field.name, value):
                table = "mpc" if field.name.endswith("cost") else "limits"
                keys[f"{table}.{field.name}"] = numbers
        return keys

    def _matrices(self) -> dict[str, Any]:
        """The same and the parameters, each as a matrix. A list is one row."""
        keys = {key: value if key.endswith("weight") else [value] for key, value in self._tuning().items()}
        return keys | {f"model.parameters.{name}": [[value]] for name, value in self._parameters().items()}

    def _parameters(self) -> dict[str, float]:
        given = {} if self.parameters is None else self.parameters
        if not isinstance(given, Mapping):
            raise InvalidError("parameters must map each name to a number")
        return {str(name): vector(f"the parameter {name!r}", value, 1)[0] for name, value in given.items()}


@dataclass(frozen=True)
class Model:
    """New dynamics x⁺ = Ax + Bu + offset, or dx/dt if `continuous`, in the signals' own values.

    Each part serves the whole horizon, or has a first axis with one entry for each stage.
    """

    A: ArrayLike
    B: ArrayLike
    offset: ArrayLike | None = None
    _: KW_ONLY
    continuous: bool

    def _parts(self, description: Description) -> dict[str, Any]:
        def part(name: str, value: ArrayLike | None, shape: tuple[int, ...]) -> list[float]:
            if value is None:
                return []
            given = array(name, value)
            staged = (description.horizon, *shape)
            if given.shape not in (shape, staged):
                raise InvalidError(
                    f"the model's {name} has shape {given.shape}, expected {shape} or {staged}"
                )
            return vector(name, given.ravel())

        states = description.states
        return {
            "a": part("A", self.A, (states, states)),
            "b": part("B", self.B, (states, len(description.inputs))),
            "offset": part("offset", self.offset, (states,)),
            "continuous": flag("continuous", self.continuous),
        }
