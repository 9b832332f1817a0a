"""Closed loops with no server, judged by references, by closed forms and by the command's own runs."""

import csv
import dataclasses
import pickle
import signal
import subprocess
import sys

import control
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.sparse
from conftest import AMPLE, CONTROLLERS, ROOT, fbrs_command
from scipy.integrate import solve_ivp

import fbrs

A = np.array([[0.9, 0.2], [0.0, 0.7]])
B = np.array([[0.0], [0.5]])
E = np.array([[0.1], [0.0]])
TANK = fbrs.Controller(
    A, B, [[1, 0], [0, 1]], E=E, period=0.5, horizon=12, continuous=False,
    states=["x", "v"], inputs=["u"], outputs=["level", "flow"], disturbances=["rain"],
    output_weight=[1, 0], move_weight=[0.3], input_min=[-2], input_max=[2],
)  # fmt: skip
LAG = fbrs.Controller(
    [[0, 1], [-2, -3]], [[0], [2]], [[1, 0]], continuous=True, period=0.1, horizon=20,
    output_weight=1, move_weight=1,
)  # fmt: skip
OBSERVED = dataclasses.replace(TANK, estimator=fbrs.Estimator(measured=[0]))
PENDULUM = fbrs.Controller(
    equations="der(angle) = rate\nder(rate) = torque - g*sin(angle)\nheight = 1 - cos(angle) + 0.01*t",
    parameters={"g": 9.81}, inputs=["torque"], outputs=["angle", "height"], period=0.05, horizon=20,
    output_weight=[10, 0], move_weight=[0.1], input_min=[-12], input_max=[12],
)  # fmt: skip


def columns_of(path):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize("name", ["slide", "servo", "afti16"])
def test_a_files_scenario_gives_the_loop_of_an_independent_implementation(name):
    run = fbrs.simulate(CONTROLLERS / f"{name}.toml")
    expected = columns_of(ROOT / f"core/files/tests/data/{name}.expected.csv")
    for i, inputs in enumerate(run.inputs.T):
        wanted = np.array(expected[f"u{i + 1}"], dtype=float)
        assert inputs == pytest.approx(wanted, abs=1e-4 * (1 + abs(wanted).max()))


@pytest.mark.parametrize(
    "subject",
    ["diesel", "f16", "spacecraft-slew", "controllers/heater.toml", "controllers/distillation.toml",
        "nonlinear/tanks.toml"],
)  # fmt: skip
def test_every_column_is_that_of_the_command_over_grpc(subject, tmp_path):
    subject = ROOT / "examples" / subject if "/" in subject else subject
    fbrs_command("demo", subject, "--lockstep", "--steps", 40, "--csv", tmp_path / "run.csv")
    run = fbrs.simulate(subject, steps=40)
    for name, cells in columns_of(tmp_path / "run.csv").items():
        if name in ("source", "status"):
            assert list(run[name]) == cells
        elif name in [signal.name for signal in run.description.inputs]:
            assert list(run[name]) == [float(cell) for cell in cells]
        elif not name.endswith("_us") and name != "faulty":
            assert run[name] == pytest.approx([float(cell) for cell in cells], abs=1e-9), name


def test_the_arguments_drive_the_plant_as_its_equations_say():
    rain = np.linspace(0, 1, 30)
    run = fbrs.simulate(
        TANK, initial_state={"v": 3}, reference={"level": {0: 1, 4.2: -1}}, disturbance=rain,
        input_disturbance={5: 0.25}, output_disturbance={"flow": lambda t: t},
    )  # fmt: skip
    assert len(run) == 30 and list(run.states[0]) == [0, 3]
    assert list(run["ref_level"]) == [1] * 9 + [-1] * 21 and not run["ref_flow"].any()
    acting = run.inputs + 0.25 * (run.time >= 5)[:, None]
    assert run.states[1:] == pytest.approx((run.states @ A.T + acting @ B.T + rain[:, None] @ E.T)[:-1])
    assert run["flow"] == pytest.approx(run["v"] + run.time)


