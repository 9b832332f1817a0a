"""Transfer functions, feedthrough and goals that vary, from Python. Also the JSON Schema."""

import json

import control
import jsonschema
import numpy as np
import pytest
import tomllib
from conftest import AMPLE, ROOT, fbrs_command
from scipy import signal
from scipy.optimize import linprog

import fbrs

TUNING = {"horizon": 25, "output_weight": 1, "move_weight": 0.5}
LEAD = ([3, 1], [2, 1])


def inputs_against(plant, controller, url=None):
    """Closes the loop on a discrete python-control system, which is measured before its new input acts."""
    x = np.zeros(plant.nstates)
    inputs = []
    with fbrs.Loop(controller, url, budget=AMPLE) if url else fbrs.Loop.local(controller) as loop:
        for _ in range(80):
            step = loop.step(plant.C @ x + plant.D @ loop.input, np.ones(plant.noutputs))
            assert step.source == "optimum"
            inputs.append(step.input)
            x = plant.A @ x + plant.B @ step.input
    return np.array(inputs), plant.C @ x + plant.D @ inputs[-1]


def test_a_system_with_feedthrough_gives_one_controller_in_every_form(url):
    plant = control.c2d(control.ss(control.tf(*LEAD)), 0.5)
    entry = fbrs.Transfer("u", "y", *LEAD)
    expected, final = inputs_against(plant, fbrs.Controller(transfer=[entry], period=0.5, **TUNING), url)
    assert final == pytest.approx([1], abs=1e-6)

    continuous = signal.lti(*LEAD)
    forms = [control.tf(*LEAD), control.ss(control.tf(*LEAD)), control.zpk([-1 / 3], [-0.5], 1.5), plant]
    forms += [control.tf(plant), continuous, continuous.to_zpk(), continuous.to_ss()]
    forms += [continuous.to_discrete(0.5), continuous.to_discrete(0.5).to_zpk()]
    for system in forms:
        controller = fbrs.Controller.from_system(system, period=0.5, estimator=fbrs.Estimator(), **TUNING)
        assert inputs_against(plant, controller)[0] == pytest.approx(expected, abs=1e-8), system


def test_a_gain_alone_is_a_system_too():
    plant = control.ss(0, 0, 0, 2, 1)
    for system in (control.tf(2, 1), signal.lti([2], [1]), control.ss([], [], [], 2)):
        controller = fbrs.Controller.from_system(system, period=1, **TUNING)
        assert inputs_against(plant, controller)[0][-1] == pytest.approx([0.5], abs=1e-6)


def test_a_transfer_matrix_takes_a_dead_time_for_each_entry(url):
    gains, lags, delays = [[12.8, -18.9], [6.6, -19.4]], [[16.7, 21], [10.9, 14.4]], [[1, 3], [7.5, 3]]
    column = control.tf(
        [[[gain] for gain in row] for row in gains], [[[lag, 1] for lag in row] for row in lags]
    )
    tuning = {"period": 1, "horizon": 40, "output_weight": [1, 1], "move_weight": [20, 20]}
    controller = fbrs.Controller.from_system(column, dead_time=delays, inputs=["reflux", "steam"], **tuning)
    moves = np.zeros((0, 2))
    with fbrs.Loop(controller, url, budget=AMPLE) as loop:
        assert [own.name for own in loop.description.inputs] == ["reflux", "steam"]
        for k in range(150):
            since = np.maximum((k - np.arange(k))[:, None, None] - np.array(delays), 0)
            outputs = np.einsum("kij,kj->i", gains * (1 - np.exp(-since / lags)), moves)
            last = loop.input
            moves = np.vstack([moves, loop.step(outputs, [1, 0]).input - last])
    assert outputs == pytest.approx([1, 0], abs=1e-3)

    with_feed = fbrs.Controller.from_system(column, period=1, horizon=9, disturbances=["feed"], move_weight=1)
    described = fbrs.Loop.local(with_feed).description
    assert (len(described.inputs), described.disturbances[0].name) == (1, "feed")
    with pytest.raises(ValueError, match=r"dead_time has shape \(2,\)"):
        fbrs.Controller.from_system(column, dead_time=[1, 2], **tuning)


HORIZON = 12
STORE = {
    "A": 0.95,
    "B": 1,
    "continuous": False,
    "period": 10,
    "horizon": HORIZON,
    "input_min": 0,
    "input_max": 2,
}
PRICES = 2 + np.sin(np.arange(60.0))
FLOORS = np.where(np.arange(60) % 15 > 9, 6.0, 1.0)


