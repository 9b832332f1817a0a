"""What a controller expects, judged by what its plan does to an independent copy of the plant."""

import dataclasses
import itertools

import grpc
import numpy as np
import pytest
from conftest import AMPLE, ROOT
from scipy.integrate import solve_ivp

import fbrs
from fbrs.v1 import control_pb2


def random_controller(rng):
    nx, nu, ny = rng.integers(1, 4, 3)
    a = rng.normal(size=(nx, nx))
    a *= rng.uniform(0.3, 1.05) / abs(np.linalg.eigvals(a)).max()
    return fbrs.Controller(
        a, rng.normal(size=(nx, nu)), rng.normal(size=(ny, nx)),
        D=rng.normal(size=(ny, nu)) * rng.integers(2),
        E=rng.normal(size=(nx, 1)), F=rng.normal(size=(ny, 1)), period=0.5, horizon=6, continuous=False,
        delay=int(rng.integers(3)), stage_lengths=rng.integers(1, 4, 6) if rng.integers(2) else (),
        blocks=[1, 2, 3] if rng.integers(2) else (), formulation=str(rng.choice(["condensed", "riccati"])),
        estimator=fbrs.Estimator() if rng.integers(2) else None,
        output_weight=np.ones(ny), input_weight=np.full(nu, 0.1), input_min=-np.ones(nu),
        input_max=np.ones(nu),
        move_max=np.full(nu, 0.4), output_max=np.full(ny, 0.8),
    )  # fmt: skip


@pytest.mark.parametrize("seed", range(40))
def test_a_linear_prediction_is_where_the_plan_leads(seed):
    rng = np.random.default_rng(seed)
    c = random_controller(rng)
    rain = rng.normal(0, 0.2, 60)
    run = fbrs.simulate(
        c, steps=8, reference=np.ones(len(c.C)), disturbance=rain, preview=True, insight=True,
        input_disturbance=np.full(c.B.shape[1], 0.1),
    )  # fmt: skip
    seen = run.insight(-1)
    assert list(seen.inputs[0]) == pytest.approx(run.inputs[-1], abs=1e-6)
    lengths = list(c.stage_lengths) or [1] * 6
    starts = c.delay + np.cumsum([0, *lengths])
    assert list(seen.time) == list(0.5 * starts)

    added = [seen.input_disturbance, seen.state_disturbance, seen.output_disturbance]
    at_input, at_state, at_output = added if c.estimator else [0, 0, 0]
    inputs = np.concatenate(
        [run.inputs[7 - c.delay : 7], np.repeat(seen.inputs, lengths, axis=0), seen.inputs[-1:]]
    )
    # A stage holds the disturbance that it starts with.
    held = [*range(c.delay), *np.repeat(starts[:-1], lengths), starts[-1]]
    x = seen.estimated_state
    states = []
    outputs = []
    for u, d in zip(inputs + at_input, rain[7:][held, None], strict=True):
        states.append(x)
        outputs.append(c.C @ x + c.D @ u + c.F @ d + at_output)
        x = c.A @ x + c.B @ u + c.E @ d + at_state
    assert seen.states == pytest.approx(np.array(states)[starts], abs=1e-9)
    assert seen.outputs == pytest.approx(np.array(outputs)[starts], abs=1e-9)
    crossings = [limit.crossing for limit in seen.active]
    assert max(crossings, default=0) == pytest.approx(run.slack[-1], abs=1e-4)


def test_active_limits_are_those_worked_out_by_hand():
    """x⁺ = x + u toward 9: u is 0.5, 1, 1, 0.5 and 0, so that x stops at 3."""
    limits = {"move_max": 0.5, "input_max": 1, "output_max": 3, "rows": [fbrs.Row(state=-1)], "row_min": -3}
    shared = {"period": 1, "horizon": 5, "output_weight": 1, "input_weight": 1e-3, "inputs": ["u"], **limits}
    linear = fbrs.Controller(1, 1, continuous=False, outputs=["x"], **shared)
    for controller in (linear, fbrs.Controller(equations="next(x) = x + u", **shared)):
        seen = fbrs.Loop.local(controller).step(0, 9, insight=True).insight
        assert seen["u"] == pytest.approx([0.5, 1, 1, 0.5, 0], abs=1e-6)
        assert seen["x"] == pytest.approx([0, 0.5, 1.5, 2.5, 3, 3], abs=1e-6)
        assert seen.active == (
            ("input", "u", "max", (1, 2), 0),
            ("move", "u", "max", (0, 1), 0),
            ("output", "x", "max", (4, 5), 0),
            ("row", "0", "min", (4, 5), 0),
        )


