"""A loop as the rig sees it."""

import math
import os
import warnings
import weakref
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, series, vector
from ._controller import Controller, Model, Tuning
from ._errors import ClosedError, InvalidError, RefusalWarning
from ._exchange import Exchange
from ._link import Address, FilePath, Tls
from ._results import Description, Step
from .v1 import control_pb2

LONGEST_BUDGET = 3600.0


def _opening(controller: FilePath | Controller) -> control_pb2.Open:
    if isinstance(controller, Controller):
        try:
            return control_pb2.Open(definition=controller._message())
        except (TypeError, ValueError) as error:
            raise InvalidError(f"controller: {error}") from error
    if isinstance(controller, str) and not controller.lower().endswith(".toml"):
        return control_pb2.Open(name=controller)
    if not isinstance(controller, str | os.PathLike):
        raise TypeError(
            "expected a name, a file or an fbrs.Controller; for a system, use Controller.from_system"
        )
    return control_pb2.Open(file=Path(controller).read_bytes())


def _seconds(name: str, value: float) -> float:
    if not 0 < value <= LONGEST_BUDGET:
        raise InvalidError(f"{name} is {value}, expected seconds above 0 and up to {LONGEST_BUDGET}")
    return value


class _Held:
    """A signal that stays as it was last given, moving on through its preview."""

    def __init__(self, name: str, nominal: Sequence[float]) -> None:
        self._name, self._width, self._last = name, len(nominal), list(nominal)

    def read(self, given: ArrayLike | None) -> list[float]:
        if given is None:
            return self._last[self._width :] or self._last
        return series(self._name, given, self._width)

    def keep(self, values: list[float]) -> None:
        if math.isfinite(sum(values)):
            self._last = values


class Loop:
    """An open control loop. Use it as a context manager, from one thread at a time.

    `controller` is a name on the server, a controller file, or a `Controller`. `server` is HOST:PORT,
    https://HOST:PORT or unix:PATH, or several to fail over between. A step waits `budget` seconds for its
    reply, and the server expects a sample every `interval` seconds: both are the period by default. A server
    that stays silent for `patience` seconds while steps are being missed is left for the next.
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
    ) -> None:
        addresses = [
            Address(url, tls, token) for url in (server.split(",") if isinstance(server, str) else server)
        ]
        opening = _opening(controller)
        opening.MergeFrom(control_pb2.Open(interval_seconds=interval, plan_length=plan_length))
        budget = budget if budget is None else _seconds("budget", budget)
        self._exchange = Exchange(
            addresses, opening, _seconds("patience", patience), _seconds("open_timeout", open_timeout)
        )
        self._closer = weakref.finalize(self, self._exchange.close)
        self._budget = budget or min(self.description.period, LONGEST_BUDGET)
        self._reference = _Held("reference", self._exchange.opened.controller.nominal_reference)
        self._disturbance = _Held("disturbance", self._exchange.opened.controller.nominal_disturbance)
        self._next = 0

    @property
    def description(self) -> Description:
        """The controller's signals, and its limits as they are now."""
        return self._exchange.description

    @property
    def input(self) -> Array:
        """The input of the last step, or before the first the one to start with."""
        return self._exchange.ride.input.copy()

    @property
    def server(self) -> str:
        """The server in use, or being tried."""
        return self._exchange.url

    @property
    def reconnections(self) -> int:
        """How often the loop has been carried over to a new connection."""
        return self._exchange.reconnections

    def step(
        self,
        measurement: ArrayLike,
        reference: ArrayLike | None = None,
        *,
        disturbance: ArrayLike | None = None,
        input_reference: ArrayLike | None = None,
        applied: ArrayLike | None = None,
        missing: Sequence[int] = (),
        change: Tuning | None = None,
        model: Model | None = None,
        budget: float | None = None,
    ) -> Step:
        """Sends one period's sample, and returns the input to apply by the end of the budget.

        A reference or disturbance that is left out stays as it was. A row for each period makes a preview.
        `applied` is the last period's input, if it was not the one returned. `missing` lists measurements to
        ignore. A late reply or a lost server raises nothing: the input then comes from the last plan.
        """
        started, description, ride = perf_counter(), self.description, self._exchange.ride
        if not self._closer.alive:
            raise ClosedError("the loop is closed")
        references, disturbances = self._reference.read(reference), self._disturbance.read(disturbance)
        sample = control_pb2.Sample(
            step=self._next,
            measurement=vector("measurement", measurement, len(description.measurements)),
            missing=missing,
            reference=references,
            disturbance=disturbances,
            input_reference=vector("input_reference", input_reference, ride.input.size),
            applied=ride.input.tolist() if applied is None else vector("applied", applied, ride.input.size),
            budget_seconds=self._budget if budget is None else _seconds("budget", budget),
            sent_seconds=started,
            change=change._tuning() if change else None,
            model=model._message(description) if model else None,
        )
        self._next += 1
        self._reference.keep(references)
        self._disturbance.keep(disturbances)
        if applied is not None and ride.is_input(given := np.array(sample.applied)):
            ride.input = given
        step = self._exchange.step(sample)
        for refusal in step.refusals:
            warnings.warn(f"{refusal.field}: {refusal.cause}", RefusalWarning, stacklevel=2)
        return step

    def close(self) -> None:
        """Ends the loop. Closing twice does no harm."""
        self._closer()

    def __enter__(self) -> "Loop":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