def test_every_form_of_a_signal_gives_the_same_run():
    rows = np.repeat([[1, 0], [2, 0]], 10, axis=0)
    forms = [
        rows.tolist(),
        np.asfortranarray(rows, dtype=np.float32),
        np.repeat(rows, 3, axis=1)[:, ::3],
        {5: [2, 0], 0: [1, 0]},
        [(0, [1, 0]), (5, [2, 0])],
        lambda t: (1 + (t >= 5), 0),
        {"level": rows[:, 0]},
        {"level": [(0, 1), (5, 2)], "flow": 0},
        pd.DataFrame({"flow": rows[:, 1], "level": rows[:, 0]}),
    ]
    for preview in (False, True):
        expected = fbrs.simulate(TANK, reference=rows, preview=preview)
        assert (expected["level"][10] > 1.2) == preview
        for form in forms:
            run = fbrs.simulate(TANK, reference=form, duration=10, preview=preview)
            assert run.inputs == pytest.approx(expected.inputs, abs=1e-12), form


def test_arguments_mean_what_the_keys_of_a_scenario_mean():
    test = {
        "steps": 40, "initial_state": [1, -1], "initial_input": [0.5], "reference": {2: [1, 0]},
        "disturbance": {3: [0.4]}, "input_disturbance": {6: [0.2]}, "output_disturbance": {9: [0.1, 0]},
        "measurement_noise_std": [0.01], "process_noise_std": [0.02, 0.03], "seed": 7,
    }  # fmt: skip
    late = dataclasses.replace(OBSERVED, delay=2)
    by_keys = fbrs.simulate(dataclasses.replace(late, scenario=test, preview=True))
    assert fbrs.simulate(late, **test, preview=True).inputs == pytest.approx(by_keys.inputs, abs=1e-12)
    assert abs(fbrs.simulate(late, **test | {"seed": 8}, preview=True).inputs - by_keys.inputs).max() > 1e-3

    # The test stays when the plant is replaced.
    def function(x, u, d):
        return A @ x + B @ u + E @ d

    for plant in (function, late):
        run = fbrs.simulate(dataclasses.replace(late, scenario=test, preview=True), plant)
        assert run.inputs == pytest.approx(by_keys.inputs, abs=1e-9)


def test_a_plant_of_functions_is_the_same_as_one_of_equations():
    def rates(t, x, u):
        return [x[1], u[0] - 11 * np.sin(x[0]) + np.sin(t)]

    def next_state(x, u, *, time):
        return solve_ivp(lambda t, x: rates(t, x, u), [time, time + 0.05], x, rtol=1e-10, atol=1e-12).y[:, -1]

    text = PENDULUM.equations.replace("sin(angle)", "sin(angle) + sin(t)")
    expected = fbrs.simulate(
        PENDULUM, fbrs.Plant(equations=text, parameters={"g": 11}), reference=[1, 0], steps=40
    )
    assert abs(expected.inputs - fbrs.simulate(PENDULUM, reference=[1, 0], steps=40).inputs).max() > 0.1
    for plant in (next_state, fbrs.FunctionPlant(rates=rates)):
        run = fbrs.simulate(PENDULUM, plant, reference=[1, 0], steps=40)
        assert run.outputs == pytest.approx(expected.outputs, abs=1e-6)


def test_a_plant_of_higher_order_is_tracked_without_offset():
    lag = control.tf(2, [4, 1])
    true = lag * control.tf(1.2, [1, 1])
    controller = fbrs.Controller.from_system(lag, period=0.5, horizon=20, output_weight=1, move_weight=3)
    sampled = control.c2d(control.ss(true), 0.5)
    own_states = fbrs.FunctionPlant(
        lambda x, u: sampled.A @ x + sampled.B @ u, outputs=lambda x: sampled.C @ x, states=["a", "b"]
    )
    for plant in (true, sampled, own_states):
        run = fbrs.simulate(controller, plant, reference=1, steps=200)
        assert (run.outputs[-1, 0], run.inputs[-1, 0]) == pytest.approx((1, 1 / 2.4), abs=1e-4)
        assert run.outputs[:, 0] == pytest.approx(
            control.forced_response(sampled, U=run.inputs[:, 0]).outputs
        )


