"""Controllers that are defined in Python. Their fields mean what the keys of a controller file mean."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import array, matrix, vector, weight
from ._errors import InvalidError
from ._results import Description
from .v1 import control_pb2, definition_pb2

Names = Sequence[str | tuple[str, str]]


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

    def _tuning(self) -> definition_pb2.Tuning:
        parts: dict[str, Any] = {
            field.name: (weight if field.name.endswith("weight") else vector)(
                field.name, getattr(self, field.name)
            )
            for field in fields(Tuning)
        }
        return definition_pb2.Tuning(**parts)


@dataclass(frozen=True)
class Row:
    """The value state'x + input'u, which `row_min` and `row_max` limit."""

    state: ArrayLike | None = None
    input: ArrayLike | None = None
    soft: bool = True
    priority: int = 0


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """A Kalman filter with disturbance states. `measured` indexes the outputs. Noises are variances."""

    measured: Sequence[int] = ()
    measurement_noise: ArrayLike | None = None
    process_noise: ArrayLike | None = None
    disturbance_noise: float | None = None
    disturbances: Literal["input", "output", "none"] = "input"

    def _message(self) -> definition_pb2.Estimator:
        return definition_pb2.Estimator(
            measured=self.measured,
            measurement_noise=vector("measurement_noise", self.measurement_noise),
            process_noise=vector("process_noise", self.process_noise),
            disturbance_noise=self.disturbance_noise,
            disturbances=f"DISTURBANCES_{self.disturbances.upper()}",
        )


def _signals(names: Names) -> list[definition_pb2.Signal]:
    pairs = [(name, "") if isinstance(name, str) else name for name in names]
    return [definition_pb2.Signal(name=name, unit=unit) for name, unit in pairs]


@dataclass(frozen=True)
class Controller(Tuning):
    """MPC of x⁺ = Ax + Bu + Ed and y = Cx + Fd, or of dx/dt = Ax + Bu + Ed if `continuous`."""

    A: ArrayLike
    B: ArrayLike
    C: ArrayLike | None = None
    _: KW_ONLY
    period: float
    horizon: int
    continuous: bool
    name: str = "python"
    E: ArrayLike | None = None
    F: ArrayLike | None = None
    delay: int = 0
    blocks: Sequence[int] = ()
    soft: bool | Sequence[bool] = True
    priority: int | Sequence[int] = 0
    rows: Sequence[Row] = ()
    terminal_weight: Literal["none", "riccati"] = "none"
    targets: bool | None = None
    formulation: Literal["auto", "condensed", "riccati"] = "auto"
    estimator: Estimator | None = None
    operating_state: ArrayLike | None = None
    operating_input: ArrayLike | None = None
    operating_output: ArrayLike | None = None
    operating_disturbance: ArrayLike | None = None
    states: Names = ()
    inputs: Names = ()
    outputs: Names = ()
    disturbances: Names = ()

    @classmethod
    def from_system(
        cls, system: Any, *, horizon: int, period: float | None = None, **options: Any
    ) -> "Controller":
        """From a python-control or SciPy system. A discrete one brings its own period.

        A transfer function has no state that a rig could measure, so it gets an estimator by default.
        """
        if not hasattr(system, "A"):
            if not hasattr(system, "to_ss"):
                raise InvalidError(f"{type(system).__name__} is not a linear system")
            system = system.to_ss()
            options.setdefault("estimator", Estimator())
        if np.any(system.D):
            raise InvalidError("the system's D must be zero: outputs cannot depend directly on inputs")
        own = None if isinstance(system.dt, bool) else system.dt or None
        if own is not None and period not in (None, own):
            raise InvalidError(f"period is {period}, but the system is sampled at {own}")
        period = own or period
        if period is None:
            raise InvalidError("period is needed, since the system has none of its own")
        for kind in ("state", "input", "output"):
            options.setdefault(f"{kind}s", getattr(system, f"{kind}_labels", ()))
        return cls(
            system.A, system.B, system.C, period=period, horizon=horizon, continuous=not system.dt, **options
        )

    def _message(self) -> definition_pb2.Definition:
        a, b, c, e, f = (matrix(name, getattr(self, name)) for name in "ABCEF")
        outputs = (c or a or definition_pb2.Matrix()).rows
        soft, priority = (
            np.full(outputs, given) if np.ndim(given) == 0 else vector(name, given, outputs)
            for name, given in (("soft", self.soft), ("priority", self.priority))
        )
        if self.terminal_weight not in ("none", "riccati"):
            raise InvalidError(f"terminal_weight is {self.terminal_weight!r}, expected 'none' or 'riccati'")
        point = {
            kind: vector(f"operating_{kind}", getattr(self, f"operating_{kind}"))
            for kind in ("state", "input", "output", "disturbance")
        }
        return definition_pb2.Definition(
            name=self.name,
            period_seconds=self.period,
            model=definition_pb2.Model(continuous=self.continuous, a=a, b=b, c=c, e=e, f=f, delay=self.delay),
            horizon=self.horizon,
            blocks=self.blocks,
            tuning=self._tuning(),
            output_softness=[
                definition_pb2.Softness(hard=not s, priority=int(p))
                for s, p in zip(soft, priority, strict=True)
            ],
            rows=[
                definition_pb2.Row(
                    state=vector("a row's state", row.state),
                    input=vector("a row's input", row.input),
                    softness=definition_pb2.Softness(hard=not row.soft, priority=row.priority),
                )
                for row in self.rows
            ],
            riccati_terminal=self.terminal_weight == "riccati",
            targets=self.targets,  # type: ignore[arg-type]
            operating_point=definition_pb2.OperatingPoint(**point),
            estimator=self.estimator._message() if self.estimator else None,
            formulation=None if self.formulation == "auto" else f"FORMULATION_{self.formulation.upper()}",
            states=_signals(self.states),
            inputs=_signals(self.inputs),
            outputs=_signals(self.outputs),
            disturbances=_signals(self.disturbances),
        )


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

    def _message(self, description: Description) -> control_pb2.ModelUpdate:
        def part(name: str, value: ArrayLike | None, shape: tuple[int, ...]) -> list[float]:
            if value is None:
                return []
            given, staged = array(name, value), (description.horizon, *shape)
            if given.shape not in (shape, staged):
                raise InvalidError(
                    f"the model's {name} has shape {given.shape}, expected {shape} or {staged}"
                )
            return vector(name, given.ravel())

        nx, nu = description.states, len(description.inputs)
        return control_pb2.ModelUpdate(
            a=part("A", self.A, (nx, nx)),
            b=part("B", self.B, (nx, nu)),
            offset=part("offset", self.offset, (nx,)),
            continuous=self.continuous,
        )