def test_a_nonlinear_prediction_follows_the_equations():
    controller = fbrs.Controller(
        equations="der(angle) = rate\nder(rate) = u - 9*sin(angle)\nheight = 1 - cos(angle) + 0.1*t",
        inputs=["u"], outputs=["angle", "height"], period=0.05, horizon=10, delay=2,
        stage_lengths=[1] * 5 + [3] * 5,
        output_weight=[1, 0], input_weight=[1e-3], sqp_iterations=50, substeps=4,
    )  # fmt: skip
    run = fbrs.simulate(controller, reference=[2, 0], steps=5, insight=True)
    seen = run.insight(4)
    x = run.states[4]
    inputs = np.concatenate([run.inputs[2:4], seen.inputs])
    states = []
    for (u,), seconds in zip(inputs, np.diff([0, 0.05, *seen.time]), strict=True):
        x = solve_ivp(lambda _, x, u=u: [x[1], u - 9 * np.sin(x[0])], [0, seconds], x, rtol=1e-10).y[:, -1]
        states.append(x)
    assert seen.states == pytest.approx(np.array(states[1:]), abs=1e-4)
    assert seen["height"] == pytest.approx(1 - np.cos(seen["angle"]) + 0.1 * (0.2 + seen.time))


def test_a_curved_limit_is_active_in_a_plan_that_has_not_converged():
    run = fbrs.simulate(ROOT / "examples/nonlinear/bicycle.toml", insight=True)
    (i,) = np.flatnonzero(np.isfinite(run.output_min[0]) & np.isinf(run.output_max[0]))
    name = run.description.outputs[i].name
    touch = np.argmin(run.outputs[:, i])
    for step in range(touch - 15, touch):
        assert name in [limit.name for limit in run.insight(step).active], step
    assert name not in [limit.name for limit in run.insight(-1).active]


def test_with_dead_times_the_plant_does_what_was_predicted():
    entries = [
        fbrs.Transfer("u", "near", [1], [3, 1], delay=2),
        fbrs.Transfer("u", "far", [2], [5, 1], delay=14.5),
    ]
    controller = fbrs.Controller(
        transfer=entries,
        period=1,
        horizon=40,
        output_weight=[1, 1],
        move_weight=1,
        estimator=fbrs.Estimator(),
    )
    run = fbrs.simulate(controller, reference=[1, 2], steps=10, insight=True)
    seen = run.insight(9)
    assert seen.states.shape == (41, 0)
    sent = np.concatenate([run.inputs[:9, 0], seen["u"]])
    moves = np.diff(sent, prepend=0)
    for name, gain, lag, delay in [("near", 1, 3, 2), ("far", 2, 5, 14.5)]:
        since = np.maximum(0, 9 + seen.time[:, None] - np.arange(len(sent)) - delay)
        assert seen[name] == pytest.approx(gain * (1 - np.exp(-since / lag)) @ moves, abs=1e-8)


def test_the_estimate_finds_a_hidden_state_and_a_disturbance():
    shared = {"inputs": ["u"], "period": 1, "horizon": 10, "output_weight": 1, "move_weight": 1}
    shared["estimator"] = fbrs.Estimator()
    linear = fbrs.Controller([[0.8, 1], [0, 0.5]], [[0], [1]], [[1, 0]], continuous=False, **shared)
    curved = fbrs.Controller(
        equations="next(a) = 0.8*a + tanh(b)\nnext(b) = 0.5*b + u", outputs=["a"], **shared
    )
    for controller in (linear, curved):
        run = fbrs.simulate(controller, reference=1, input_disturbance=0.3, steps=200, insight=True)
        seen = run.insight(-1)
        assert seen.input_disturbance == pytest.approx([0.3], abs=1e-6)
        assert seen.estimated_state == pytest.approx(run.states[-1], abs=1e-6)


@pytest.mark.parametrize("name", ["diesel", "f16", "spacecraft-slew", "examples/nonlinear/tanks.toml"])
def test_asking_changes_no_input_and_a_server_tells_the_same(name, url):
    controller = ROOT / name if "/" in name else name
    run = fbrs.simulate(controller, steps=12)
    with (
        fbrs.Loop(controller, url, budget=AMPLE, interval=10) as served,
        fbrs.Loop.local(controller) as local,
    ):
        quiet = fbrs.Loop.local(controller)
        for k in range(12):
            sample = {"reference": run.references[k], "disturbance": run.disturbances[k]}
            steps = [loop.step(run.measurements[k], **sample, insight=k % 2) for loop in (served, local)]
            expected = quiet.step(run.measurements[k], **sample).input
            assert list(steps[0].input) == list(steps[1].input) == list(expected)
            if k % 2:
                far, near = (step.insight for step in steps)
                assert np.array_equal(far.outputs, near.outputs) and far.active == near.active
            else:
                assert steps[0].insight is None


