"""Saving and loading controllers, and opening recordings."""

import dataclasses
import json
import pickle
import subprocess

import numpy as np
import pytest
import tomllib
from conftest import AMPLE, BUILD, CONTROLLERS, ROOT, eventually, fbrs_command

import fbrs

FOLDERS = [
    "examples/*",
    "core/control/src/builtin",
    "tests/released/examples",
    "core/files/tests/data/limits",
]
FILES = sorted(path for folder in FOLDERS for path in ROOT.glob(f"{folder}/*.toml"))
SCALAR = fbrs.Controller(0.9, 1, period=1, horizon=3, continuous=False, output_weight=1, input_weight=1)
RICH = fbrs.Controller(
    np.array([[-1, 1e-300], [0.1 + 0.2, -2]]), [[1], [1 / 3]], [[1, 2], [0, 1]], D=[[0], [0.1]],
    E=[[0.3], [0]], F=[[0], [0.7]], name='odd "name" \\ ∆', period=0.25, horizon=5, continuous=True,
    delay=2, blocks=[2, 3], targets=False,
    states=["a", "b"], inputs=[("u", "°C")], outputs=["p", "q"], disturbances=["w"], preview=True,
    operating_state=[1, 2], operating_input=[3], operating_output=[4, 5], operating_disturbance=[6],
    output_weight=[[2, 1], [1, 3]], input_weight=0.5, move_weight=[0.25], terminal_weight=[7, 8],
    input_min=-9, input_max=[np.inf], move_min=-3, move_max=3, output_min=[-np.inf, 0], output_max=[99, 9],
    soft=[False, True], priority=[0, 2], output_price=[5, 0], terminal_max=[88, 8], input_cost=0.1,
    rows=[fbrs.Row([1, 0], [1], slack="s", slack_scale=2), fbrs.Row(input=1, priority=1)], row_max=[30, 40],
    row_price=[0, 3], slacks=[fbrs.Slack("s", quadratic=2, linear=1, shared=True)], formulation="riccati",
    estimator=fbrs.Estimator(measured=[1, 0], measurement_noise=[0.1, 0.2], disturbances="output"),
    safety=fbrs.Safety(input=3, after=4, latch=True, largest_jump=[50, np.inf]), method="auto",
    tolerance=1e-7, max_iterations=500, warm_start=False, stages={"input_weight": [1, 2]},
    schedule={"repeat": 10, "output_cost": {0: [0, 0], 2: [0.1, 0]}},
    scenario={"steps": 20, "reference": {1: [5, 5]}, "seed": 3, "plant": {"gain": 1.1},
        "measurement_noise_std": [0.1, 0]},
)  # fmt: skip
CURVED = fbrs.Controller(
    equations="# \"\"\" ''' \\ é\r\nder(x) = Pump(u) - M*m*x^3\t\nY = 2*x", parameters={"M": 2, "m": 1e-3},
    tables={"Pump": fbrs.Table([-5, 0, 5], [-2, 0, 3], extrapolate=True)}, inputs=["u"], outputs=["Y"],
    period=0.1, horizon=4, stage_lengths=[1, 1, 2, 2], integrator="implicit", steps_per_stage=2,
    stage_cost="0.01*u^4", sqp_iterations=3, output_weight=1, estimator=fbrs.Estimator(measured=[0]),
    scenario={"reference": [(0, 1)]},
)  # fmt: skip


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_comes_back_whole_from_its_fields(path, tmp_path):
    loaded = fbrs.Controller.load(path)
    assert loaded.other_keys is None
    loaded.save(tmp_path / "same.toml")
    assert (tmp_path / "same.toml").read_text() == path.read_text()

    dataclasses.replace(loaded).save(tmp_path / "copy.toml")
    assert (
        "#:" not in (tmp_path / "copy.toml").read_text()
        and fbrs.Controller.load(tmp_path / "copy.toml") == loaded
    )
    runs = [fbrs.simulate(file, steps=15) for file in (path, tmp_path / "copy.toml")]
    assert np.array_equal(runs[0].inputs, runs[1].inputs) and np.array_equal(runs[0].outputs, runs[1].outputs)


