"""Controllers from SymPy and CasADi, against those packages' own values."""

import csv
import json
import math
import random
import subprocess
import sys
from fractions import Fraction

import casadi as ca
import numpy as np
import pytest
import sympy as sp
from conftest import AMPLE, ROOT, fbrs_command
from scipy.integrate import solve_ivp
from sympy.codegen import cfunctions
from sympy.physics.mechanics import LagrangesMethod, dynamicsymbols

import fbrs

TIMING = {"period": 0.5, "horizon": 2}
a, b, x, u, t = sp.symbols("a b x u t")
# With ties, zeros and whole quotients, where the conventions of functions differ.
POINTS = [(0.3, 0.7), (-1.7, 0.4), (2.5, -1), (-3.5, -1), (1.5, 1.5), (0, 2), (49, 49), (-6, 3), (0.2, 0)]


def response(folder, controller, rows, state):
    """Each column that `fbrs plant` prints, for a row of inputs and disturbances in each period."""
    keys = controller._keys()
    lines = [f"period = {controller.period}", "mpc.horizon = 1"]
    lines.append(f"model.equations = {json.dumps(controller.equations)}")
    for name, value in keys.get("model.parameters", {}).items():
        lines.append(f"model.parameters.{json.dumps(name)} = {value!r}")
    for name, table in keys.get("model.tables", {}).items():
        lines += [f"model.tables.{name}.{key} = {json.dumps(value)}" for key, value in table.items()]
    names = {}
    for kind in ("states", "inputs", "disturbances", "outputs"):
        names[kind] = [signal["name"] for signal in keys.get(f"signals.{kind}", [])]
        lines.append(f"signals.{kind} = {json.dumps(names[kind])}")
    lines.append(f"operating_point.state = {list(state)}")
    lines.append(f"operating_point.input = {list(rows[0][: len(names['inputs'])])}")
    (folder / "model.toml").write_text("\n".join(lines))

    table = [["time", *names["inputs"], *names["disturbances"]]]
    table += [[k * controller.period, *row] for k, row in enumerate(rows)]
    (folder / "inputs.csv").write_text("\n".join(",".join(map(str, row)) for row in table))
    start = f"--initial-state={','.join(map(str, state))}"
    printed = fbrs_command("plant", folder / "model.toml", "--inputs", folder / "inputs.csv", start)
    header, *values = csv.reader(printed.splitlines())
    return dict(zip(header, np.array(values, dtype=float).T, strict=True))


def next_state(folder, controller, state, row):
    columns = response(folder, controller, [row, row], state)
    return [columns[name][1] for name, _ in controller.states]


def from_sympy(dynamics, **arguments):
    return fbrs.Controller.from_sympy(dynamics, **{"inputs": [u]} | TIMING | arguments)


def from_casadi(arguments, results, **options):
    function = ca.Function("f", arguments, results, {"allow_free": True})
    return fbrs.Controller.from_casadi(function, **TIMING | options)


def sympy_values(folder, expressions, points):
    """A row for each expression of a and b."""
    outputs = {f"y{i}": expression for i, expression in enumerate(expressions)}
    columns = response(folder, from_sympy({x: a}, inputs=[a, b], outputs=outputs), points, [0])
    return np.array([columns[name] for name in outputs])


def check_casadi(folder, kind, build, points, **tolerance):
    state = kind.sym("x")
    inputs = kind.sym("u", 2)
    outputs = ca.vertcat(*build(inputs[0], inputs[1]))
    names = [f"y{i}" for i in range(outputs.numel())]
    controller = from_casadi([state, inputs], [inputs[0], outputs], outputs=names)
    columns = response(folder, controller, points, [0])
    expected = ca.Function("own", [inputs], [outputs])(np.transpose(points)).full()
    for name, row in zip(names, expected, strict=True):
        assert columns[name] == pytest.approx(row, **tolerance), name


