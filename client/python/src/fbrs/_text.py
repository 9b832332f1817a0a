"""From terms to the text of equations. A part that is shared or long becomes a definition."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ._names import Namespace
from ._terms import COMPARISONS, NEGATE, Term

# How tightly a text holds together.
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_BINDINGS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_BINDINGS |= dict.fromkeys(COMPARISONS, _COMPARISON)
# A level of nesting takes at least two characters, so this also keeps within the limit of 64.
_LONGEST_PART = 80
# In a model of few nodes, a short part such as sin(theta) reads better repeated than named.
_FEW_NODES = 200
_LONGEST_REPEATED = 16


class _Node(NamedTuple):
    head: str
    operands: tuple[int, ...]


class _Text(NamedTuple):
    content: str
    binding: int = _ATOM

    def bound(self, least: int) -> str:
        return self.content if self.binding >= least else f"({self.content})"


def _merged(roots: Iterable[Term]) -> tuple[list[_Node], dict[Term, int]]:
    """Each distinct node after its operands, and each term's place. A graph may be too deep to recurse."""
    nodes: dict[_Node, int] = {}
    places: dict[Term, int] = {}
    pending = list(roots)[::-1]
    while pending:
        term = pending[-1]
        waiting = [operand for operand in term.operands if operand not in places]
        if waiting:
            pending.extend(reversed(waiting))
            continue
        node = _Node(term.head, tuple(places[operand] for operand in term.operands))
        places[pending.pop()] = nodes.setdefault(node, len(nodes))
    return list(nodes), places


def _spelt(head: str, operands: list[_Text]) -> _Text:
    if not operands:
        return _Text(head)
    if head == NEGATE:
        return _Text(f"-{operands[0].bound(_PRODUCT)}", _PRODUCT)
    if head not in _BINDINGS:
        return _Text(f"{head}({', '.join(operand.content for operand in operands)})")
    binding = _BINDINGS[head]
    left, right = operands
    least_on_left = binding if binding in (_SUM, _PRODUCT) else binding + 1
    sign = f" {head} " if binding <= _SUM else head
    # Brackets on the right stay even in a sum, since the order decides the rounding.
    return _Text(left.bound(least_on_left) + sign + right.bound(binding + 1), binding)


class Writer:
    """The text of some `roots`, and the `definitions` that it needs, with those of the `named` terms."""

    def __init__(self, roots: list[Term], named: Mapping[str, Term], names: Namespace) -> None:
        self.definitions: list[str] = []
        self._names = names
        self._texts: list[_Text] = []
        self._parts = 0
        nodes, self._places = _merged([*roots, *named.values()])

        as_operand = Counter(operand for node in nodes for operand in node.operands)
        as_root = Counter(self._places[root] for root in roots)
        longest_repeated = _LONGEST_REPEATED if len(nodes) <= _FEW_NODES else 0
        own_names = {self._places[term]: name for name, term in named.items()}
        for place, node in enumerate(nodes):
            text = _spelt(node.head, [self._texts[operand] for operand in node.operands])
            is_repeated = as_operand[place] + as_root[place] > 1 and len(text.content) > longest_repeated
            is_long = as_operand[place] > 0 and len(text.content) > _LONGEST_PART
            if node.operands and (place in own_names or is_repeated or is_long):
                text = self._define(own_names.get(place) or self._unused_name(), text)
            self._texts.append(text)

        for name, term in named.items():
            if self.text(term) != name:
                self._define(name, _Text(self.text(term)))

    def text(self, root: Term) -> str:
        return self._texts[self._places[root]].content

    def _define(self, name: str, text: _Text) -> _Text:
        self.definitions.append(f"{name} = {text.content}")
        return _Text(name)

    def _unused_name(self) -> str:
        self._parts += 1
        return self._names.invent("equations", f"_{self._parts}")