def test_another_models_signals_are_matched_by_name():
    shared = {"period": 1, "horizon": 5, "output_weight": [1, 2], "input_weight": [1, 3]}
    equations = ["next(a) = 0.5*a + p", "next(b) = 0.8*b + 2*q"]
    controller = fbrs.Controller(equations="\n".join(equations), inputs=["p", "q"], delay=1, **shared)
    reverse = fbrs.Controller(equations="\n".join(equations[::-1]), inputs=["q", "p"], delay=1, **shared)
    test = {"initial_state": {"a": 1}, "initial_input": {"q": 2}, "input_disturbance": {"p": 0.3}, "steps": 9}
    expected = fbrs.simulate(controller, **test)
    run = fbrs.simulate(controller, reverse, **test)
    assert run.inputs == pytest.approx(expected.inputs) and run.states == pytest.approx(
        expected.states[:, ::-1]
    )

    stranger = dataclasses.replace(reverse, equations=reverse.equations.replace("p", "r"), inputs=["q", "r"])
    with pytest.raises(fbrs.InvalidError, match=r'plant: .*\["q", "r"\].*\["p", "q"\]'):
        fbrs.simulate(controller, stranger)


def test_a_plant_that_would_be_misread_is_refused():
    with pytest.raises(fbrs.InvalidError, match=r"plant: the states"):
        fbrs.simulate(LAG, control.tf(2, [1, 3, 2]))
    with pytest.raises(fbrs.InvalidError, match=r"plant: .*disturbances"):
        fbrs.simulate(TANK, control.ss(A, B, np.eye(2), 0, 0.5))
    in_metres = dataclasses.replace(TANK, outputs=[("level", "m"), "flow"])
    with pytest.raises(fbrs.InvalidError, match=r'plant: "level" is in "m" .* "mm"'):
        fbrs.simulate(in_metres, dataclasses.replace(TANK, outputs=[("level", "mm"), "flow"]))

    late = fbrs.Controller.from_system(
        control.tf(1, [5, 1]), dead_time=3, period=1, horizon=20, output_weight=1, move_weight=1
    )
    function = fbrs.FunctionPlant(rates=lambda x, u: (u - x) / 5, outputs=lambda x: x, states=["z"])
    with pytest.raises(fbrs.InvalidError, match=r"plant: .*delay"):
        fbrs.simulate(late, function)
    run = fbrs.simulate(late, dataclasses.replace(function, delay=3), reference=1)
    assert run.outputs == pytest.approx(fbrs.simulate(late, reference=1).outputs, abs=1e-6)


def test_a_states_default_name_is_no_output():
    observed = dataclasses.replace(LAG, outputs=["x1"], estimator=fbrs.Estimator())
    run = fbrs.simulate(observed, scipy.signal.lti([2], [1, 3, 2]).to_ss(), reference=1, steps=300)
    assert (run.outputs[-1, 0], run.inputs[-1, 0]) == pytest.approx((1, 1), abs=1e-4)


def test_a_systems_last_inputs_are_the_disturbances():
    test = {"reference": [1, 0], "disturbance": {2: 1}, "steps": 20}
    linear = control.ss(A, np.hstack([B, E]), np.eye(2), 0, 0.5)
    general = control.nlsys(lambda t, x, u, _: A @ x + linear.B @ u, None, states=2, inputs=2, dt=0.5)
    measured = control.nlsys(general.updfcn, lambda t, x, u, _: x, states=2, inputs=2, outputs=2, dt=0.5)
    expected = fbrs.simulate(TANK, **test)
    for plant in (linear, general, measured):
        assert fbrs.simulate(TANK, plant, **test).inputs == pytest.approx(expected.inputs)


def test_a_controllers_counts_may_be_whole_floats_and_none_is_the_default():
    limited = dataclasses.replace(OBSERVED, output_max=[0.5, 9], blocks=[6, 6], priority=[1, 0])
    loose = dataclasses.replace(
        limited, horizon=12.0, blocks=np.full(2, 6.0), priority=np.array([1.0, 0]), soft=None,
        estimator=fbrs.Estimator(measured=["level"]),
    )  # fmt: skip
    assert loose == limited and fbrs.simulate(loose, initial_state=[3, 0]).summary["fallbacks"] == 0


