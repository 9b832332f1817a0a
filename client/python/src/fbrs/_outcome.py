"""What a campaign has found, as users see it."""

import json
import math
from typing import Any

from . import _native
from ._arrays import whole
from ._file import checked_path
from ._html import paragraph, section, table
from ._link import FilePath
from ._run import Run, run_from


class Campaign:
    """The outcome of `fbrs.campaign`. It is true if all runs were made and none has failed.

    `summary` has all that `fbrs campaign --json` prints, with infinity where that has null for a measure.
    """

    def __init__(self, native: _native.Campaign) -> None:
        self._native = native
        self.summary: dict[str, Any] = json.loads(native.json())
        for measure in self.summary["requirements"] + self.summary["other_measures"]:
            measure |= {key: math.inf for key in ("limit", "worst") if measure[key] is None}
        self.runs: int = self.summary["runs"]
        self.failed: int = self.summary["failed"]
        self.passed: bool = self.failed == 0 and self.runs == self.summary["planned"]
        self.requirements: list[dict[str, Any]] = self.summary["requirements"]
        self.causes: list[dict[str, Any]] = self.summary["causes"]
        self.worst_runs: list[dict[str, Any]] = self.summary["worst_runs"]

    def repeat(self, run: int) -> Run:
        """Makes a run again, and returns every step."""
        return run_from(self._native.repeat(whole("run", run, 0, 2**63)), self._native.states())

    def save_report(self, path: FilePath) -> None:
        """Writes the page, with its envelopes and its worst runs."""
        checked_path("path", path).write_bytes(self._native.page().encode())

    def save_junit(self, path: FilePath) -> None:
        """Writes a test case for each requirement."""
        checked_path("path", path).write_bytes(self._native.junit().encode())

    def save_qp(self, path: FilePath) -> None:
        """Writes the slowest step's QP, for `fbrs solve`."""
        checked_path("path", path).write_bytes(self._native.slowest_qp().encode())

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Campaign: {self._native.sentences()[0]}>"

    def _repr_html_(self) -> str:
        headline, meaning = self._native.sentences()
        rows = []
        for measure in self.requirements:
            worst = "never" if math.isinf(measure["worst"]) else measure["worst"]
            named = [measure[key] for key in ("name", "output", "unit", "limit")]
            rows.append([*named, worst, measure["worst_run"], measure["failed"]])
        header = ["requirement", "output", "unit", "limit", "worst", "in run", "runs failed"]
        return section(headline, paragraph(meaning), table(header, rows))


class CampaignInterrupt(KeyboardInterrupt):
    """Ctrl-C has stopped a campaign. `campaign` has the runs that had ended."""

    def __init__(self, campaign: Campaign) -> None:
        super().__init__(repr(campaign))
        self.campaign = campaign
