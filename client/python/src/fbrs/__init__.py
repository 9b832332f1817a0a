"""Client for the fbrs real-time MPC service.

with fbrs.Loop("spacecraft", server="127.0.0.1:50051") as loop:
    step = loop.step(state, reference=[0] * 6)
    apply(step.input)
"""

from ._controller import Controller, Estimator, Model, Row, Tuning
from ._errors import (
    ClosedError,
    Error,
    ExhaustedError,
    InvalidError,
    RefusalWarning,
    UnauthenticatedError,
    UnreachableError,
)
from ._link import Tls
from ._loop import Loop
from ._results import Description, Refusal, Signal, Step

__all__ = [
    "ClosedError",
    "Controller",
    "Description",
    "Error",
    "Estimator",
    "ExhaustedError",
    "InvalidError",
    "Loop",
    "Model",
    "Refusal",
    "RefusalWarning",
    "Row",
    "Signal",
    "Step",
    "Tls",
    "Tuning",
    "UnauthenticatedError",
    "UnreachableError",
]