def test_a_governor_predicts_the_plant_and_keeps_the_limits():
    # So small a command saturates nothing, and the plant is then the model.
    gentle = fbrs.simulate("f16", reference=[0.1, 0.1], steps=20, insight=True)
    assert gentle.insight(3).states[:17] == pytest.approx(gentle.states[3:], abs=1e-5)
    assert gentle.insight(3).outputs[:17] == pytest.approx(gentle.outputs[3:], abs=1e-4)
    run = fbrs.simulate("f16", steps=1, insight=True)
    assert run.insight(0).active and (run.insight(0).outputs[:-1] <= run.output_max[0] + 1e-5).all()


def test_a_limit_near_a_large_offset_is_active_only_when_reached():
    pressure = fbrs.Controller(
        0.5, 1, continuous=False, period=1, horizon=3, output_weight=1, move_weight=1e-3,
        operating_state=101325, output_max=101326,
    )  # fmt: skip
    for reference, names in [(101325.5, []), (101327, ["y1"])]:
        seen = fbrs.simulate(pressure, reference=reference, steps=1, insight=True).insight(0)
        assert [limit.name for limit in seen.active] == names


def test_with_feedthrough_the_estimate_has_the_input_that_was_just_chosen():
    shared = {"period": 1, "horizon": 5, "output_weight": 1, "move_weight": 0.01, "inputs": ["u"]}
    linear = fbrs.Controller(0.5, 1, 1, D=1, continuous=False, **shared)
    written = fbrs.Controller(equations="next(x) = 0.5*x + u\ny = x + u", outputs=["y"], **shared)
    for controller, delay in itertools.product([linear, written], [0, 2]):
        late = dataclasses.replace(controller, delay=delay)
        run = fbrs.simulate(late, reference={0: 1, 2: 0}, steps=6, insight=True)
        assert [run.insight(k).estimated_outputs[0] for k in range(6)] == pytest.approx(run.outputs[:, 0])


def test_it_is_left_out_when_the_budget_has_no_room():
    loop = fbrs.Loop.local("spacecraft")
    assert loop.step(np.zeros(6), insight=True, budget=1e-9).insight is None
    assert loop.step(np.zeros(6), insight=True, budget=AMPLE).insight is not None


def test_a_step_with_no_plan_has_no_prediction():
    hard = fbrs.Controller(
        1, 1, period=1, horizon=2, continuous=False, output_weight=1, input_min=-1, output_max=1, soft=False
    )
    loop = fbrs.Loop.local(hard)
    assert len(loop.step(0, insight=True).insight.time) == 3
    step = loop.step(5, insight=True)
    assert (step.status, list(step.insight.estimated_state), step.insight.outputs.shape) == (
        "infeasible",
        [5],
        (0, 1),
    )
    for lost in (np.nan, None):
        with pytest.warns(fbrs.RefusalWarning):
            assert loop.step(lost, insight=True).insight.estimated_state.size == 0
    with pytest.raises(fbrs.InvalidError, match="insight=True"):
        fbrs.simulate(hard).insight(0)


def test_one_too_large_for_a_reply_is_refused_and_the_step_is_answered():
    small = fbrs.Controller(0.5, 1, period=1, horizon=1000, continuous=False, output_weight=1, input_weight=1)
    wide = dataclasses.replace(small, C=np.ones((200, 1)), output_weight=np.ones(200))
    with pytest.warns(fbrs.RefusalWarning, match="insight"):
        step = fbrs.Loop.local(wide).step(1, insight=True)
    assert (step.source, step.insight) == ("optimum", None)
    with pytest.raises(fbrs.ExhaustedError, match="insight"):
        fbrs.simulate(wide, insight=True)


def test_a_client_of_the_contract_gets_it_only_on_request(url):
    requests = [control_pb2.RunRequest(open={"name": "spacecraft"})]
    sample = {"measurement": [0, 0, 0, 0.3, 0, 0], "reference": [0] * 6, "budget_seconds": AMPLE}
    replies = []
    with grpc.insecure_channel(url.removeprefix("http://")) as channel:
        run = channel.stream_stream(
            "/fbrs.v1.Control/Run",
            control_pb2.RunRequest.SerializeToString,
            control_pb2.RunResponse.FromString,
        )
        for asks in (False, True):
            replies.append(
                list(run(iter([*requests, control_pb2.RunRequest(sample=sample | {"insight": asks})])))[
                    1
                ].reply
            )
    assert not replies[0].HasField("insight")
    assert replies[1].insight.inputs[:3] == pytest.approx(replies[1].input)
    assert replies[1].insight.active[0].kind == control_pb2.ActiveLimit.KIND_INPUT
