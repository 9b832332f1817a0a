"""What can go wrong."""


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
