"""Loops with no server, and the keys that Python shares with the file."""

import csv
import warnings

import numpy as np
import pytest
from conftest import AMPLE, CONTROLLERS, ROOT
from scipy.signal import cont2discrete

import fbrs

SCALAR = {"period": 1, "continuous": False, "output_weight": 1, "input_weight": 1}


def test_a_local_loop_gives_the_inputs_of_an_independent_implementation():
    with open(ROOT / "core/files/tests/data/slide.expected.csv") as table:
        expected = list(csv.DictReader(table))
    a, b, *_ = cont2discrete((np.array([[0, 1], [0, -0.4]]), np.array([[0], [2]]), np.eye(2), 0), 0.1)
    x = np.zeros(2)
    with fbrs.Loop.local(CONTROLLERS / "slide.toml") as loop:
        for k, row in enumerate(expected):
            step = loop.step(x, reference=[4 if ahead >= 30 else 0 for ahead in range(k, k + 25)])
            assert (step.source, step.late) == ("optimum", False)
            assert step.input == pytest.approx([float(row["u1"])], abs=1e-4)
            x = a @ x + b @ step.input
        assert (loop.server, loop.reconnections) == ("local", 0)
    with pytest.raises(fbrs.ClosedError):
        loop.step(x)


def test_the_new_keys_reach_a_server_and_a_local_loop_as_they_do_from_a_file(url, tmp_path):
    file = tmp_path / "same.toml"
    file.write_text("""
        period = 1
        model = { time = "discrete", A = [[0.9]], B = [[1]] }
        mpc = { horizon = 3, stage_lengths = [1, 2, 8], output_weight = [1], input_weight = [1] }
        [limits]
        output_max = [1]
        slack = ["level"]
        slack_scale = [2]
        slacks = [
            { name = "level", linear = 4, quadratic = 1, shared = true },
            { name = "use", quadratic = 3 },
        ]
        rows = [{ input = [1], max = 0.5, slack = "use", slack_scale = 0.5 }]
    """)
    controller = fbrs.Controller(
        0.9, 1, horizon=3, stage_lengths=np.array([1, 2, 8]), output_max=1, slack=["level"], slack_scale=2,
        slacks=[fbrs.Slack("level", linear=4, quadratic=1, shared=True), fbrs.Slack("use", quadratic=3)],
        rows=[fbrs.Row(input=1, slack="use", slack_scale=0.5)], row_max=0.5, **SCALAR,
    )  # fmt: skip
    loops = [fbrs.Loop.local(file), fbrs.Loop.local(controller), fbrs.Loop(controller, url, budget=AMPLE)]
    steps = [loop.step(0, 10) for loop in loops]
    assert steps[0].source == "optimum" and steps[0].slack > 1
    assert steps[0].input == steps[1].input == steps[2].input


def iterations(loop):
    """Of two equal steps that reach an input limit."""
    return [loop.step(0, 10).iterations for _ in range(2)]


def test_a_loop_overrides_the_solver_as_the_controllers_own_keywords_set_it(url):
    limited = {"horizon": 5, "input_max": 1, **SCALAR}
    cold = iterations(fbrs.Loop.local(fbrs.Controller(1, 1, method="plain", warm_start=False, **limited)))
    controller = fbrs.Controller(1, 1, method="smoothed", **limited)
    assert cold[0] == cold[1]
    assert iterations(fbrs.Loop.local(controller)) != cold
    assert iterations(fbrs.Loop.local(controller, method="plain", warm_start=False)) == cold
    assert iterations(fbrs.Loop(controller, url, budget=AMPLE, method="plain", warm_start=False)) == cold
    with pytest.raises(fbrs.InvalidError, match=r"^solver\.method: is \"newton\""):
        fbrs.Loop.local(controller, method="newton")


def test_prices_can_be_changed_and_may_be_infinite(url):
    limits = {"output_max": 1, "output_price": np.inf, "rows": [fbrs.Row(1)], "row_max": 2, "row_price": 3}
    controller = fbrs.Controller(1, 1, horizon=1, **limits, **SCALAR)
    with fbrs.Loop(controller, url, budget=AMPLE) as loop:
        step = loop.step(0, 10, change=fbrs.Tuning(output_price=5, row_price=np.inf))
        assert (step.source, step.refusals) == ("optimum", ())
        with pytest.warns(fbrs.RefusalWarning, match=r"limits\.row_price: entry 0 is -1"):
            loop.step(0, change=fbrs.Tuning(row_price=-1))


def test_any_key_of_the_file_can_be_set_by_its_path():
    controller = fbrs.Controller(1, 1, horizon=1, other_keys={"limits.input_min": (-0.25,)}, **SCALAR)
    assert fbrs.Loop.local(controller).step(1, 0).input == pytest.approx([-0.25])
    unset = fbrs.Controller(1, 1, horizon=1, input_min=0, other_keys={"limits.input_min": None}, **SCALAR)
    assert fbrs.Loop.local(unset).step(1, 0).input == pytest.approx([-0.5])
    observed = fbrs.Controller(1, 1, horizon=1, other_keys={"estimator": {}}, **SCALAR)
    assert fbrs.Loop.local(observed).description.measurements[0].name == "y1"


