"""FMUs as plants: one that OpenModelica builds, against FMPy, and one with bad habits."""

import json
import math
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
import pytest
from conftest import BUILD, ROOT, eventually, fbrs_command

import fbrs

EXAMPLE = ROOT / "examples/campaign"
OPENMODELICA = ROOT / "target/openmodelica"
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="lag" guid="{lag}">
  <CoSimulation modelIdentifier="lag" canBeInstantiatedOnlyOncePerProcess="false"/>
  <TypeDefinitions><SimpleType name="T1"><Real unit="degC"/></SimpleType></TypeDefinitions>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="x" valueReference="1" causality="output"><Real declaredType="T1"/></ScalarVariable>
    <ScalarVariable name="k" valueReference="2" causality="parameter"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="fails" valueReference="3" causality="parameter"><Real start="0"/></ScalarVariable>
    <!--load-->
  </ModelVariables>
</fmiModelDescription>"""
LOAD = '<ScalarVariable name="load" valueReference="4" causality="input"><Real start="0"/></ScalarVariable>'
CONTROLLER = """period = 0.1
signals = { states = ["x"], inputs = ["u"], outputs = [{ name = "x", unit = "°C" }] }
model = { equations = "der(x) = (k*u - x)/2", parameters = { k = 1 } }
mpc = { horizon = 20, output_weight = [1], move_weight = [0.1] }
[scenario]
steps = 40
reference = [{ at = 0, value = [1] }]
"""


def run(*arguments, **settings):
    return subprocess.run([BUILD / "fbrs", *map(str, arguments)], capture_output=True, text=True, **settings)


@pytest.fixture(scope="module")
def conveyor_fmu(tmp_path_factory):
    if not OPENMODELICA.exists():
        pytest.skip(".ci/run installs OpenModelica where there is micromamba")
    folder = shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("modelica") / "example")
    subprocess.run(["micromamba", "run", "-p", OPENMODELICA, "omc", "export.mos"], cwd=folder, check=True)
    return folder / "Conveyor.fmu"


def test_a_loop_with_an_fmu_of_openmodelica_is_what_fmpy_gives_for_the_same_inputs(
    conveyor_fmu, url, tmp_path
):
    file = tmp_path / "conveyor.toml"
    start = "initial_state = [0.03, 0]\nfmu.parameters.mass = 6"
    file.write_text((EXAMPLE / "conveyor.toml").read_text().replace("initial_state = [0, 0]", start))
    options = ["--plant", conveyor_fmu, "--lockstep", "--json", "--csv"]
    assert json.loads(fbrs_command("demo", file, *options, tmp_path / "demo.csv"))["fallbacks"] == 0
    fbrs_command("sim", file, "--server", url, *options, tmp_path / "sim.csv")
    trace, served = (pd.read_csv(tmp_path / name) for name in ("demo.csv", "sim.csv"))
    np.testing.assert_array_equal(trace.force, served.force)
    np.testing.assert_allclose(trace.force, fbrs.simulate(file, conveyor_fmu)["force"], rtol=1e-9)

    # Each input is held for its period.
    held = np.rec.fromarrays([trace.time.repeat(2)[1:], trace.force.repeat(2)[:-1]], names="time,force")
    theirs = fmpy.simulate_fmu(
        conveyor_fmu,
        stop_time=trace.time.iloc[-1],
        output_interval=0.02,
        input=held,
        start_values={"mass": 6, "_D_outputAlias_position": 0.03},
    )
    # FMPy's steps differ in their last bits, which is enough to change those of the FMU's own integrator.
    for name in ("position", "speed"):
        np.testing.assert_allclose(trace[name], theirs[name], rtol=0, atol=5e-5)
    assert trace.position.iloc[-1] == pytest.approx(0.2, abs=0.005)
    assert abs(trace.position - fbrs.simulate(file)["position"]).max() > 0.01


def test_a_campaign_draws_an_fmus_parameters_and_start(conveyor_fmu):
    vary = {"parameters": {"lag": [0.001, 0.08]}, "initial_state": [[-0.02, 0.02], []]}
    settings = {"runs": 40, "vary": vary, "requirements": {"crossing_depth_max": 0}}
    found = fbrs.campaign(EXAMPLE / "conveyor.toml", conveyor_fmu, jobs=3, **settings)
    assert [cause["name"] for cause in found.causes] == ["parameters.lag"]
    assert (
        found.worst_runs
        == fbrs.campaign(EXAMPLE / "conveyor.toml", conveyor_fmu, jobs=1, **settings).worst_runs
    )
    worst = found.worst_runs[0]
    assert found.repeat(worst["run"])["position"][0] == worst["values"]["initial_state.position"]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    built = tmp_path_factory.mktemp("lag") / "lag.so"
    headers = Path(fmpy.__file__).parent / "c-code"
    subprocess.run(
        ["gcc", "-shared", "-fPIC", f"-I{headers}", ROOT / "tests/lag_fmu.c", "-o", built, "-lm"], check=True
    )
    return built.read_bytes()


@pytest.fixture
def lag(library, tmp_path):
    """Gives the arguments that pair the FMU with its controller."""

    def arguments(scenario="", description=DESCRIPTION, files=None):
        (tmp_path / "lag.toml").write_text(CONTROLLER + scenario)
        with zipfile.ZipFile(tmp_path / "my lag.fmu", "w") as fmu:
            fmu.writestr("modelDescription.xml", description)
            for name, contents in (files or {"binaries/linux64/lag.so": library}).items():
                fmu.writestr(name, contents)
        return [tmp_path / "lag.toml", "--plant", tmp_path / "my lag.fmu", "--json"]

    return arguments


@pytest.mark.parametrize("once", ["false", "true"])
def test_an_fmu_with_global_variables_gives_the_results_of_its_equations_on_any_threads(lag, tmp_path, once):
    scenario = """input_disturbance = [{ at = 2, value = [0.3] }]
        vary = { gain = [0.5, 2], delay = [0, 3], parameters.k = [0.5, 2], measurement_noise_std = [0, 0.1] }
    """
    arguments = lag(scenario, DESCRIPTION.replace('Process="false"', f'Process="{once}"'))
    temporary = tmp_path / "temporary folder"
    temporary.mkdir()
    ran = run("campaign", *arguments, "--jobs=4", "--runs=100", env=os.environ | {"TMPDIR": str(temporary)})
    of_equations = json.loads(fbrs_command("campaign", arguments[0], "--json", "--runs=100"))
    for ours, theirs in zip(
        json.loads(ran.stdout)["other_measures"], of_equations["other_measures"], strict=True
    ):
        assert (ours["worst"] or math.inf) == pytest.approx(theirs["worst"] or math.inf, rel=1e-6)
    assert (ran.stderr, list(temporary.iterdir())) == ("", [])


@pytest.mark.parametrize(("status", "name"), [(2, "Discard"), (3, "Error"), (4, "Fatal")])
def test_a_step_that_fails_ends_its_run_with_the_fmus_own_words(lag, status, name):
    cause = f"fmi2DoStep gave fmi2{name}: x is above 0.5"
    arguments = lag(f"fmu.parameters.fails = {status}\nvary.reference = [0, 1]")
    ran = run("demo", *arguments, "--lockstep")
    assert ran.returncode == 1 and cause in ran.stderr
    found = json.loads(run("campaign", *arguments, "--runs=60").stdout)
    assert found["runs"] == 60 and 20 < found["failed"] < 45
    assert cause in found["worst_runs"][0]["failures"][0]
    with pytest.raises(fbrs.InvalidError, match=cause):
        fbrs.simulate(arguments[0], arguments[2])


def test_a_second_signal_ends_a_campaign_whose_fmu_hangs(lag, start, tmp_path):
    arguments = [*lag("fmu.parameters.fails = -1"), "--jobs=2"]
    hung = start(BUILD / "fbrs", "campaign", *arguments, stderr=subprocess.PIPE, env={"TMPDIR": tmp_path})
    eventually("two runs are under way", lambda: list(tmp_path.glob("fbrs-fmu-*/binaries/*/lag.1.so")))
    eventually("it has ended", lambda: hung.terminate() or hung.poll() is not None)
    assert hung.returncode == 1 and b"second signal" in hung.stderr.read()


def test_what_an_fmu_does_not_follow_is_said(lag):
    description = DESCRIPTION.replace("<!--load-->", LOAD).replace("UTF-8", "UTF-16").encode("utf-16")
    ran = run("demo", *lag("initial_state = [0.25]\nplant.parameters.k = 2", description), "--lockstep")
    assert json.loads(ran.stdout)["steps"] == 40
    for words in ('inputs ["load"]', 'starts "x" at 0.0, not 0.25', "only gain and delay", "chatter"):
        assert words in ran.stderr


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            {"description": DESCRIPTION.replace('"u"', '"heat"').replace('"x"', '"T"')},
            'drives ["u"] and reads ["x"], and the FMU has the real inputs ["heat"] and outputs ["T"]',
        ),
        ({"description": DESCRIPTION.replace("degC", "K")}, '"°C" for the controller and in "K"'),
        ({"description": DESCRIPTION.replace('"2.0"', '"3.0"')}, 'FMI "3.0"'),
        ({"description": DESCRIPTION.replace("CoSimulation", "ModelExchange")}, "model exchange"),
        ({"description": DESCRIPTION[:-30]}, "modelDescription.xml"),
        ({"files": {"binaries/win64/lag.dll": b""}}, 'binaries for ["win64"]'),
        ({"files": {"binaries/linux64/lag.so": b"no library"}}, "cannot be loaded"),
        ({"files": {"binaries/linux64/lag.so": b"", "../outside": b""}}, "cannot be unpacked"),
        (
            {"scenario": "vary.parameters.K = [1, 2]"},
            'no real variable "K": its parameters are ["k", "fails"]',
        ),
        (
            {"scenario": "vary.initial_state = [-1, 1]"},
            'scenario.vary.initial_state: the FMU starts "x" at 0.0',
        ),
        ({"scenario": "process_noise_std = [0.1]"}, "process_noise_std"),
    ],
)
def test_an_fmu_that_does_not_fit_is_refused_with_the_cause(lag, given, words):
    ran = run("campaign", *lag(**given))
    assert ran.returncode == 2 and words in ran.stderr and "my lag.fmu" in ran.stderr


def test_the_server_has_no_code_that_could_load_one():
    command = ["cargo", "tree", "--locked", "--prefix=none", "--edges=normal", "--package=fbrs-server"]
    needed = subprocess.check_output(command, cwd=ROOT, text=True)
    assert "fbrs-files" in needed and "libloading" not in needed and "fbrs-fmu-plant" not in needed
