"""Flight recordings as arrays."""

import os

from . import _native
from ._arrays import flag
from ._file import checked_path
from ._link import FilePath
from ._run import Run, run_from


def read_recording(path: FilePath, *later_parts: FilePath, insight: bool = False) -> Run:
    """A recording from `fbrs serve --record`, joined to any later parts of the same loop.

    The inputs and the times are as recorded. The outputs, and with `insight` each step's insight, come from
    running the controller again. A step that the rig missed and the server never saw has NaN, and the source
    "unknown".
    """
    paths = [checked_path("path", path)] + [checked_path("later_parts", part) for part in later_parts]
    for part in paths:
        # So that a file which cannot be opened raises the usual OSError.
        part.open("rb").close()
    first, *later = map(os.fspath, paths)
    return run_from(_native.read_recording(first, later, flag("insight", insight)), ())