def test_sympys_functions_and_precedence_keep_their_values(tmp_path):
    inside = sp.sin(a) * 0.9
    outside = 2 + b**2
    anywhere = [sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.exp, sp.sec, sp.sech, sp.asinh]
    anywhere += [sp.acot, sp.sinc, sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.frac, sp.Heaviside]
    beyond_one = [sp.log, sp.sqrt, sp.cbrt, sp.cot, sp.csc, sp.coth, sp.csch, sp.asec, sp.acsc, sp.acosh]
    beyond_one += [sp.acoth, sp.acsch, cfunctions.log10, cfunctions.log2, cfunctions.log1p, cfunctions.expm1]
    conditions = [
        a < b,
        a <= b,
        a > b,
        a >= b,
        sp.Eq(a, b),
        sp.Ne(a, b),
        (a > 0) & (b > 0),
        (a > 0) | (b > 0),
    ]
    conditions += [~((a > 0) & (b < 1)), (a > 0) ^ (b > 0), (a > 0) >> (b > 0), sp.ITE(a > 0, b > 0, b < 0)]
    expressions = [
        *(function(a) for function in anywhere),
        *(function(outside) for function in beyond_one),
        *(function(inside) for function in (sp.asin, sp.acos, sp.atanh)),
        *(sp.Piecewise((a, condition), (b + 7, True)) for condition in conditions),
        sp.Piecewise((sp.log(a), a > 1), (a, a > 0), (b, a > -100)),
        sp.asech(1 / outside),
        sp.atan2(a, b),
        sp.Heaviside(a, 1),
        sp.Min(a, b, 1) - sp.Max(a, -b),
        sp.Mod(a, 49),
        sp.Mod(a, -outside),
        sp.log(outside, 3, evaluate=False),
        sp.Abs(sp.exp(a)) + sp.im(b),
        cfunctions.hypot(a, b),
        sp.E * a + sp.pi * b - sp.GoldenRatio,
        -(a**2) - (-a) ** 3 - sp.Rational(2, 3) * b,
        a / (outside * (1 + a**2)) - outside**-3 + outside ** sp.Rational(-3, 2),
        (outside**inside) ** sp.cos(b) + outside ** (outside**inside) / outside ** (-inside),
        sp.Rational(1, 2) ** a + sp.Integer(-2) ** sp.floor(b) + 2 ** (-a * b / 100),
        a - sp.UnevaluatedExpr(a - b) * sp.UnevaluatedExpr(-b / outside),
    ]
    for expression, row in zip(expressions, sympy_values(tmp_path, expressions, POINTS), strict=True):
        exact = [expression.doit().subs({a: sp.Rational(p), b: sp.Rational(q)}) for p, q in POINTS]
        expected = [float(value.n(30)) for value in exact]
        assert row == pytest.approx(expected, rel=1e-12, abs=1e-14), expression


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_casadis_operations_keep_their_values(tmp_path, kind):
    def build(a, b):
        outside = 2 + b**2
        anywhere = [ca.sin, ca.cos, ca.tan, ca.atan, ca.sinh, ca.cosh, ca.tanh, ca.exp, ca.expm1, ca.asinh]
        anywhere += [ca.fabs, ca.sign, ca.floor, ca.ceil, ca.logic_not]
        of_two = [ca.atan2, ca.fmin, ca.fmax, ca.copysign, ca.hypot, ca.logic_and, ca.logic_or]
        of_two += [ca.lt, ca.le, ca.gt, ca.ge, ca.eq, ca.ne]
        divisor = ca.if_else(b, b, 2)
        return [
            *(function(a) for function in anywhere),
            *(function(a, b) for function in of_two),
            *(function(outside) for function in (ca.log, ca.log10, ca.log1p, ca.sqrt, ca.acosh)),
            *(function(0.9 * ca.sin(a)) for function in (ca.asin, ca.acos, ca.atanh)),
            ca.fmod(a, divisor),
            ca.fmod(a, 49),
            ca.remainder(a, divisor),
            ca.if_else(a > 0, ca.log(a), b),
            ca.if_else(ca.logic_not(a > b), a, ca.if_else(b < 0, 1, 0)),
            ca.if_else(a > 0, a, 0) + ca.if_else(b > 0, 0, b),
            (a < b) * 3 - ((a < b) < (b < 1)),
            2 * a - (b - a) / (outside / (1 + a**2)) + 1 / outside - (-a) ** 3,
            outside**2.5 + outside**-3 + (outside ** ca.sin(a)) ** ca.cos(b) + ca.constpow(-outside, 3),
        ]

    check_casadi(tmp_path, kind, build, POINTS, rel=1e-12, abs=1e-14)


