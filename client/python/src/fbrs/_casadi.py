"""From a CasADi function of (x, u[, d][, p]) to the fields of a controller."""

import re
from collections.abc import Mapping
from typing import Any

import casadi

from ._arrays import vector
from ._casadi_terms import results
from ._errors import InvalidError
from ._names import spelling
from ._terms import Term
from ._translation import Translation, listed, parameter_value, with_unit

# Each name with its unit.
_Signals = list[tuple[str, str]]


def translate(
    function: Any,
    *,
    states: Any,
    inputs: Any,
    outputs: Any,
    disturbances: Any,
    parameters: Any,
    stage_cost: Any,
) -> Translation:
    _check_vectors("function", function)
    if function.n_out() not in (1, 2):
        raise InvalidError(f"function has {function.n_out()} results, expected the dynamics and any outputs")
    if function.name_in()[:2] == ["u", "x"]:
        raise InvalidError("function takes (u, x), expected the state first")
    given = {
        "states": _signals("states", states),
        "inputs": _signals("inputs", inputs),
        "disturbances": _signals("disturbances", disturbances),
    }
    roles = _roles(function, bool(given["disturbances"]), parameters is not None)
    own = {role: _own_names(function, i) for i, role in enumerate(roles)}
    for role in ("states", "inputs"):
        if not own[role]:
            raise InvalidError(f"function: its argument for the {role} is empty")
    given["parameters"], values = _parameters(parameters, own.get("parameters", []))

    model = Translation()
    units = _declare(model, given, own)
    model.states = units["states"]
    model.inputs = units["inputs"]
    model.disturbances = units["disturbances"]
    for name, value in zip(units["parameters"], values, strict=True):
        model.parameters[name] = parameter_value(name, value)

    variables = [[Term(name) for name in units[role]] for role in roles]
    model.dynamics, *further = results("function", function, variables)
    if len(model.dynamics) != len(model.states):
        raise InvalidError(f"function gives {len(model.dynamics)} values for {len(model.states)} states")
    _read_outputs(model, function, further, outputs, variables)
    model.stage_cost = _stage_cost(stage_cost, variables)
    return model


def _check_vectors(argument: str, function: Any) -> None:
    if not isinstance(function, casadi.Function):
        raise InvalidError(f"{argument} must be a casadi.Function, not {type(function).__name__}")
    if function.is_null():
        raise InvalidError(f"{argument} is a null function")
    for i in range(function.n_in()):
        if min(function.size_in(i)) > 1 or not function.sparsity_in(i).is_dense():
            shape = function.sparsity_in(i).dim(True)
            raise InvalidError(f"{argument}: argument {i + 1} is {shape}, expected a dense vector")
    for i in range(function.n_out()):
        if min(function.size_out(i)) > 1:
            shape = function.sparsity_out(i).dim()
            raise InvalidError(f"{argument}: result {i + 1} is {shape}, expected a vector")


def _signals(argument: str, given: Any) -> _Signals:
    signals = [with_unit(argument, entry) for entry in listed(argument, () if given is None else given)]
    for name, _ in signals:
        if not isinstance(name, str):
            raise InvalidError(f"{argument}: {name!r} is not a name")
    return signals


def _roles(function: Any, has_disturbances: bool, has_parameters: bool) -> list[str]:
    """What each of its arguments is."""
    count = function.n_in()
    if count not in (2, 3, 4):
        raise InvalidError(f"function takes {count} arguments, expected (x, u[, d][, p])")
    if count != 3:
        return ["states", "inputs", "disturbances", "parameters"][:count]
    if has_disturbances == has_parameters and function.numel_in(2):
        raise InvalidError(
            "function: to say what its third argument is, give disturbances or else parameters"
        )
    return ["states", "inputs", "parameters" if has_parameters else "disturbances"]


def _numbered(stem: str, count: int) -> list[str]:
    """As CasADi names the entries of an SX symbol."""
    return [stem] if count == 1 else [f"{stem}_{i}" for i in range(count)]


def _own_names(function: Any, index: int) -> list[str]:
    if function.is_a("SXFunction"):
        return [symbol.name() for symbol in function.sx_in(index).nonzeros()]
    names = []
    for symbol in function.mx_in(index).primitives():
        if symbol.numel():
            names += _numbered(symbol.name(), symbol.numel())
    return names