@pytest.mark.parametrize("controller", [SCALAR, RICH, CURVED], ids=["scalar", "rich", "curved"])
def test_the_saved_file_on_a_server_gives_the_notebooks_inputs(controller, serve, tmp_path):
    controller = dataclasses.replace(controller, preview=False)
    run = fbrs.simulate(controller, initial_state=np.ones(len(controller.states) or 1), steps=20)
    assert set(run.source) == {"optimum"} and np.ptp(run.inputs) > 0.01
    controller.save(tmp_path / "mine.toml")
    assert fbrs.Controller.load(tmp_path / "mine.toml") == controller

    name = controller.name if controller is not SCALAR and controller.name != "python" else "mine"
    with fbrs.Loop(name, serve("--controllers", tmp_path).url, budget=AMPLE) as loop:
        for k, expected in enumerate(run.inputs):
            step = loop.step(run.measurements[k], run.references[k], disturbance=run.disturbances[k])
            assert list(step.input) == list(expected)


def test_a_rig_that_previews_gets_the_inputs_of_a_simulation_that_does(serve, tmp_path):
    slide = fbrs.Controller.load(ROOT / "examples/controllers/slide.toml")
    run = fbrs.simulate(slide)
    assert not np.allclose(run.inputs, fbrs.simulate(slide, preview=False).inputs)
    dataclasses.replace(slide, name="mine").save(tmp_path / "mine.toml")
    with fbrs.Loop("mine", serve("--controllers", tmp_path).url, budget=AMPLE) as loop:
        served = [loop.step(run.measurements[k], run.references[k:]).input for k in range(len(run))]
    assert np.array_equal(served, run.inputs)


def test_every_key_of_the_schema_has_a_field(tmp_path):
    RICH.save(tmp_path / "rich.toml")
    written = tomllib.loads((tmp_path / "rich.toml").read_text())
    assert written["model"]["A"] == RICH.A.tolist() and written["mpc"]["terminal_weight"] == [7, 8]
    fields = {field.name for field in dataclasses.fields(fbrs.Controller)} | {"time"}
    schema = json.loads(fbrs_command("schema"))
    for table in ("model", "mpc", "limits", "solver", "signals"):
        assert set(schema["properties"][table]["properties"]) - fields <= {"file"}, table


