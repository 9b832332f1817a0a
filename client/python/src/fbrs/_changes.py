"""What may change while a loop runs."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Rows, array, flag, vector, weight
from ._errors import InvalidError
from ._results import Description


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Weights and limits. In a change, what is left out stays. A weight may be given by its diagonal."""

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

    def _tuning(self) -> dict[str, Rows | list[float]]:
        """What is given, under the keys of a controller file."""
        keys: dict[str, Rows | list[float]] = {}
        for field in fields(Tuning):
            value = getattr(self, field.name)
            if value is not None and field.name.endswith("weight"):
                keys[f"mpc.{field.name}"] = weight(field.name, value)
            elif limits := vector(field.name, value):
                keys[f"limits.{field.name}"] = limits
        return keys

    def _matrices(self) -> dict[str, Any]:
        """The same, with each list as a matrix of one row."""
        return {key: value if key.startswith("mpc.") else [value] for key, value in self._tuning().items()}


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
