"""Many runs of a controller, drawn from ranges and judged by requirements."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from . import _native
from ._arrays import entries, optional_flag, whole
from ._bench import is_fmu, test_of, warn_of_fit, with_key
from ._controller import Controller
from ._errors import InvalidError
from ._file import DEFAULT_NAME, checked_path
from ._keys import Keys, only_given, requirement_keys
from ._link import FilePath
from ._outcome import Campaign, CampaignInterrupt
from ._plants import Plant
from ._progress import Progress
from ._request import request

_DEFAULT_RUNS = 300
_MOST = 2**63 - 1


def campaign(
    controller: FilePath | Controller,
    plant: Plant | FilePath | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    vary: Mapping[str, Any] | None = None,
    requirements: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    results: FilePath | None = None,
    shard: tuple[int, int] | None = None,
    merge: Sequence[FilePath] | None = None,
    progress: bool | None = None,
) -> Campaign:
    """Runs the controller's scenario many times, as `fbrs campaign` does: 300 with the seed 0 by default.

    `vary` and `requirements` take the place of the controller's `[scenario.vary]` and `[requirements]`, as in
    `vary={"gain": [0.8, 1.2]}, requirements={"rms_error_max": [0.1]}`. The `plant` is a `Plant` that differs
    from the model, or an FMU's file.

    `results` is a file that keeps each run as it ends, and from which a later call goes on. `shard=(i, n)`
    makes every nth run. `merge` makes none, and sums up such files. Ctrl-C raises `CampaignInterrupt`.
    """
    keys = _keys_of(controller, plant, vary, requirements)
    name = DEFAULT_NAME if isinstance(controller, Controller) else Path(controller).stem
    count = None if runs is None else whole("runs", runs, 1, _MOST)
    files = _files_to_merge(merge, results, shard)
    if seed is None:
        seed = _native.seed_of(files[0]) if files else 0
    fmu = None if plant is None or isinstance(plant, Plant) else os.fspath(plant)
    native = _native.Campaign(keys, name, fmu, whole("seed", seed, 0, 2**64 - 1))
    warn_of_fit(native.notes())
    if files:
        native.merge(files, count)
        return Campaign(native)

    plan = {
        "runs": count or _DEFAULT_RUNS,
        "shard": _checked_shard(shard),
        "jobs": None if jobs is None else whole("jobs", jobs, 1, _MOST),
        "results": None if results is None else os.fspath(checked_path("results", results)),
    }
    try:
        with Progress("run", optional_flag("progress", progress)) as bar:
            native.run(plan, lambda done, planned, failed: bar.show(done, planned, f"{failed} failed"))
    except KeyboardInterrupt as interrupt:
        raise CampaignInterrupt(Campaign(native)) from interrupt
    outcome = Campaign(native)
    if outcome.summary["is_idle"]:
        warnings.warn("nothing moves in any run: give the controller a scenario", stacklevel=2)
    return outcome


def _keys_of(controller: FilePath | Controller, plant: Any, vary: object, requirements: object) -> Keys:
    # As `save` writes them, so that the results of this and of its file can be merged.
    requested = controller._file_keys() if isinstance(controller, Controller) else request(controller)
    keys = test_of(controller, requested)
    if isinstance(keys, str):
        raise InvalidError(f"controller: {keys!r} has no file: expected an fbrs.Controller or a .toml file")
    if isinstance(plant, Plant):
        keys = with_key(keys, "plant", "scenario.plant", plant._keys())
    elif plant is not None and not is_fmu(plant):
        raise InvalidError("plant: a campaign takes an fbrs.Plant, or a file whose name ends in .fmu")
    if vary is not None:
        keys = with_key(keys, "vary", "scenario.vary", only_given(entries("vary", vary)))
    if requirements is not None:
        keys = with_key(keys, "requirements", "requirements", {}) | only_given(requirement_keys(requirements))
    return keys


def _files_to_merge(merge: Sequence[FilePath] | None, results: object, shard: object) -> list[str]:
    if merge is None:
        return []
    if results is not None or shard is not None:
        raise InvalidError("merge: makes no runs, so it takes neither results nor a shard")
    files = [merge] if isinstance(merge, str | os.PathLike) else list(merge)
    if not files:
        raise InvalidError("merge: expected one or more files of results")
    return [os.fspath(checked_path("merge", file)) for file in files]


def _checked_shard(shard: Any) -> list[int]:
    if shard is None:
        return [0, 1]
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise InvalidError(f"shard is {shard!r}, expected an index and a count, as in (0, 4)")
    return [whole("shard", number, 0, _MOST) for number in shard]