def test_functions_that_are_spelt_out_stay_accurate_near_zero_and_far_from_it(tmp_path):
    def build(small, large):
        return [ca.log1p(small), ca.expm1(small), ca.asinh(small), ca.atanh(small), ca.asinh(large)]

    check_casadi(tmp_path, ca.SX, build, [(1e-20, -1e9), (-3e-9, 1e30), (1e-4, -40)], rel=1e-14, abs=0)


@pytest.mark.parametrize("function", [ca.asinh, ca.atanh, ca.log1p, ca.expm1, lambda v: ca.fmod(v, 3)])
def test_functions_that_are_spelt_out_keep_their_slope_at_zero(function):
    state = ca.SX.sym("x")
    command = ca.SX.sym("u")
    controller = from_casadi([state, command], [function(command)], continuous=False, output_weight=1)
    with fbrs.Loop.local(controller) as loop:
        assert float(function(loop.step([0], reference=[0.1]).input[0])) == pytest.approx(0.1, abs=2e-3)


def random_expression(draw, leaves, functions, depth):
    """Finite wherever its leaves are."""
    if depth == 0:
        return draw.choice(leaves) * draw.choice([1, 1, -1, 2, draw.uniform(-2, 2)])
    p = random_expression(draw, leaves, functions, depth - 1)
    q = random_expression(draw, leaves, functions, draw.randrange(depth))
    sin, choose = functions
    forms = [
        lambda: p + q,
        lambda: p - q,
        lambda: p * q,
        lambda: -p / 3,
        lambda: p / (1 + q**2),
        lambda: (2 + sin(p)) ** draw.choice([-2, -1, 0.5, -1.5, 3]),
        lambda: (2 + sin(p)) ** -sin(q),
        lambda: choose(draw.choice(leaves) < draw.uniform(-1, 1), p, q),
    ]
    return draw.choice(forms)()


