"""Client for the fbrs real-time MPC service.

with fbrs.Loop("spacecraft", server="127.0.0.1:50051") as loop:
    step = loop.step(state, reference=[0] * 6)
    apply(step.input)

`fbrs.Loop.local("spacecraft")` steps the same controller with no server.
"""

import importlib as _importlib
from types import ModuleType as _Module

from ._changes import Model, Tuning
from ._controller import Controller, Estimator, Row, Safety, Slack, Table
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
from ._native import __version__
from ._results import Description, Refusal, Signal, Step
from ._transfer import Transfer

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
    "Safety",
    "Signal",
    "Slack",
    "Step",
    "Table",
    "Tls",
    "Transfer",
    "Tuning",
    "UnauthenticatedError",
    "UnreachableError",
    "__version__",
]


def __getattr__(name: str) -> _Module:
    """Loads `fbrs.v1` on first use, since only it needs protobuf."""
    if name != "v1":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _importlib.import_module("fbrs.v1.control_pb2")
    return _importlib.import_module("fbrs.v1")
