"""From a model in SymPy to the fields of a controller."""

from collections.abc import Collection, Mapping
from numbers import Rational, Real
from typing import Any

import sympy  # type: ignore[import-untyped]

from ._errors import InvalidError
from ._names import spelling
from ._sympy_terms import Translator, name_of
from ._terms import Term, UntranslatableError
from ._translation import Translation, listed, parameter_value, with_unit

_TIMES = ("t", "time")


def translate(
    dynamics: Any,
    *,
    states: Any,
    inputs: Any,
    outputs: Any,
    disturbances: Any,
    parameters: Any,
    stage_cost: Any,
    tables: Collection[str],
) -> Translation:
    model = Translation()
    symbols = _Symbols(model)
    if states is None and not isinstance(dynamics, Mapping):
        raise InvalidError("states is needed, unless dynamics maps each state to its expression")
    model.states = symbols.declare_all("states", list(dynamics) if states is None else states)
    model.inputs = symbols.declare_all("inputs", inputs)
    model.disturbances = symbols.declare_all("disturbances", disturbances)
    for argument, signals in (("dynamics", model.states), ("inputs", model.inputs)):
        if not signals:
            raise InvalidError(f"{argument} is empty")
    _read_parameters(model, symbols, {} if parameters is None else parameters)
    defined = _read_outputs(model, symbols, () if outputs is None else outputs)

    translator = Translator(symbols.variable, tables, may_name_pi="pi" not in model.names)
    for state, expression in zip(model.states, _in_order(model, symbols, dynamics), strict=True):
        model.dynamics.append(_term(translator, f"dynamics of `{state}`", expression))
    for name, expression in defined.items():
        model.definitions[name] = _term(translator, f"outputs: `{name}`", expression)
    is_text = stage_cost is None or isinstance(stage_cost, str)
    model.stage_cost = stage_cost if is_text else _term(translator, "stage_cost", stage_cost)
    return model


def _given_name(argument: str, signal: Any) -> str:
    name = signal if isinstance(signal, str) else name_of(signal)
    if name is None:
        raise InvalidError(f"{argument}: {signal!r} is not a symbol or a name")
    return name


class _Symbols:
    """The one symbol that each name stands for. A name that is given as text takes the first that has it."""

    def __init__(self, model: Translation) -> None:
        self._names = model.names
        self._owners: dict[str, Any] = {}
        self._has_time = False

    def declare(self, argument: str, signal: Any) -> str:
        name = self._names.claim(argument, _given_name(argument, signal))
        self._owners[name] = None if isinstance(signal, str) else signal
        return name

    def declare_all(self, argument: str, given: Any) -> dict[str, str]:
        if isinstance(given, tuple) and len(given) == 2 and name_of(given[0]) and isinstance(given[1], str):
            raise InvalidError(f"{argument}: {given} may be two signals or one with its unit: use a list")
        units = {}
        for entry in _entries(argument, given):
            signal, unit = with_unit(argument, entry)
            units[self.declare(argument, signal)] = unit
        return units

    def find(self, argument: str, signal: Any) -> str:
        """The name of a signal that has been declared."""
        name = _given_name(argument, signal)
        try:
            return spelling(name) if isinstance(signal, str) else self.variable(signal).head
        except UntranslatableError as error:
            raise InvalidError(f"{argument}: {error}") from None

    def variable(self, symbol: Any) -> Term:
        name = spelling(name_of(symbol) or "")
        if symbol.is_Symbol and name in _TIMES and name not in self._names and not self._has_time:
            self._has_time = True
            self.declare("the time", symbol)
        if name not in self._owners:
            raise UntranslatableError(f"`{symbol}` is not a state, an input, a disturbance or a parameter")
        if self._owners[name] is None:
            self._owners[name] = symbol
        if self._owners[name] != symbol:
            pair = f"{sympy.srepr(self._owners[name])} and {sympy.srepr(symbol)}"
            raise UntranslatableError(f"two different symbols are called `{name}`: {pair}")
        return Term(name)


def _entries(argument: str, given: Any) -> list[Any]:
    if isinstance(given, sympy.Tuple | sympy.NDimArray):
        return list(given)
    if not isinstance(given, sympy.MatrixBase | sympy.MatrixExpr):
        return listed(argument, given)
    if min(given.shape) > 1:
        raise InvalidError(f"{argument} has shape {given.shape}, expected a row or a column")
    return list(sympy.Matrix(given))


def _read_parameters(model: Translation, symbols: _Symbols, parameters: Any) -> None:
    if not isinstance(parameters, Mapping):
        raise InvalidError("parameters must map each symbol or name to a number")
    for symbol, value in parameters.items():
        name = symbols.declare("parameters", symbol)
        if isinstance(value, sympy.Basic):
            if not value.is_number or not value.is_real:
                raise InvalidError(f"parameters: `{name}` is {value}, expected a finite real number")
            value = float(value)
        model.parameters[name] = parameter_value(name, value)


def _read_outputs(model: Translation, symbols: _Symbols, outputs: Any) -> dict[str, Any]:
    """Names them, and gives the expressions of those that need a definition."""
    if not isinstance(outputs, Mapping):
        for entry in _entries("outputs", outputs):
            signal, unit = with_unit("outputs", entry)
            model.show(symbols.find("outputs", signal), unit)
        return {}
    defined = {}
    for entry, expression in outputs.items():
        signal, unit = with_unit("outputs", entry)
        name = _given_name("outputs", signal)
        if spelling(name) == spelling(name_of(expression) or ""):
            model.show(symbols.find("outputs", expression), unit)
        else:
            name = model.names.claim("outputs", name)
            model.outputs[name] = unit
            defined[name] = expression
    return defined


def _in_order(model: Translation, symbols: _Symbols, dynamics: Any) -> list[Any]:
    """The expression of each state."""
    if not isinstance(dynamics, Mapping):
        expressions = _entries("dynamics", dynamics)
        if len(expressions) != len(model.states):
            raise InvalidError(f"dynamics has {len(expressions)} entries for {len(model.states)} states")
        return expressions
    names = [symbols.find("dynamics", with_unit("dynamics", entry)[0]) for entry in dynamics]
    if sorted(names) != sorted(model.states):
        raise InvalidError(f"dynamics is given for {names}, but the states are {list(model.states)}")
    by_name = dict(zip(names, dynamics.values(), strict=True))
    return [by_name[state] for state in model.states]


def _term(translator: Translator, argument: str, given: Any) -> Term:
    # Text is not taken, since SymPy would run it as Python.
    if isinstance(given, Rational):
        given = sympy.Rational(int(given.numerator), int(given.denominator))
    elif isinstance(given, Real):
        given = sympy.Float(float(given))
    if isinstance(given, sympy.MatrixBase | sympy.MatrixExpr):
        if given.shape != (1, 1):
            raise InvalidError(f"{argument} has shape {given.shape}, expected one expression")
        given = sympy.Matrix(given)[0]
    if not isinstance(given, sympy.Expr):
        raise InvalidError(f"{argument} must be a SymPy expression or a number, not {type(given).__name__}")
    try:
        return translator.term(given)
    except UntranslatableError as error:
        raise InvalidError(f"{argument}: {error}") from None
