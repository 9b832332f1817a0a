"""The progress bar of a long call."""

import sys
import time
from typing import Any

# Seconds before a call counts as long.
_LONG = 1.0


class Progress:
    """If it is not `wanted` either way, it shows once a call has proved long, in a terminal or a notebook."""

    def __init__(self, unit: str, wanted: bool | None) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._unit = unit
        self._is_wanted = is_watched if wanted is None else wanted
        self._quiet_until = time.monotonic() + (0 if wanted else _LONG)
        self._bar: Any = None

    def show(self, done: int, total: int, remark: str = "") -> None:
        if self._bar is None and self._is_wanted and time.monotonic() >= self._quiet_until:
            from tqdm import tqdm

            self._bar = tqdm(total=total, initial=done, unit=self._unit, leave=False)
        if self._bar is not None:
            self._bar.set_postfix_str(remark, refresh=False)
            self._bar.update(done - self._bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
