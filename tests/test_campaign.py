"""Campaigns from Python. Each run is checked against `simulate`, NumPy or the rules of riding."""

import json
import math
import os
import signal
import subprocess
import threading
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import BUILD, CONTROLLERS, ROOT, eventually
from scipy import stats

import fbrs

CONVEYOR = ROOT / "examples/campaign/conveyor.toml"
SLIDE = CONTROLLERS / "slide.toml"


@pytest.fixture
def conveyor():
    loaded = fbrs.Controller.load(CONVEYOR)
    return replace(loaded, requirements={**loaded.requirements, "step_time_max": math.inf})


def lone_run(controller, **vary):
    """The run, and what was drawn for it."""
    found = fbrs.campaign(controller, runs=1, vary=vary, requirements={})
    return found.repeat(0), found.worst_runs[0]["values"]


def test_python_and_the_command_find_the_same(conveyor, tmp_path):
    conveyor.save(tmp_path / "mine.toml")
    assert fbrs.Controller.load(tmp_path / "mine.toml") == conveyor
    command = [BUILD / "fbrs", "campaign", tmp_path / "mine.toml", "--runs=40", "--seed=2", "--json"]
    printed = json.loads(subprocess.run([*command, f"--results={tmp_path}/all"], capture_output=True).stdout)
    found = fbrs.campaign(conveyor, runs=40, seed=2)
    assert found.failed > 0 and not found
    assert found.summary["failure_chance_at_most"] == pytest.approx(
        stats.beta.ppf(0.95, found.failed + 1, 40 - found.failed)
    )
    merged = fbrs.campaign(conveyor, merge=[tmp_path / "all"])
    for key in ("runs", "failed", "failed_runs", "causes", "worst_runs"):
        assert found.summary[key] == printed[key] == merged.summary[key]


def test_a_run_is_the_simulation_of_what_was_drawn_and_its_measures_are_numpys(conveyor):
    vary = {key: conveyor.scenario["vary"][key] for key in ("gain", "delay", "parameters", "initial_state")}
    vary |= {"reference": [0.1, 0.26], "input_disturbance": [-0.1, 0.1]}
    for seed in range(6):
        found = fbrs.campaign(conveyor, runs=1, seed=seed, vary=vary, requirements={})
        drawn = found.worst_runs[0]["values"]
        parameters = {name: drawn[f"parameters.{name}"] for name in ("mass", "friction")}
        start, target = drawn["initial_state.position"], drawn["reference[0].position"]
        run = fbrs.simulate(
            conveyor,
            fbrs.Plant(gain=drawn["gain"], delay=drawn["delay"], parameters=parameters),
            initial_state=[start, 0],
            reference=[target],
            input_disturbance=[drawn["input_disturbance[0].force"]],
        )
        np.testing.assert_array_equal(found.repeat(0).inputs, run.inputs)

        error = run["position"] - target
        outside = np.flatnonzero(abs(error) > 0.02 * abs(error).max())[-1] + 1
        expected = {
            "rms_error": np.sqrt(np.mean(error**2)),
            "peak_error": abs(error).max(),
            "final_error": abs(error[-1]),
            "overshoot": max(error.max(), 0),
            "overshoot_percent": 100 * max(error.max(), 0) / (target - start),
            "settling_time": 0.02 * outside if outside < len(run) else math.inf,
            "crossing_depth": max(run["position"].max() - 0.25, 0),
            "crossing_time": 0.02 * np.sum(run["position"] > 0.25025),
            "fallbacks": 0,
            "trips": 0,
            "iterations": run.iterations.max(),
        }
        measured = {measure["name"]: measure["worst"] for measure in found.summary["other_measures"]}
        assert measured == pytest.approx(expected)


def test_entries_of_matrices_and_of_transfer_matrices_are_parameters():
    run, drawn = lone_run(SLIDE, parameters={"A[1][1]": [-1, -0.6]})
    plant = fbrs.Plant(A=[[0, 1], [0, drawn["parameters.A[1][1]"]]])
    np.testing.assert_array_equal(run.outputs, fbrs.simulate(SLIDE, plant).outputs)

    column = fbrs.Controller.load(CONTROLLERS / "distillation.toml")
    column = replace(column, scenario={key: column.scenario[key] for key in ("steps", "reference")})
    run, drawn = lone_run(
        column, parameters={"transfer[1].delay": [200, 300], "transfer[1].numerator[0]": [-9, -8]}
    )
    entry = replace(
        column.transfer[1],
        delay=drawn["parameters.transfer[1].delay"],
        numerator=[drawn["parameters.transfer[1].numerator[0]"]],
    )
    np.testing.assert_array_equal(run.outputs, fbrs.simulate(column, fbrs.Plant(transfer=[entry])).outputs)


def test_a_reference_that_is_not_drawn_stays_at_its_operating_point():
    tanks = fbrs.Controller(
        equations="der(a) = u - a\nder(b) = v - b", inputs=["u", "v"], period=0.1, horizon=5,
        output_weight=[1, 1], move_weight=[1, 1], operating_state=[3, 4], operating_input=[3, 4],
    )  # fmt: skip
    run, _ = lone_run(tanks, reference=[[1, 1], []])
    assert run.references[-1].tolist() == [1, 4]


