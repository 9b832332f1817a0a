"""The parts of a controller that have keys of their own."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, cast

from numpy.typing import ArrayLike

from ._arrays import array, flag, indices, vector
from ._errors import InvalidError
from ._keys import Keys, only_given


@dataclass(frozen=True)
class Slack:
    """An amount s ≥ 0 by which the limits that name it give way, at the price linear·s + quadratic·s².

    There is one for each stage, or if `shared` one for the whole horizon.
    """

    name: str
    _: KW_ONLY
    quadratic: float
    linear: float = 0.0
    shared: bool = False


@dataclass(frozen=True)
class Row:
    """The value state'x + input'u, which `row_min` and `row_max` limit."""

    state: ArrayLike | None = None
    input: ArrayLike | None = None
    soft: bool = True
    priority: int = 0
    _: KW_ONLY
    slack: str | None = None
    slack_scale: float | None = None

    def _keys(self) -> Keys:
        keys = {
            "state": vector("a row's state", self.state),
            "input": vector("a row's input", self.input),
            "soft": flag("soft", self.soft),
            "priority": self.priority,
            "slack": self.slack,
            "slack_scale": self.slack_scale,
        }
        return only_given(keys)


@dataclass(frozen=True)
class Table:
    """A lookup table that equations call like a function.

    With two arguments, `breakpoints` is a pair of lists, and `values` has a row for each of the first.
    """

    breakpoints: ArrayLike | tuple[ArrayLike, ArrayLike]
    values: ArrayLike
    _: KW_ONLY
    extrapolate: bool = False

    def _keys(self) -> Keys:
        return {
            "breakpoints": self.breakpoints,
            "values": array("a table's values", self.values),
            "extrapolate": flag("extrapolate", self.extrapolate),
        }


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """A Kalman filter with disturbance states. `measured` names or indexes outputs. Noises are variances."""

    measured: Sequence[int] | Sequence[str] = ()
    measurement_noise: ArrayLike | None = None
    process_noise: ArrayLike | None = None
    disturbance_noise: float | None = None
    disturbances: Literal["input", "output", "none"] = "input"

    def _measured(self, outputs: Sequence[str]) -> list[str]:
        is_list = isinstance(self.measured, list | tuple)
        if is_list and all(isinstance(name, str) for name in self.measured):
            return [str(name) for name in self.measured]
        measured = indices("measured", cast(Sequence[int], self.measured))
        if any(index >= len(outputs) for index in measured):
            raise InvalidError(f"estimator.measured: is {measured}, but there are {len(outputs)} outputs")
        return [outputs[index] for index in measured]

    def _keys(self, outputs: Sequence[str]) -> Keys:
        return {
            "estimator.measured": self._measured(outputs),
            "estimator.measurement_noise": vector("measurement_noise", self.measurement_noise),
            "estimator.process_noise": vector("process_noise", self.process_noise),
            "estimator.disturbance_noise": self.disturbance_noise,
            "estimator.disturbances": self.disturbances,
        }


@dataclass(frozen=True, kw_only=True)
class Safety:
    """Where the inputs go when control is lost, and which measurements are not believed.

    A field means what its key under `[safety]` means.
    """

    input: ArrayLike | None = None
    after: int | None = None
    latch: bool = False
    measurement_min: ArrayLike | None = None
    measurement_max: ArrayLike | None = None
    largest_jump: ArrayLike | None = None
    longest_freeze: ArrayLike | None = None
    longest_missing: ArrayLike | None = None

    def _keys(self) -> Keys:
        keys: Keys = {"safety.after": self.after, "safety.latch": flag("latch", self.latch) or None}
        for name, value in vars(self).items():
            if f"safety.{name}" not in keys:
                keys[f"safety.{name}"] = vector(f"safety.{name}", value)
        return keys