def test_a_mask_is_not_taken_for_the_indices_of_missing_measurements():
    loop = fbrs.Loop.local(CONTROLLERS / "heater.toml")
    for mask in ([False], np.array([False])):
        with pytest.raises(fbrs.InvalidError, match="not a mask"):
            loop.step(40, missing=mask)


def test_an_input_that_an_exception_kept_from_the_rig_does_not_count_as_applied():
    loop = fbrs.Loop.local(fbrs.Controller(1, 1, horizon=1, move_max=0.1, **SCALAR))
    assert loop.step(0, 10).input == pytest.approx([0.1])
    with warnings.catch_warnings(action="error"), pytest.raises(fbrs.RefusalWarning):
        loop.step(0, change=fbrs.Tuning(input_weight=-1))
    assert loop.input == pytest.approx([0.1])
    assert loop.step(0).input == pytest.approx([0.2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"other_keys": {"mpc.horizen": 2}}, "^unknown key `horizen`"),
        ({"other_keys": {"mpc.blocks": [1j]}}, "mpc.blocks cannot hold"),
        ({"rows": [fbrs.Row(1)], "row_max": [1, 2]}, "row_max: has 2 entries"),
        ({"estimator": fbrs.Estimator(measured=[False])}, "not a mask"),
        ({"targets": "no"}, "expected True or False"),
        ({"other_keys": {"mpc.blocks": [[[[[[[[[[1]]]]]]]]]]}}, "nested"),
        ({"move_weight": -1}, r"^mpc\.move_weight: weight 0 is -1"),
        ({"delay": -1}, "delay = -1"),
        ({"slack": ["none"]}, r"^limits\.slack: \"none\" is not in"),
        ({"estimator": fbrs.Estimator(measured=[1])}, "there are 1 outputs"),
        ({"formulation": "dense"}, r"^mpc\.formulation: is \"dense\""),
        ({"method": "newton"}, r"^solver\.method: is \"newton\""),
        ({"tolerance": 1}, r"^solver\.tolerance: is 1"),
        ({"max_iterations": 0}, r"^solver\.max_iterations: is 0"),
        ({"warm_start": "no"}, "warm_start is 'no', expected True or False"),
        ({"output_price": -1}, r"^limits\.output_price: entry 0 is -1"),
        ({"rows": [fbrs.Row(1)], "row_price": [1, 2]}, "row_price: has 2 entries"),
    ],
)
def test_a_mistake_names_its_key_and_no_line(options, message):
    with pytest.raises(fbrs.InvalidError, match=message):
        fbrs.Loop.local(fbrs.Controller(1, 1, horizon=1, **SCALAR, **options))


def test_a_model_too_large_for_a_file_still_opens(url):
    a, c, e = 1e-3 * np.random.default_rng(1).random((3, 200, 200))
    controller = fbrs.Controller(
        a, np.ones((200, 1)), c, E=e, period=1, horizon=1, continuous=False, input_weight=1
    )
    assert fbrs.Loop(controller, url).description.states == 200


def test_every_form_of_an_array_gives_the_same_step():
    state = np.array([0, 0, 0, 1, 2, -1]) / 1024
    packed = np.zeros(6, dtype=[("flag", "u1"), ("value", "f8")])
    packed["value"] = state
    strided = np.repeat(state, 2)[::2]
    forms = [list(state), state[:, None], strided, packed["value"], state.astype(">f8"), state.astype("f4")]
    expected = fbrs.Loop.local("spacecraft").step(state).input
    assert expected.any()
    for form in forms:
        assert (fbrs.Loop.local("spacecraft").step(form).input == expected).all()


def test_a_budget_cuts_a_local_step_short():
    loop = fbrs.Loop.local("spacecraft", budget=1e-9)
    step = loop.step(np.full(6, 0.001))
    assert (step.source, step.status, step.late) == ("hold", "time_limit", True)
    assert loop.step(np.full(6, 0.001), budget=AMPLE).source == "optimum"


@pytest.mark.parametrize("kind", [float, int])
def test_the_number_beneath_a_mask_never_reaches_the_input(kind):
    controller = fbrs.Controller(0.9, 1, horizon=5, **SCALAR)
    with fbrs.Loop.local(controller) as loop, fbrs.Loop.local(controller) as twin:
        first = loop.step(np.ma.masked_equal([kind(2)], -999), reference=1)
        assert (first.source, first.input) == ("optimum", twin.step(2, reference=1).input)
        with pytest.warns(fbrs.RefusalWarning, match="measurement"):
            second = loop.step(np.ma.masked_equal([kind(-999)], -999))
        with pytest.warns(fbrs.RefusalWarning, match="measurement"):
            assert (second.source, second.input) == ("plan", twin.step(np.nan).input)
