"""Turns a file's equations into CasADi expressions."""

import ast
import operator
import re

import casadi as ca

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
FUNCTIONS = {
    "sin": ca.sin,
    "cos": ca.cos,
    "tan": ca.tan,
    "asin": ca.asin,
    "acos": ca.acos,
    "atan": ca.atan,
    "exp": ca.exp,
    "log": ca.log,
    "sqrt": ca.sqrt,
    "tanh": ca.tanh,
    "abs": ca.fabs,
}
FUNCTIONS_OF_TWO = {"atan2": ca.atan2, "min": ca.fmin, "max": ca.fmax}
EQUATION = re.compile(r"(?:der\s*\(\s*(?P<state>\w+)\s*\)|(?P<name>\w+))\s*=(?P<expression>.+)")
START_OF_NAME = re.compile(r"(?<![\w.])(?=[^\W\d])")


class Refusal(Exception):
    """Why a file cannot be benchmarked."""


class Equations:
    """Definitions are worked out when first used, so that their order does not matter."""

    def __init__(self, text: str, known: dict[str, ca.SX]) -> None:
        self.values = dict(known)
        self.definitions: dict[str, str] = {}
        self.rates: dict[str, str] = {}
        self.started: set[str] = set()
        for line in text.splitlines():
            equation = line.partition("#")[0].strip()
            if equation:
                self.add(equation)

    def add(self, equation: str) -> None:
        parts = EQUATION.fullmatch(equation)
        if parts is None:
            raise Refusal(f"`{equation}` is neither `der(x) = …` nor `name = …`")
        if parts["state"] in self.rates or parts["name"] in self.definitions or parts["name"] in self.values:
            raise Refusal(f"`{equation}` defines something a second time")
        if parts["state"]:
            self.rates[parts["state"]] = parts["expression"]
        else:
            self.definitions[parts["name"]] = parts["expression"]

    def rate(self, state: str) -> ca.SX:
        if state not in self.rates:
            raise Refusal(f"there is no equation for `der({state})`")
        return self.expression(self.rates[state])

    def value(self, name: str) -> ca.SX:
        if name in self.values:
            return self.values[name]
        if name not in self.definitions:
            raise Refusal(f"`{name}` is not defined")
        if name in self.started:
            raise Refusal(f"`{name}` depends on itself")
        self.started.add(name)
        self.values[name] = self.expression(self.definitions[name])
        return self.values[name]

    def expression(self, text: str) -> ca.SX:
        # Python's ** binds as the file's ^ does. The underscore lets a name be a keyword, such as lambda.
        python = START_OF_NAME.sub("_", text.strip()).replace("^", "**")
        try:
            return self.evaluate(ast.parse(python, mode="eval").body)
        except SyntaxError:
            raise Refusal(f"cannot read the expression `{text.strip()}`") from None

    def evaluate(self, node: ast.expr) -> ca.SX:
        match node:
            case ast.Constant(int(number) | float(number)):
                return ca.SX(float(number))
            case ast.Name(name):
                return self.value(name[1:])
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.evaluate(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return -self.evaluate(operand)
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                return OPERATORS[type(sign)](self.evaluate(left), self.evaluate(right))
            case ast.Call(ast.Name(name), [argument], []) if name[1:] in FUNCTIONS:
                return FUNCTIONS[name[1:]](self.evaluate(argument))
            case ast.Call(ast.Name(name), [first, second], []) if name[1:] in FUNCTIONS_OF_TWO:
                return FUNCTIONS_OF_TWO[name[1:]](self.evaluate(first), self.evaluate(second))
        raise SyntaxError
