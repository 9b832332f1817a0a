"""Design a model predictive controller, simulate it, and step the same one on the fbrs real-time service.

run = fbrs.simulate(controller, reference=[1], steps=200)
run.plot()
controller.save("mine.toml")

with fbrs.Loop("mine", server="127.0.0.1:50051") as loop:
    step = loop.step(state, reference=[1])
    apply(step.input)
"""

import importlib as _importlib
from types import ModuleType as _Module

from ._campaign import campaign
from ._changes import Model, Tuning
from ._controller import Controller
from ._description import Description, Signal
from ._errors import (
    ClosedError,
    DivergenceWarning,
    Error,
    ExhaustedError,
    InvalidError,
    RefusalWarning,
    UnauthenticatedError,
    UnreachableError,
)
from ._insight import ActiveLimit, Insight
from ._link import Tls
from ._loop import Loop
from ._native import __version__
from ._outcome import Campaign, CampaignInterrupt
from ._parts import Estimator, Row, Safety, Slack, Table
from ._plants import FunctionPlant, Plant
from ._qp import QpSolution, QpSolver, solve_qp
from ._recording import read_recording
from ._run import Run, plot
from ._simulate import simulate
from ._step import Refusal, Step
from ._transfer import Transfer

__all__ = [
    "ActiveLimit",
    "Campaign",
    "CampaignInterrupt",
    "ClosedError",
    "Controller",
    "Description",
    "DivergenceWarning",
    "Error",
    "Estimator",
    "ExhaustedError",
    "FunctionPlant",
    "Insight",
    "InvalidError",
    "Loop",
    "Model",
    "Plant",
    "QpSolution",
    "QpSolver",
    "Refusal",
    "RefusalWarning",
    "Row",
    "Run",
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
    "campaign",
    "plot",
    "read_recording",
    "simulate",
    "solve_qp",
]


def __getattr__(name: str) -> _Module:
    """Loads `fbrs.v1` on first use, since only it needs protobuf."""
    if name != "v1":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _importlib.import_module("fbrs.v1.control_pb2")
    return _importlib.import_module("fbrs.v1")