def test_random_expressions_have_sympys_values(tmp_path):
    draw = random.Random(1)
    functions = (sp.sin, lambda condition, p, q: sp.Piecewise((p, condition), (q, True)))
    expressions = [random_expression(draw, [a, b], functions, 4) for _ in range(100)]
    points = np.random.default_rng(1).uniform(-2, 2, (6, 2)).tolist()
    own = sp.lambdify([a, b], expressions, "math")
    expected = np.transpose([own(*point) for point in points])
    assert sympy_values(tmp_path, expressions, points) == pytest.approx(expected, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_random_expressions_have_casadis_values(tmp_path, kind):
    draw = random.Random(2)

    def build(*leaves):
        return [random_expression(draw, leaves, (ca.sin, ca.if_else), 5) for _ in range(100)]

    points = np.random.default_rng(2).uniform(-2, 2, (6, 2)).tolist()
    check_casadi(tmp_path, kind, build, points, rel=1e-10, abs=1e-12)


def test_floats_keep_every_bit(tmp_path):
    numbers = [0.1 + 0.2, -1 / 3, math.nextafter(1, 2), 5e-324, 1e22, 1.2345678901234567e-30, 2.0**53 + 2]
    numbers += [np.float32(0.1), Fraction(10**30 + 1, 3 * 10**30)]
    found = sympy_values(tmp_path, numbers, [(1, 1)])
    assert found.ravel().tolist() == [float(number) for number in numbers]
    check_casadi(tmp_path, ca.SX, lambda a, _: [a * float(n) for n in numbers], [(1, 1)], rel=0, abs=0)


def test_deep_shared_and_wide_expressions_stay_within_the_limits(tmp_path):
    def deep(sin, value):
        for _ in range(1200):
            value = sin(value)
        return value

    def shared(sin, value):
        for _ in range(60):
            value = sin(value) + value / 2
        return value

    def wide(sin, value):
        return [sin(k * value) for k in range(1, 1500)]

    def unevaluated(value):
        return sp.sin(value, evaluate=False)

    expressions = [deep(unevaluated, a), shared(unevaluated, a), sp.Add(*wide(unevaluated, a))]
    expected = [deep(math.sin, 0.3), shared(math.sin, 0.3), sum(wide(math.sin, 0.3))]
    assert sympy_values(tmp_path, expressions, [(0.3, 0)]).ravel() == pytest.approx(expected, rel=1e-10)

    def build(a, _):
        return [deep(ca.sin, a), shared(ca.sin, a), sum(wide(ca.sin, a))]

    check_casadi(tmp_path, ca.SX, build, [(0.3, 0)], rel=1e-10)


def test_a_small_model_reads_as_it_would_be_written():
    g, length = sp.symbols("g l")
    outputs = {"height": length * (1 - sp.cos(a))}
    controller = from_sympy({a: b, b: u - g / length * sp.sin(a)}, outputs=outputs, parameters={g: 9, "l": 1})
    assert controller.equations == "height = l*(1 - cos(a))\nder(a) = b\nder(b) = u - g*sin(a)/l\n"
    state = ca.SX.sym("h")
    flow = ca.SX.sym("q")
    controller = from_casadi([state, flow], [flow - ca.if_else(state < 1, ca.sqrt(state), state)])
    assert controller.equations == "der(h) = q - when(h < 1, sqrt(h), h)\n"


CARTPOLE = {
    "period": 0.02,
    "horizon": 40,
    "parameters": {"g": 9.81, "l": 0.8, "m": 0.1, "M": 1.0},
    "integrator": "rk4",
    "substeps": 1,
    "operating_state": [0, 3, 0, 0],
    "output_weight": [1000, 1000, 0.01, 0.01],
    "input_weight": 0.01,
    "input_min": -80,
    "input_max": 80,
}


def cartpole_rates(module, state, force, cart=1.0, bob=0.1, length=0.8, g=9.81):
    s = module.sin(state[1])
    c = module.cos(state[1])
    spin = length * state[3] ** 2
    mass = cart + bob * s**2
    acceleration = (force + bob * s * (g * c - spin)) / mass
    turning = (force * c + (cart + bob) * g * s - bob * s * c * spin) / (length * mass)
    return [state[2], state[3], acceleration, turning]


def cartpole_from_lagrange():
    position, angle, force = dynamicsymbols("x theta F")
    cart, bob, length, g = sp.symbols("M m l g")
    height = length * sp.cos(angle)
    across = position - length * sp.sin(angle)
    kinetic = (cart * position.diff(t) ** 2 + bob * (across.diff(t) ** 2 + height.diff(t) ** 2)) / 2
    method = LagrangesMethod(kinetic - bob * g * height + force * position, [position, angle])
    method.form_lagranges_equations()
    states = [position, angle, position.diff(t), angle.diff(t)]
    return fbrs.Controller.from_sympy(method.rhs(), states=states, inputs=[force], **CARTPOLE)


def cartpole_from_casadi(kind):
    state = kind.sym("x", 4)
    force = kind.sym("F")
    parameters = [kind.sym(name) for name in "Mmlg"]
    rates = ca.vertcat(*cartpole_rates(ca, state, force, *parameters))
    function = ca.Function("cartpole", [state, force, ca.vertcat(*parameters)], [rates])
    return fbrs.Controller.from_casadi(function, **CARTPOLE)


def swing_up(loop):
    """The forces, with a change of the cart's mass on the way."""
    state = np.array([0, 3.0, 0, 0])
    forces = []
    with loop:
        for k in range(100):
            change = fbrs.Tuning(parameters={"M": 1.1}) if k == 30 else None
            forces.append(loop.step(state, reference=[0] * 4, change=change).input[0])
            path = solve_ivp(lambda _, x: cartpole_rates(np, x, forces[-1]), (0, 0.02), state, rtol=1e-9)
            state = path.y[:, -1]
    assert abs(state[1]) < 0.01
    return forces


def test_the_cartpole_closes_the_loop_of_its_file(url):
    expected = swing_up(fbrs.Loop.local(ROOT / "examples/nonlinear/cartpole.toml"))
    for controller in (cartpole_from_lagrange(), cartpole_from_casadi(ca.SX), cartpole_from_casadi(ca.MX)):
        assert swing_up(fbrs.Loop.local(controller)) == pytest.approx(expected, abs=1e-5)
        assert swing_up(fbrs.Loop(controller, url, budget=AMPLE)) == pytest.approx(expected, abs=1e-5)


def test_a_stage_cost_has_its_minimum():
    options = {"output_weight": 0, "input_weight": 0, "move_weight": 0, "sqp_iterations": 50}
    state = ca.SX.sym("x")
    command = ca.SX.sym("u")
    cost = ca.Function("cost", [state, command], [ca.exp(command) - 3 * command])
    for controller in (
        from_sympy({x: u - x}, stage_cost=sp.exp(u) - 3 * u, **options),
        from_sympy({x: u - x}, stage_cost="exp(u) - 3*u", **options),
        from_casadi([state, command], [command - state], stage_cost=cost, **options),
    ):
        with fbrs.Loop.local(controller) as loop:
            assert loop.step([0]).input[0] == pytest.approx(math.log(3), abs=1e-5)


def test_awkward_names_keep_their_meanings(tmp_path):
    given = [r"\theta", "x_{1}", "θ", "y₂", "2nd", "sin", "when", "next", "pi", "t", "time", "E", "_1", "a b"]
    states = [*map(sp.Symbol, given), sp.IndexedBase("q")[0], sp.MatrixSymbol("z", 2, 1)[1, 0]]
    shared = sp.sin(sum(k * state for k, state in enumerate(states)))
    dynamics = {state: state * shared + sp.pi * u + sp.E for state in states}
    controller = from_sympy(dynamics, continuous=False)
    names = [name for name, _ in controller.states]
    assert names == ["theta", "x_1", "θ", "y2", "_2nd", *given[5:-1], "a_b", "q_0", "z_1_0"]
    start = np.linspace(0.1, 2, len(states))
    expected = start * np.sin(np.arange(len(states)) @ start) + math.pi * 0.7 + math.e
    assert next_state(tmp_path, controller, start.tolist(), [0.7]) == pytest.approx(expected, rel=1e-12)


def test_sympys_signals_units_time_and_tables(tmp_path):
    load = dynamicsymbols("load")
    controller = from_sympy(
        {b: load * t, a: sp.Function("pump")(u) * x},
        states=[("a", "m"), b],
        inputs=[("u", "V")],
        disturbances=[(load, "N")],
        outputs={"a": a, ("sum", "kg"): a + b, "again": a + b, "copy": b},
        parameters={x: sp.Rational(1, 4)},
        tables={"pump": fbrs.Table([0, 2], [0, 8])},
    )
    with fbrs.Loop.local(controller) as loop:
        assert loop.description.outputs == (("a", "m"), ("sum", "kg"), ("again", ""), ("copy", ""))
        assert loop.description.inputs + loop.description.disturbances == (("u", "V"), ("load", "N"))
    columns = response(tmp_path, controller, [(1, 8), (1, 8)], [0, 2])
    assert [columns[name][1] for name in ("a", "sum", "again", "copy")] == pytest.approx([0.5, 3.5, 3.5, 3])


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_casadis_arguments_names_and_sparse_results(tmp_path, kind):
    state = kind.sym("x", 3)
    command = kind.sym("x_0")
    third = ca.vertcat(kind.sym("k"), kind.sym("c"))
    sparse = kind(3, 1)
    sparse[2] = third[0] * state[1] + third[1] * command
    arguments = [state, command, third]
    options = {"continuous": False}
    for parameters in ({"c": 5, "k": 3}, {"gain": 3, "offset": 5}, [3, 5], ca.DM([3, 5])):
        controller = from_casadi(arguments, [sparse], parameters=parameters, **options)
        assert next_state(tmp_path, controller, [1, 2, 3], [7]) == [0, 0, 41]
    assert [name for name, _ in controller.states + controller.inputs] == ["x_0", "x_1", "x_2", "x_0_2"]
    assert controller.parameters == {"k": 3, "c": 5}
    controller = from_casadi(arguments, [sparse.T], disturbances=["d1", ("d2", "K")], **options)
    assert next_state(tmp_path, controller, [1, 2, 3], [7, 3, 5]) == [0, 0, 41]

    scale = kind.sym("p")
    arguments.append(scale)
    outputs = ca.Function("h", arguments, [state[1], scale * state[:2]], list("xudp"), ["level", "flow"])
    controller = from_casadi(arguments, [scale * sparse], outputs=outputs, parameters=[2], **options)
    assert [name for name, _ in controller.outputs] == ["x_1", "flow_0", "flow_1"]
    columns = response(tmp_path, controller, [(7, 3, 5)] * 2, [1, 2, 3])
    assert (columns["flow_1"][0], columns["x_2"][1]) == (4, 82)


SYMPY_MISTAKES = [
    ({x: u * a}, {}, "dynamics of `x`: `a` is not a state"),
    ({x: u * sp.Symbol("pi")}, {}, "`pi` is not a state"),
    ({x: u + t + sp.Symbol("time")}, {}, "`t(ime)?` is not a state"),
    ({x: u + t}, {"outputs": {"t": 2 * x}}, "`t` is not a state"),
    ({x: u + sp.Symbol("x", real=True)}, {}, "two different symbols are called `x`"),
    ({x: u + sp.Dummy("u")}, {"inputs": ["u"]}, "two different symbols are called `u`"),
    ({x: u, sp.Symbol(r"\x"): u}, {}, "states: the name `x` is already used"),
    ({x: dynamicsymbols("u").diff(t)}, {"inputs": ["u"]}, r"`Derivative\(u\(t\), t\)` is not a state"),
    ({x: sp.Function("u")(t - 1)}, {"inputs": ["u"]}, "`u` cannot be written"),
    ({x: sp.Function("sin")(u)}, {}, r"`sin\(u\)` is not a state"),
    ({x: sp.erf(u)}, {}, "dynamics of `x`: `erf` cannot be written"),
    ({x: sp.Derivative(u**2, u)}, {}, "try doit"),
    ({x: sp.I * u}, {}, "I is not a finite real"),
    ({x: sp.oo * u}, {}, "oo is not a finite real"),
    ({x: 10**400 * u}, {}, "inf is not a finite"),
    ({x: math.nan}, {}, "dynamics of `x`: nan is not a finite real"),
    ({x: "u"}, {}, "must be a SymPy expression or a number, not str"),
    ({x: sp.Eq(x, u)}, {}, "not Equality"),
    ({2 * x: u}, {}, "2\\*x is not a symbol"),
    ({sp.Symbol("x" * 65): u}, {}, "1 to 64 characters"),
    ({}, {}, "dynamics is empty"),
    ([u], {}, "states is needed"),
    ([u, u], {"states": [x]}, "dynamics has 2 entries for 1 states"),
    (sp.eye(2), {"states": [x, a, b, t]}, r"dynamics has shape \(2, 2\)"),
    ({x: u}, {"states": [x, a]}, "but the states are"),
    ({x: u}, {"inputs": "u"}, "inputs must be a list"),
    ({x: u}, {"inputs": {u, a}}, "inputs must be a list"),
    ({x: u}, {"inputs": (u, "V")}, "inputs: .* may be two signals"),
    ({x: u}, {"inputs": [(u, a)]}, "inputs: .* is not a pair"),
    ({x: u}, {"disturbances": [u]}, "disturbances: the name `u` is already used in inputs"),
    ({x: u}, {"parameters": {a: math.nan}}, "parameters: `a` is nan"),
    ({x: u}, {"parameters": {a: b}}, "parameters: `a` is b"),
    ({x: u}, {"outputs": [a]}, "outputs: `a` is not a state"),
    ({x: u}, {"outputs": [x, x]}, "outputs: `x` is given twice"),
    ({x: u}, {"outputs": {"x": 2 * x}}, "outputs: the name `x` is already used in states"),
    ({x: u}, {"stage_cost": a}, "stage_cost: `a` is not a state"),
    ({x: u}, {"continuous": "discrete"}, "continuous is 'discrete'"),
]


@pytest.mark.parametrize(("dynamics", "arguments", "message"), SYMPY_MISTAKES)
def test_mistakes_in_sympy_are_named(dynamics, arguments, message):
    with pytest.raises(fbrs.InvalidError, match=message):
        from_sympy(dynamics, **arguments)


def casadi_mistakes():
    x = ca.MX.sym("x", 2)
    u = ca.MX.sym("u")
    p = ca.vertcat(ca.MX.sym("m"), ca.MX.sym("l"))
    table = ca.interpolant("pump", "linear", [[0, 1]], [0, 2])
    integrator = ca.integrator("flow", "cvodes", {"x": x, "p": u, "ode": u * x}, 0, 1)
    return [
        ([x, u], [ca.erf(x)], {}, "function: `erf` cannot be written"),
        ([x, u], [x * table(u)], {}, "function: .*`pump` .LinearInterpolant"),
        ([x, u], [integrator(x0=x, p=u)["xf"]], {}, "function: .*`flow` .Cvodes"),
        ([x, u], [ca.solve(ca.diag(x) + u, x)], {}, "function: CasADi cannot expand it.*Linsol"),
        ([x, u], [x * p], {}, "function: these symbols are not among its arguments.*'m'"),
        ([x, u], [x + u * math.nan], {}, "function: nan is not a finite"),
        ([x], [x], {}, "function takes 1 arguments"),
        ([x, ca.MX.sym("none", 0)], [x], {}, "the inputs is empty"),
        ([x, u], [u], {}, "function gives 1 values for 2 states"),
        ([x, u], [x, x, x], {}, "function has 3 results"),
        ([x, u], [x @ x.T], {}, "function: result 1 is 2x2"),
        ([x, ca.MX.sym("U", 2, 2)], [x], {}, "function: argument 2 is 2x2"),
        ([x, u, p], [x], {}, "give disturbances or else parameters"),
        ([x, u, p], [x], {"parameters": [1, 2], "disturbances": ["a", "b"]}, "or else parameters"),
        ([x, u, p], [x], {"parameters": [1]}, "parameters has 1 values, but the function takes 2"),
        ([x, u, p], [x], {"parameters": [1, math.inf]}, "parameters: `l` is inf"),
        ([x, u, p], [x], {"parameters": {"l": 1, "mass": 2}}, "parameters: `l` is out of place"),
        ([p, u], [p], {"states": ["l", "m"]}, "states: `l` is out of place"),
        ([x, u], [x], {"disturbances": ["d"]}, "disturbances has 1 names, but the function takes 0"),
        ([x, u], [x], {"states": ["a", "a"]}, "states: the name `a` is already used"),
        ([x, u], [x], {"inputs": [u]}, "inputs: .* is not a name"),
        ([x, u], [x], {"states": x}, "states must be a list"),
        ([x, u], [x], {"outputs": x[0]}, "outputs must be a list"),
        ([x, u], [x], {"outputs": ["y"]}, "outputs: `y` is not a state"),
        ([x, u], [x, x], {"outputs": ["y"]}, "outputs has 1 names"),
        ([x, u], [x, x], {"outputs": ca.Function("h", [x, u], [u])}, "function gives outputs too"),
        ([x, u], [x], {"outputs": ca.Function("h", [u, x], [u])}, "outputs takes arguments of sizes"),
        ([x, u], [x], {"stage_cost": u**2}, "stage_cost must be a casadi.Function"),
        ([x, u], [x], {"stage_cost": ca.Function("l", [x, u], [x])}, "stage_cost gives 2 values"),
        ([x, u], [x], {"stage_cost": ca.Function("l", [x, u], [ca.erf(u)])}, "stage_cost: `erf`"),
    ]


@pytest.mark.parametrize(("arguments", "results", "options", "message"), casadi_mistakes())
def test_mistakes_in_casadi_are_named(arguments, results, options, message):
    with pytest.raises(fbrs.InvalidError, match=message):
        from_casadi(arguments, results, **options)


def test_neither_package_is_imported_until_it_is_used():
    script = """
import sys, fbrs
assert not {"sympy", "casadi"} & sys.modules.keys()
fbrs.Controller.from_sympy({"x": 1}, inputs=["u"], period=1, horizon=1)
assert "casadi" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