def test_an_outage_is_ridden_on_the_plan_until_the_trip_and_a_new_server_goes_on():
    heater = replace(fbrs.Controller.load(CONTROLLERS / "heater.toml"), safety=fbrs.Safety(input=0, after=5))
    period = heater.period
    run, _ = lone_run(heater, outage=[8 * period] * 2, fault_at=[20 * period] * 2)
    assert np.flatnonzero(run.late).tolist() == list(range(20, 28))
    assert list(run.source[19:29]) == ["optimum"] + ["plan"] * 5 + ["hold"] * 3 + ["optimum"]
    assert np.flatnonzero(run.tripped).tolist() == [25, 26, 27]

    vary = {"outage": [0, 12 * period], "fault_at": [0, 20 * period]}
    found = fbrs.campaign(heater, runs=200, vary=vary, requirements={"trips_max": 0})
    outage = next(cause for cause in found.causes if cause["name"] == "outage")
    assert outage["bins"][-1]["failed"] == outage["bins"][-1]["runs"]
    assert found.requirements[1]["name"] == "input_violations" and found.requirements[1]["failed"] == 0


def test_a_late_reply_brings_its_plan_and_a_lost_one_does_not():
    late, _ = lone_run(SLIDE, late_replies=[1, 1])
    lost, _ = lone_run(SLIDE, lost_replies=[1, 1])
    assert set(late.source[1:]) == {"plan"} and late.outputs[-1, 0] == pytest.approx(4, abs=0.3)
    assert set(lost.source) == {"hold"} and not lost.outputs.any()
    some, _ = lone_run(SLIDE, lost_replies=[0.3, 0.3])
    assert 20 < some.late.sum() < 52


@pytest.mark.parametrize("fault", ["sensor_freeze", "sensor_loss", "sensor_offset", "sensor_spike"])
def test_a_sensor_fault_is_in_the_measurement_and_not_in_the_plant(fault):
    size = [0.5, 0.5] if fault in ("sensor_freeze", "sensor_loss") else [[], [0.5, 0.5]]
    run, drawn = lone_run(SLIDE, fault_at=[4, 4], **{fault: size})
    sensor = int(drawn.get(f"{fault}_index", 1))
    expected = run.states.copy()
    if fault == "sensor_freeze":
        expected[40:45, sensor] = expected[39, sensor]
    elif fault == "sensor_loss":
        expected[40:45, sensor] = math.nan
    else:
        expected[40 : 41 if fault == "sensor_spike" else None, sensor] += 0.5
    np.testing.assert_array_equal(run.measurements, expected)


def test_noise_has_the_size_that_was_drawn_and_differs_between_runs():
    found = fbrs.campaign(SLIDE, runs=2, vary={"measurement_noise_std": [[0.01, 0.01], []]})
    first, second = ((run.measurements - run.states).T for run in map(found.repeat, range(2)))
    assert first[0].std() == pytest.approx(0.01, rel=0.25) and not first[1].any()
    assert abs(np.corrcoef(first[0], second[0])[0, 1]) < 0.3


def test_a_controller_with_no_scenario_is_warned_of(conveyor):
    with pytest.warns(match="nothing moves"):
        fbrs.campaign(replace(conveyor, scenario=None), runs=3, vary={"gain": [0.5, 2]}, requirements={})


def test_a_limit_may_be_given_for_the_tracked_outputs_or_for_all():
    servo = CONTROLLERS / "servo.toml"
    for limits, outputs in [(0.01, ["y1"]), ([0.01, math.inf], ["y1"]), ([math.inf, 0.01], ["y2"])]:
        found = fbrs.campaign(servo, runs=1, requirements={"rms_error_max": limits})
        assert [measure["output"] for measure in found.requirements if measure["failed"]] == outputs


def test_the_page_and_the_junit_file_hold_the_users_names_as_text(conveyor, tmp_path):
    name = '<b a="1">&'
    found = fbrs.campaign(replace(conveyor, name=name), runs=30)
    found.save_junit(tmp_path / "all.xml")
    (suite,) = ElementTree.parse(tmp_path / "all.xml").getroot()
    failed = [case.get("name") for case in suite.iter("testcase") if case.find("failure") is not None]
    assert failed == [f"{each['name']} of position" for each in found.requirements if each["failed"]]
    assert (suite.get("name"), suite.get("failures"), suite.get("tests")) == (name, str(len(failed)), "7")
    found.save_report(tmp_path / "all.html")
    assert name not in (tmp_path / "all.html").read_text() + found._repr_html_()
    found.save_qp(tmp_path / "qp.json")
    assert "H" in json.loads((tmp_path / "qp.json").read_text())


def test_ctrl_c_keeps_the_runs_that_had_ended(tmp_path):
    results = tmp_path / "results.jsonl"

    def interrupt():
        eventually("some runs have ended", lambda: results.read_text().count("\n") > 5)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(fbrs.CampaignInterrupt) as raised:
        fbrs.campaign(SLIDE, runs=10**8, results=results, progress=True)
    assert raised.value.campaign.runs == results.read_text().count('{"run":{') > 0
    assert not raised.value.campaign.passed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"runs": 0}, "runs"),
        ({"shard": "0/4"}, "shard"),
        ({"plant": lambda x, u: x}, "plant"),
        ({"vary": {"gain": 2}}, "gain"),
        ({"requirements": {"rms_max": 1}}, "rms_max"),
        ({"merge": ["absent.jsonl"]}, "absent.jsonl"),
    ],
)
def test_a_mistake_names_its_argument(arguments, words):
    with pytest.raises(fbrs.InvalidError, match=words):
        fbrs.campaign(SLIDE, **arguments)
