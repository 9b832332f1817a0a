"""Pickles from release 0.1 look for these classes here."""

from ._description import Description, Signal
from ._step import Refusal, Step

__all__ = ["Description", "Refusal", "Signal", "Step"]