def cheapest_input(level, k):
    """The store's plan is a linear programme, which HiGHS solves."""
    ages = np.subtract.outer(np.arange(HORIZON), np.arange(HORIZON))
    filled = np.tril(0.95**ages)
    left = level * 0.95 ** np.arange(1, HORIZON + 1)
    floors = FLOORS[k + 1 :][:HORIZON].copy()
    floors[-1] = max(floors[-1], 3)
    return linprog(PRICES[k:][:HORIZON], -filled, left - floors, bounds=(0, 2)).x[0]


@pytest.mark.parametrize("form", ["schedule", "preview once", "preview each time"])
def test_a_store_is_filled_when_it_is_cheapest(url, form):
    times = 10 * np.arange(60)
    schedule = {
        "input_cost": list(zip(times, PRICES, strict=True)),
        "output_min": dict(zip(times, FLOORS, strict=True)),
    }
    controller = fbrs.Controller(**STORE, terminal_min=3, schedule=schedule if form == "schedule" else None)
    level = 2.0
    with fbrs.Loop(controller, url, budget=AMPLE) as loop:
        for k in range(40):
            sends = form == "preview each time" or (form == "preview once" and k == 0)
            step = loop.step(
                level, preview={"input_cost": PRICES[k:], "output_min": FLOORS[k:]} if sends else None
            )
            assert step.input[0] == pytest.approx(cheapest_input(level, k), abs=1e-4)
            assert loop.description.output_min[0] == FLOORS[k]
            level = 0.95 * level + step.input[0]


def test_stages_changes_and_previews_take_each_others_place():
    goals = {**STORE, "input_weight": 1, "stages": {"input_reference": [0.25, 1]}}
    with fbrs.Loop.local(fbrs.Controller(**goals)) as loop:
        assert loop.step(0).input == pytest.approx([0.25])
        assert loop.step(0, input_reference=[0.5, 2]).input == pytest.approx([0.5])
        assert loop.step(0, change=fbrs.Tuning(input_cost=-2)).input == pytest.approx([1.25])
        assert loop.step(0, preview={"input_cost": [-1, -3]}).input == pytest.approx([0.75])
        assert loop.step(0).input == pytest.approx([1.75])
        assert loop.step(0, preview={"input_cost": None}).input == pytest.approx([1.25])
        with pytest.raises(ValueError, match="'move_max' cannot vary"):
            loop.step(0, preview={"move_max": 1})
        with pytest.raises(ValueError, match=r"output_min has shape \(3, 2\)"):
            loop.step(0, preview={"output_min": np.ones((3, 2))})


@pytest.fixture(scope="module")
def schema():
    schema = json.loads(fbrs_command("schema"))
    jsonschema.Draft7Validator.check_schema(schema)
    return schema


def test_the_schema_accepts_every_example_and_references_to_files(schema):
    names = [line.split()[0] for line in fbrs_command("example").splitlines()]
    for name in names:
        jsonschema.validate(tomllib.loads(fbrs_command("example", name)), schema)
    referring = """
        period = 1
        model = { time = "discrete", file = "plant.mat", A = { file = "plant.mat", name = "Ad" } }
        mpc = { horizon = 3, output_weight = { file = "Q.csv" } }
        stages.input_max = { file = "caps.npy" }
    """
    jsonschema.validate(tomllib.loads(referring), schema)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("horizon = 96", "horizn = 96"),
        ("horizon = 96", "horizon = 9.5"),
        ('"continuous"', '"continous"'),
        ("input_max = [10]", "input_max = 10"),
        ("input_cost = [", "input_costs = ["),
        ("{ at = 21600,", "{ time = 21600,"),
        ("period = 900", ""),
    ],
)
def test_the_schema_refuses_what_the_reader_does(schema, tmp_path, right, wrong):
    text = (ROOT / "examples/controllers/house.toml").read_text().replace(right, wrong)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tomllib.loads(text), schema)
    (tmp_path / "house.toml").write_text(text)
    with pytest.raises(fbrs.InvalidError):
        fbrs.Loop.local(tmp_path / "house.toml")


def test_the_schema_describes_every_key(schema):
    def undescribed(part):
        if isinstance(part, list):
            return [name for entry in part for name in undescribed(entry)]
        if not isinstance(part, dict):
            return []
        own = [name for name, key in part.get("properties", {}).items() if "description" not in key]
        return own + undescribed(list(part.values()))

    assert undescribed(schema) == []
    assert schema["properties"]["solver"]["properties"]["method"]["enum"][1] == "smoothed"