def _parameters(given: Any, own: list[str]) -> tuple[_Signals, list[Any]]:
    """Their names, if any are given, and their values, both in the order of p."""
    if isinstance(given, Mapping):
        names = _signals("parameters", [(name, "") for name in given])
        spelt = [spelling(name) for name in own]
        if sorted(spelling(name) for name in given) == sorted(spelt):
            names.sort(key=lambda signal: spelt.index(spelling(signal[0])))
        values = [given[name] for name, _ in names]
    else:
        names = []
        values = vector("parameters", given)
    if len(values) != len(own):
        raise InvalidError(f"parameters has {len(values)} values, but the function takes {len(own)}")
    return names, values


def _check_names(role: str, given: _Signals, own: list[str]) -> None:
    if given and len(given) != len(own):
        raise InvalidError(f"{role} has {len(given)} names, but the function takes {len(own)}")
    for (name, _), own_name in zip(given, own, strict=False):
        # Whoever counts x_1, x_2 where CasADi counts x_0, x_1 has mixed nothing up.
        if name != own_name and name in own and not re.search(r"_\d+$", name):
            raise InvalidError(f"{role}: `{name}` is out of place, since the function's order is {own}")


def _declare(
    model: Translation, given: dict[str, _Signals], own: dict[str, list[str]]
) -> dict[str, dict[str, str]]:
    """Each role's names and units. Given names are claimed first, so that only a default gives way."""
    units = {}
    for role, signals in given.items():
        _check_names(role, signals, own.get(role, []))
        units[role] = {model.names.claim(role, name): unit for name, unit in signals}
    for role, names in own.items():
        if not given[role]:
            units[role] = {model.names.invent(role, name): "" for name in names}
    return units


def _further_results(argument: str, function: Any, variables: list[list[Term]]) -> list[list[Term]]:
    _check_vectors(argument, function)
    sizes = [function.numel_in(i) for i in range(function.n_in())]
    expected = [len(entries) for entries in variables]
    if sizes != expected:
        raise InvalidError(f"{argument} takes arguments of sizes {sizes}, but function takes {expected}")
    return results(argument, function, variables)


def _read_outputs(
    model: Translation, function: Any, further: list[list[Term]], outputs: Any, variables: list[list[Term]]
) -> None:
    """`further` holds the function's second result, if it has one."""
    if isinstance(outputs, casadi.Function):
        if further:
            raise InvalidError("outputs is a function, but function gives outputs too, as its second result")
        for i, terms in enumerate(_further_results("outputs", outputs, variables)):
            _add_unnamed_outputs(model, outputs.name_out(i), terms)
        return
    signals = _signals("outputs", outputs)
    if not further:
        for name, unit in signals:
            model.show(spelling(name), unit)
    elif not signals:
        _add_unnamed_outputs(model, function.name_out(1), further[0])
    else:
        _add_named_outputs(model, signals, further[0])


def _add_named_outputs(model: Translation, signals: _Signals, terms: list[Term]) -> None:
    if len(signals) != len(terms):
        raise InvalidError(f"outputs has {len(signals)} names, but the function gives {len(terms)}")
    for (given, unit), term in zip(signals, terms, strict=True):
        if not term.operands and term.head == spelling(given):
            model.show(term.head, unit)
        else:
            name = model.names.claim("outputs", given)
            model.outputs[name] = unit
            model.definitions[name] = term


def _add_unnamed_outputs(model: Translation, result: str, terms: list[Term]) -> None:
    """One that is just a signal keeps that name. The others go by their result, or by y if it has none."""
    stem = "y" if re.fullmatch(r"o\d+", result) else result
    for wanted, term in zip(_numbered(stem, len(terms)), terms, strict=True):
        if not term.operands and term.head in model.signals() and term.head not in model.outputs:
            model.show(term.head, "")
        else:
            name = model.names.invent("outputs", wanted)
            model.outputs[name] = ""
            model.definitions[name] = term


def _stage_cost(given: Any, variables: list[list[Term]]) -> Term | str | None:
    if given is None or isinstance(given, str):
        return given
    terms = [term for result in _further_results("stage_cost", given, variables) for term in result]
    if len(terms) != 1:
        raise InvalidError(f"stage_cost gives {len(terms)} values, expected one")
    return terms[0]
