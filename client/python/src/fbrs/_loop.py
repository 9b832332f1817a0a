"""A loop as the rig sees it."""

import math
import operator
import warnings
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import HUGE, Array, flag, indices, series, vector
from ._changes import Model, Tuning
from ._controller import Controller, Method
from ._description import Description, description_from
from ._errors import InvalidError, RefusalWarning
from ._link import FilePath, Tls, credentials, urls
from ._request import in_the_users_terms, overrides, request
from ._step import Step, step_from

LONGEST_BUDGET = 3600.0


def _seconds(name: str, value: float) -> float:
    if not 0 < value <= LONGEST_BUDGET:
        raise InvalidError(f"{name} is {value}, expected seconds above 0 and up to {LONGEST_BUDGET}")
    return value


def _budget(value: float | None) -> float | None:
    return None if value is None else _seconds("budget", value)


class Loop:
    """An open control loop. Use it as a context manager, from one thread at a time.

    `controller` is a name on the server, a controller file, or a `Controller`. `server` is HOST:PORT,
    https://HOST:PORT or unix:PATH, or several to fail over between. A step waits `budget` seconds for its
    reply, and the server expects a sample every `interval` seconds: both are the period by default. A server
    that stays silent for `patience` seconds while steps are being missed is left for the next. `method` and
    `warm_start` override the controller's own.
    """

    def __init__(
        self,
        controller: FilePath | Controller,
        server: str | Sequence[str] = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: Tls | None = None,
        budget: float | None = None,
        interval: float | None = None,
        patience: float = 0.5,
        open_timeout: float = 10.0,
        plan_length: int | None = None,
        method: Method | None = None,
        warm_start: bool | None = None,
    ) -> None:
        if interval is not None and not 0 <= interval < math.inf:
            raise InvalidError(f"interval is {interval}, expected seconds from 0")
        if plan_length is not None and not 0 <= operator.index(plan_length) < 2**32:
            raise InvalidError(f"plan_length is {plan_length}, expected periods from 0")
        addresses = urls(server, tls)
        settings = {
            "servers": list(addresses),
            "interval": interval,
            "patience": _seconds("patience", patience),
            "open_timeout": _seconds("open_timeout", open_timeout),
            "plan_length": plan_length,
            **credentials(addresses, tls, token),
        }
        budget = _budget(budget)
        with in_the_users_terms(controller):
            native = _native.Loop.remote(request(controller), overrides(method, warm_start), settings)
        self._wrap_native(native, budget, addresses)

    @classmethod
    def local(
        cls,
        controller: FilePath | Controller,
        *,
        budget: float | None = None,
        method: Method | None = None,
        warm_start: bool | None = None,
    ) -> "Loop":
        """A loop with no server, which gives the inputs that a server would.

        `controller` is a built-in controller's name, a controller file, or a `Controller`. A step solves to
        the end, unless it has a `budget`. One that overruns its budget is marked late.
        """
        loop = cls.__new__(cls)
        budget = _budget(budget)
        with in_the_users_terms(controller):
            native = _native.Loop.local(request(controller), overrides(method, warm_start))
        loop._wrap_native(native, budget, {})
        return loop

    def _wrap_native(self, native: _native.Loop, budget: float | None, addresses: dict[str, str]) -> None:
        self._native = native
        self._closer = weakref.finalize(self, native.close)
        self._budget = budget
        self._addresses = addresses
        # What the rig has applied. An exception can keep a step's input from it, unknown to the native loop.
        self._applied = native.initial_input
        state = native.state()
        self._preview_widths: dict[str, int] = dict(state["preview_widths"])
        self._described = state["description"]
        self._description = description_from(self._described)

    @property
    def description(self) -> Description:
        """The controller's signals, and its limits as they are now."""
        described = self._native.state()["description"]
        if described != self._described:
            self._described = described
            self._description = description_from(described)
        return self._description

    @property
    def input(self) -> Array:
        """The input of the last step, or before the first the one to start with."""
        return np.array(self._applied)

    @property
    def server(self) -> str:
        """The server in use, or being tried. It is "local" if there is none."""
        url: str = self._native.state()["server"]
        return self._addresses.get(url, url)

    @property
    def reconnections(self) -> int:
        """How often the loop has been carried over to a new connection."""
        count: int = self._native.state()["reconnections"]
        return count

    def step(
        self,
        measurement: ArrayLike,
        reference: ArrayLike | None = None,
        *,
        disturbance: ArrayLike | None = None,
        input_reference: ArrayLike | None = None,
        preview: Mapping[str, ArrayLike | None] | None = None,
        applied: ArrayLike | None = None,
        missing: Sequence[int] | None = None,
        change: Tuning | None = None,
        model: Model | None = None,
        budget: float | None = None,
        insight: bool = False,
    ) -> Step:
        """Sends one period's sample, and returns the input to apply by the end of the budget.

        A reference or disturbance that is left out stays as it was. A row for each period makes a preview.
        `preview` has limits, weights and prices in the same way, as in `{"output_min": rows}`. Each stays
        until it is given again, and None brings back the controller's own.

        `applied` is the last period's input, if it was not the one returned. `missing` lists measurements to
        ignore. A late reply or a lost server raises nothing: the input then comes from the last plan,
        or goes to the controller's safe input.

        `insight` asks for the estimate, the prediction and the active limits, as `step.insight`.

        Other threads run while it waits. If Ctrl-C ends the step, the input stays as it was, and the loop
        can go on.
        """
        extras: dict[str, Any] | None = None
        if input_reference is not None or missing is not None or preview or change or model or insight:
            extras = {
                "input_reference": self._series("input_reference", input_reference),
                "previews": {name: self._series(name, rows) for name, rows in (preview or {}).items()},
                "missing": indices("missing", missing),
                "change": change._matrices() if change else None,
                "model": model._parts(self._description) if model else None,
                "insight": flag("insight", insight),
            }
        budget = self._budget if budget is None else _seconds("budget", budget)
        last = self._applied if applied is None else self._read_applied(applied)

        fields, chosen = self._native.step(measurement, reference, disturbance, last, budget, extras)
        step = step_from(fields, self._description)
        for refusal in step.refusals:
            warnings.warn(f"{refusal.field}: {refusal.cause}", RefusalWarning, stacklevel=2)
        self._applied = chosen
        return step

    def _series(self, name: str, rows: ArrayLike | None) -> list[float]:
        widths = self._preview_widths
        if name not in widths:
            raise InvalidError(f"preview: {name!r} cannot vary: expected one of {', '.join(widths)}")
        return [] if rows is None else series(name, rows, widths[name])

    def _read_applied(self, given: ArrayLike) -> list[float]:
        applied = vector("applied", given, len(self._applied))
        if all(abs(value) < HUGE for value in applied):
            self._applied = applied
        return applied

    def reset_trip(self) -> None:
        """Lets the next step end a latched trip. If that step has no fresh answer, the trip stays latched."""
        self._native.reset_trip()

    def close(self) -> None:
        """Ends the loop. Closing twice does no harm."""
        self._closer()

    def __enter__(self) -> "Loop":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
