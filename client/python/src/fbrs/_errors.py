"""What can go wrong."""

import contextlib
import re
from collections.abc import Iterator


class Error(Exception):
    """The base of this package's errors."""


class InvalidError(Error, ValueError):
    """A shape, an option, a name or a definition is wrong."""


class ClosedError(Error, RuntimeError):
    """The loop has been closed."""


class UnreachableError(Error, ConnectionError):
    """No server answered."""


class UnauthenticatedError(Error, PermissionError):
    """The token was refused."""


class ExhaustedError(Error):
    """The loop would not fit, or is beyond a stated limit."""


class RefusalWarning(RuntimeWarning):
    """The controller refused a sample, a change or a model. The step's input is safe all the same."""


class DivergenceWarning(RuntimeWarning):
    """A simulated plant has run away, so its run has ended early."""


@contextlib.contextmanager
def without_lines() -> Iterator[None]:
    """Whoever defines a controller in Python has never seen the file that an error gives a line of."""
    try:
        yield
    except (InvalidError, ExhaustedError) as error:
        error.args = (re.sub(r"(^|refused: )line \d+: ", r"\1", str(error), count=1),)
        raise
