"""From what users give as a controller to what the Rust client opens."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from ._arrays import optional_flag
from ._controller import Controller, Method
from ._errors import InvalidError, without_lines
from ._file import contents
from ._keys import Keys
from ._link import FilePath


def request(controller: FilePath | Controller) -> str | bytes | Keys:
    """A name, the contents of a file, or the keys of one."""
    if isinstance(controller, Controller):
        return controller._checked_keys()
    if isinstance(controller, str) and not controller.lower().endswith(".toml"):
        return controller
    if not isinstance(controller, str | os.PathLike):
        expected = "a name, a file or an fbrs.Controller"
        raise TypeError(f"controller: expected {expected}; for a system, use Controller.from_system")
    return contents(controller)


def overrides(method: Method | None, warm_start: bool | None) -> dict[str, Any]:
    if method is not None and not isinstance(method, str):
        raise InvalidError(f"method is {method!r}, expected a name such as 'auto'")
    return {"method": method, "warm_start": optional_flag("warm_start", warm_start)}


@contextlib.contextmanager
def in_the_users_terms(controller: FilePath | Controller) -> Iterator[None]:
    with without_lines() if isinstance(controller, Controller) else contextlib.nullcontext():
        yield
