"""The plants that a simulation can have in place of the controller's own model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import HUGE, Array, Names, array, items, matrices, signals, whole
from ._changes import Tuning
from ._errors import InvalidError
from ._keys import Keys, only_given
from ._transfer import Transfer

Function = Callable[..., ArrayLike]
# Of the time, the state, the input and the measured disturbances.
_Adapted = Callable[[float, Array, Array, Array], ArrayLike]

_MOST_SUBSTEPS = 100_000
# The places of `_Adapted`'s arguments.
_TIME, _STATE, _INPUT, _DISTURBANCE = range(4)
# A parameter with one of these names gets that argument.
_OPTIONAL = {"t": _TIME, "time": _TIME} | dict.fromkeys(["d", "disturbance", "disturbances"], _DISTURBANCE)


@dataclass(frozen=True, kw_only=True)
class Plant:
    """The controller's model with these differences. The fields are the keys of `[scenario.plant]`."""

    parameters: Mapping[str, float] | None = None
    gain: float | None = None
    delay: int | None = None
    equations: str | None = None
    transfer: Sequence[Transfer] = ()
    A: ArrayLike | None = None
    B: ArrayLike | None = None
    C: ArrayLike | None = None
    D: ArrayLike | None = None
    E: ArrayLike | None = None
    F: ArrayLike | None = None

    def _keys(self) -> Keys:
        keys: Keys = {
            "parameters": Tuning(parameters=self.parameters)._parameters() or None,
            "gain": self.gain,
            "delay": self.delay,
            "equations": self.equations,
            "transfer": [entry._keys() for entry in items("the plant's transfer", self.transfer, Transfer)],
        }
        return only_given(keys | matrices(self, "the plant's "))


@dataclass(frozen=True)
class FunctionPlant:
    """A plant of Python functions: `next` gives the state a period later, or else `rates` gives dx/dt.

    Each takes the state and the input, as in `f(x, u)`. It also gets the time and the measured disturbances
    if it has parameters named `t` and `d`. Rates are integrated by RK4, with `substeps` in a period.

    The states, the outputs and the delay are the model's by default. With `states` of its own it needs
    `outputs`, which gives the controller's outputs in their order.
    """

    next: Function | None = None
    _: KW_ONLY
    rates: Function | None = None
    outputs: Function | None = None
    states: Names = ()
    substeps: int = 10
    delay: int | None = None

    def _keys(self) -> Keys:
        return only_given({"delay": self.delay})

    def _functions(self, period: float) -> dict[str, Any]:
        if (self.next is None) == (self.rates is None):
            raise InvalidError("plant: give either next or rates")
        if self.rates is None:
            step = _adapted("next", self.next)
        else:
            substeps = whole("substeps", self.substeps, 1, _MOST_SUBSTEPS)
            step = _integrated(_adapted("rates", self.rates), period, substeps)
        return {
            "next": step,
            "outputs": None if self.outputs is None else _adapted("outputs", self.outputs),
            "states": [
                (signal["name"], signal["unit"]) for signal in signals(self.states, "the plant's states")
            ]
            or None,
        }


def _adapted(name: str, function: Any) -> _Adapted:
    """Gives a function the arguments that it asks for."""
    if not callable(function):
        raise InvalidError(f"plant: {name} is of type {type(function).__name__}, expected a function")
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        parameters = None
    if parameters is None or any(parameter.kind == parameter.VAR_POSITIONAL for parameter in parameters):
        return lambda _t, x, u, _d: function(x, u)

    state_and_input = [_STATE, _INPUT]
    in_order: list[int] = []
    by_name: dict[str, int] = {}
    for i, parameter in enumerate(parameters):
        is_required = parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
        # A default shows that `d` is something else, such as a damping.
        if parameter.name in _OPTIONAL and (
            is_required or parameter.default is None or parameter.name != "d"
        ):
            place = _OPTIONAL[parameter.name]
        elif not is_required:
            continue
        elif state_and_input:
            place = state_and_input.pop(0)
        else:
            raise InvalidError(f"plant: {name} takes {parameter.name!r}, expected (x, u) and at most t and d")
        if len(in_order) == i and parameter.kind != parameter.KEYWORD_ONLY:
            in_order.append(place)
        else:
            by_name[parameter.name] = place
    needs_input = name != "outputs"
    if _STATE in state_and_input or (needs_input and state_and_input):
        raise InvalidError(f"plant: {name} must take the state and the input, as in f(x, u)")
    if in_order == [_STATE, _INPUT] and not by_name:
        return lambda _t, x, u, _d: function(x, u)
    return lambda *given: function(
        *[given[i] for i in in_order], **{key: given[i] for key, i in by_name.items()}
    )


def _integrated(rates: _Adapted, period: float, substeps: int) -> _Adapted:
    h = period / substeps

    def slope(t: float, x: Array, u: Array, d: Array) -> Array:
        # Copies, since a function may write into its arguments or use its result again.
        found = array("the plant's rates", rates(t, x.copy(), u.copy(), d.copy()))
        if found.size != x.size:
            raise InvalidError(f"the plant's rates have shape {found.shape}, expected {x.shape}")
        return found.flatten()

    def step(start: float, x: Array, u: Array, d: Array) -> Array:
        for i in range(substeps):
            t = start + i * h
            k1 = slope(t, x, u, d)
            k2 = slope(t + h / 2, x + h / 2 * k1, u, d)
            k3 = slope(t + h / 2, x + h / 2 * k2, u, d)
            k4 = slope(t + h, x + h * k3, u, d)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            # Going on would only turn a divergence into NaN.
            if np.abs(x).max() >= HUGE:
                break
        return x

    return step