def test_a_change_after_loading_is_saved(tmp_path):
    loaded = fbrs.Controller.load(CONTROLLERS / "slide.toml")
    loaded.input_max[0] = 0.25
    loaded.save(tmp_path / "a.toml")
    assert fbrs.Loop.local(tmp_path / "a.toml").description.input_max == [0.25]
    longer = dataclasses.replace(loaded, horizon=7)
    assert longer != loaded == pickle.loads(pickle.dumps(loaded)) and len({longer, loaded}) == 2
    assert dataclasses.replace(loaded, input_max="high") not in [loaded]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_loads_as_people_save_it(encoding, tmp_path):
    text = (
        (CONTROLLERS / "heater.toml").read_text().replace("[mpc]", "[MPC]").replace("horizon =", "Horizon =")
    )
    (tmp_path / "odd.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert fbrs.Controller.load(tmp_path / "odd.toml") == fbrs.Controller.load(CONTROLLERS / "heater.toml")


def test_matrix_files_are_written_in(tmp_path):
    np.savez(tmp_path / "m.npz", A=[[0.9]], B=[[1.0]])
    (tmp_path / "a.toml").write_text(
        'period = 1\nmodel = { time = "discrete", file = "m.npz" }\n'
        "mpc = { horizon = 3, output_weight = [1], input_weight = [1] }"
    )
    fbrs.Controller.load(tmp_path / "a.toml").save(tmp_path / "a.toml")
    (tmp_path / "m.npz").unlink()
    assert fbrs.Controller.load(tmp_path / "a.toml") == SCALAR


def test_what_would_not_open_is_not_written(tmp_path):
    path = tmp_path / "a.toml"
    SCALAR.save(path)
    with pytest.raises(fbrs.InvalidError, match=r"^mpc\.output_weight"):
        dataclasses.replace(SCALAR, output_weight=-1).save(path)
    with pytest.raises(fbrs.ExhaustedError, match="bytes"):
        dataclasses.replace(SCALAR, A=np.full((400, 400), np.pi / 1e4), B=np.ones((400, 1))).save(path)
    with pytest.raises(FileNotFoundError, match=r"nowhere/a\.toml"):
        SCALAR.save(tmp_path / "nowhere/a.toml")
    assert list(tmp_path.iterdir()) == [path] and fbrs.Controller.load(path) == SCALAR
    path.write_text("period = 1\nmodle = 2")
    with pytest.raises(fbrs.InvalidError, match=r"a\.toml: line 2"):
        fbrs.Controller.load(path)


def test_a_recording_has_what_the_rig_sent_and_got(serve, tmp_path):
    server = serve("--record", tmp_path)
    controller = dataclasses.replace(SCALAR, input_max=9, estimator=fbrs.Estimator())
    steps = []
    with fbrs.Loop(controller, server.url, budget=AMPLE) as loop:
        for k in range(6):
            change = fbrs.Tuning(input_max=0.5) if k == 3 else None
            steps.append(
                loop.step(k / 10, 2 + k, change=change, missing=[0] if k == 4 else None, insight=k == 5)
            )
    eventually(
        "the file ends", lambda: any(tmp_path.glob("*.fbrs")) and has_ended(next(tmp_path.glob("*.fbrs")))
    )
    run = fbrs.read_recording(next(tmp_path.glob("*.fbrs")), insight=True)
    assert run.inputs.tolist() == [list(step.input) for step in steps] and list(run["ref_y1"]) == [
        2,
        3,
        4,
        5,
        6,
        7,
    ]
    assert run["measured_y1"] == pytest.approx([0, 0.1, 0.2, 0.3, np.nan, 0.5], nan_ok=True)
    assert list(run.input_max[:, 0]) == [9, 9, 9, 0.5, 0.5, 0.5]
    assert run.turnaround == pytest.approx([step.turnaround for step in steps], abs=1e-8)
    assert np.array_equal(run.insight(5).outputs, steps[5].insight.outputs) and len(run.insight(0).time) == 4


def test_parts_join_only_in_order_and_keep_their_refusals(serve, tmp_path):
    server = serve("--record", tmp_path, "--record-limit", 1)
    inputs = []
    with fbrs.Loop(SCALAR, server.url, budget=AMPLE, interval=1e-3) as loop:
        with pytest.warns(fbrs.RefusalWarning):
            inputs.append(loop.step(np.nan).input)
        while not any(tmp_path.glob("*.part000003.fbrs")):
            inputs.append(loop.step(np.sin(len(inputs))).input)
    parts = sorted(tmp_path.glob("*.fbrs"))
    eventually("the file ends", lambda: has_ended(parts[-1]))
    run = fbrs.read_recording(*parts)
    assert len(run) + run.lost == len(inputs) and np.array_equal(run.inputs, np.array(inputs)[run.step])
    assert [refusal[:2] for refusal in run.refusals] == [(0, "measurement")]
    for wrong in (parts[::-1], parts[::2], parts[:1] * 2):
        with pytest.raises(fbrs.InvalidError, match="not the next part"):
            fbrs.read_recording(*wrong)


def has_ended(path):
    return path.read_bytes().endswith(b"\x22\x00")


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/released/recordings/*.fbrs")), ids=lambda path: path.stem
)
def test_a_recording_of_the_release_opens_whole(path):
    run = fbrs.read_recording(path)
    replayed = subprocess.run([BUILD / "fbrs", "replay", path, "--json"], capture_output=True).stdout
    assert np.isfinite(run.inputs).all(axis=1).sum() == json.loads(replayed)["steps"] > 0


def test_what_is_no_recording_is_refused(tmp_path):
    first, second = sorted(ROOT.glob("tests/released/recordings/*.fbrs"))[:2]
    with pytest.raises(fbrs.InvalidError, match="not an fbrs recording"):
        fbrs.read_recording(CONTROLLERS / "slide.toml")
    with pytest.raises(FileNotFoundError):
        fbrs.read_recording(tmp_path / "none.fbrs")
    with pytest.raises(fbrs.InvalidError, match="not the next part"):
        fbrs.read_recording(first, second)
    (tmp_path / "cut.fbrs").write_bytes(first.read_bytes()[: first.stat().st_size // 2])
    cut = fbrs.read_recording(tmp_path / "cut.fbrs")
    assert len(cut) and np.array_equal(
        cut.inputs, fbrs.read_recording(first).inputs[: len(cut)], equal_nan=True
    )