@pytest.mark.parametrize(
    "value", [1.5, float("nan"), {1: 2}, [object()]], ids=["1.5", "nan", "dict", "object"]
)
def test_a_controllers_bad_field_is_named(value):
    takes_a_number = [
        "period",
        "input_weight",
        "move_weight",
        "input_min",
        "input_max",
        "move_max",
        "input_cost",
    ]
    takes_a_number += ["operating_input", "operating_disturbance"]
    for field in dataclasses.fields(fbrs.Controller):
        is_taken = value == 1.5 and field.name in takes_a_number
        # A number is a matrix, and the names are then found not to fit it.
        if is_taken or (isinstance(value, float) and field.name in ("A", "C")):
            continue
        if (field.name, value) == ("parameters", {1: 2}):
            continue
        word = field.name.removeprefix("operating_")
        with pytest.raises(fbrs.InvalidError, match=word):
            fbrs.simulate(dataclasses.replace(TANK, **{field.name: value}), steps=1)


NAN = float("nan")


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        *(("reference", value) for value in (1, [1, 2, 3], [1, NAN], "up", np.ones((2, 100)), [[1, 0], [1]],
            [1j, 0])),
        *(("reference", value) for value in ({"levle": 1}, {"level": NAN}, {-1: [1, 0]}, {NAN: [1, 0]},
            {0: 1})),
        *(("reference", value) for value in (lambda t: t, lambda t: [t, NAN], lambda t: None, [1e30, 0],
            object())),
        *(("disturbance", value) for value in ([np.inf], np.ones((100, 2)), [None])),
        *(("initial_state", value) for value in ([1], [0, NAN], np.eye(2), {"y": 1}, {"x": [1, 2]}, "ab")),
        *(("initial_input", value) for value in ([1, 2], NAN)),
        *(("steps", value) for value in (0, 2.5, "9", True, NAN, [3], 10**12)),
        *(("duration", value) for value in (0, NAN, "1", 1e300)),
        *(("measurement_noise_std", value) for value in (-1, [1, 2, 3], NAN)),
        *(("seed", value) for value in (-1, 0.5)),
        *(("plant", value) for value in (3, "nonesuch", lambda x: x, lambda x, u, p: x, lambda x, u: [1])),
        *(("plant", value) for value in (lambda x, u: [NAN, 0], lambda x, u: None, fbrs.FunctionPlant(),
            PENDULUM)),
        *(("plant", value) for value in (fbrs.Plant(A=[[1]]), fbrs.Plant(gain=NAN),
            fbrs.Plant(parameters={"k": 1}))),
        *(("plant", fbrs.FunctionPlant(rates=rates)) for rates in (lambda x, u: 1, lambda x, u: x * NAN, 4)),
        ("plant", fbrs.FunctionPlant(lambda x, u: x, states=["a"])),
        ("disturbance", pd.Series(np.ones(100), 7 * np.arange(100))),
        ("plant", fbrs.Plant(transfer=3)),
        ("plant", fbrs.FunctionPlant(lambda x, u: x, states=3)),
        ("initial_state", np.ma.masked_equal([0.0, -999], -999)),
        ("reference", np.ma.masked_equal([[1, 0]] * 99 + [[-999, 0]], -999)),
        ("reference", lambda t: np.ma.masked_equal([-999, 0], -999)),
        ("plant", lambda x, u: np.ma.masked_less(x, 9)),
        ("preview", "no"),
        ("method", "best"),
        ("method", 3),
    ],
)  # fmt: skip
def test_a_mistake_names_its_argument(argument, value):
    with pytest.raises(fbrs.InvalidError, match=argument):
        fbrs.simulate(TANK, **{argument: value})


def test_a_whole_state_is_not_taken_for_a_reference_over_two_steps():
    with pytest.raises(fbrs.InvalidError, match=r"reference has shape \(2,\), expected \(1,\)"):
        fbrs.simulate(LAG, reference=[1, 0])
    assert fbrs.simulate(LAG, reference=[1, 0], steps=2).references.tolist() == [[1], [0]]
    assert len(fbrs.simulate(LAG, reference=[1, 0, 1])) == 3


