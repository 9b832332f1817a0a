"""Names that can stand in an equation, each with one meaning."""

import re
import unicodedata

from ._errors import InvalidError

_LONGEST = 64
# Leaves room for the number that tells two names apart.
_LONGEST_STEM = 56


def spelling(given: str) -> str:
    r"""`\theta` gives theta, `x_{1}` and `x[1]` give x_1, and `θ` stays."""
    # Subscript digits become plain ones.
    plain = "".join(c if c.isalpha() else unicodedata.normalize("NFKC", c) for c in given)
    bare = re.sub(r"[\\}\])]|(?<=_)\{", "", plain)
    marked = "".join(c if c.isalpha() or c in "_0123456789" else " " for c in bare)
    name = re.sub(" +", "_", marked)
    return f"_{name}" if name[:1].isdigit() else name


class Namespace:
    """The names of one model, and the argument that each came from."""

    def __init__(self) -> None:
        self._arguments: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._arguments

    def claim(self, argument: str, given: str) -> str:
        """A name that the user chose. It is never numbered, since a change finds a parameter by it."""
        name = spelling(given)
        if not 0 < len(name) <= _LONGEST:
            raise InvalidError(f"{argument}: {given!r} must give a name of 1 to {_LONGEST} characters")
        if name in self:
            raise InvalidError(f"{argument}: the name `{name}` is already used in {self._arguments[name]}")
        self._arguments[name] = argument
        return name

    def invent(self, argument: str, wanted: str) -> str:
        """A default name, with a number after it if it is taken."""
        stem = spelling(wanted)[:_LONGEST_STEM] or "_"
        name = stem
        count = 1
        while name in self:
            count += 1
            name = f"{stem}_{count}"
        return self.claim(argument, name)