def test_other_spellings_of_a_controller_are_the_same_controller():
    replace = dataclasses.replace
    assert replace(TANK, A=scipy.sparse.csr_array(A), output_weight=scipy.sparse.diags([1.0, 0])) == TANK
    assert replace(TANK, states="xv", inputs="u", disturbances="rain") == TANK
    assert replace(PENDULUM, inputs="torque") == PENDULUM
    system = control.ss(A, np.hstack([B, E]), np.eye(2), 0, dt=0.5)
    assert np.array_equal(fbrs.Controller.from_system(system, horizon=3, disturbances="rain").E, E)
    with pytest.raises(fbrs.InvalidError, match="A has shape"):
        fbrs.simulate(replace(TANK, A=scipy.sparse.eye(10**6)))


def test_one_deviation_serves_all_measurements_in_any_type():
    expected = fbrs.simulate(LAG, measurement_noise_std=[0.5, 0.5]).measurements
    for one in (0.5, np.float32(0.5), np.array(0.5)):
        assert np.array_equal(fbrs.simulate(LAG, measurement_noise_std=one).measurements, expected)


def test_what_a_built_in_plant_cannot_do_is_refused():
    for argument, value in {
        "input_disturbance": [1, 1],
        "preview": True,
        "plant": fbrs.Plant(gain=2),
    }.items():
        with pytest.raises(fbrs.InvalidError, match=f"{argument}: .*built-in"):
            fbrs.simulate("diesel", **{argument: value})


def test_a_run_too_long_for_memory_is_refused_before_it_starts():
    with pytest.raises(fbrs.ExhaustedError, match="steps"):
        fbrs.simulate(TANK, steps=10**9, reference=lambda t: pytest.fail("worked out"))


def test_a_plants_own_exception_comes_through():
    with pytest.raises(ZeroDivisionError):
        fbrs.simulate(TANK, lambda x, u: 1 / 0)


@pytest.mark.parametrize(
    "plant", [fbrs.Plant(A=30 * A), lambda x, u: 1e200 * x, fbrs.FunctionPlant(rates=lambda x, u: x**3)]
)
def test_a_plant_that_diverges_ends_the_run_and_keeps_it(plant):
    with pytest.warns(fbrs.DivergenceWarning), np.errstate(all="ignore"):
        run = fbrs.simulate(TANK, plant, initial_state=[1, 1])
    assert (
        run.diverged and 0 < len(run) < 100 and np.isfinite(run.states).all() and abs(run.inputs).max() <= 2
    )


def test_a_refused_sample_is_told_of():
    guarded = dataclasses.replace(TANK, safety=fbrs.Safety(input=[0], after=0, measurement_max=[0.5, 9]))
    with pytest.warns(fbrs.RefusalWarning, match="measurement"):
        run = fbrs.simulate(guarded, reference=[1, 0])
    assert run.tripped.any() and list(run.tripped) == list(run["x"] > 0.5)


def test_names_that_clash_all_stay_in_reach():
    odd = dataclasses.replace(TANK, states=["time", "v"], inputs=["source"])
    run = fbrs.simulate(odd, reference=[1, 0], steps=5)
    table = pickle.loads(pickle.dumps(run)).to_pandas()
    assert list(table.index) == [0, 0.5, 1, 1.5, 2] and list(table["time_"]) == list(run.states[:, 0])
    assert list(table["source"]) == list(run.inputs[:, 0]) and set(table["source_"]) == {"optimum"}
    with pytest.raises(KeyError, match="level"):
        run["levle"]


@pytest.mark.parametrize("plant", ["None", "lambda x, u: x"])
def test_a_long_run_shows_progress_and_stops_at_ctrl_c(plant):
    script = f"""
import fbrs
try:
    fbrs.simulate("{ROOT}/examples/nonlinear/chain3.toml", {plant}, steps=10**6, progress=True)
except KeyboardInterrupt:
    print(len(fbrs.simulate("f16", steps=3)))
"""
    process = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    try:
        shown = b""
        while shown.count(b"/1000000") < 2 and (more := process.stderr.read1()):
            shown += more
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=AMPLE)[0] == b"3\n", shown
    finally:
        process.kill()
