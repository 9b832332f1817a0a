"""The C library, the FMU and the report, each through the tool that its users have."""

import csv
import os
import re
import subprocess

import fmpy
import numpy as np
import pytest
from conftest import CONTROLLERS, ROOT, compile_c, fbrs_command
from fmpy.validation import validate_fmu
from fmus import Fmu

import fbrs

MARKUP = "<script>document.title='run'</script> & \"q\" {body}"
# Seconds that only a fault, and no slow machine, can use up.
AMPLE = 60


def test_rust_python_c_and_fmu_get_the_same_inputs(serve, tmp_path):
    # The heater has an estimator, a delay and move limits, so each input depends on the whole history.
    text = (CONTROLLERS / "heater.toml").read_text()
    for key in ("preview", "dropout", "measurement_noise_std"):
        text = re.sub(f"(?m)^{key} =.*", "", text)
    file = tmp_path / "heater.toml"
    file.write_text(text)
    url = serve("--controllers", tmp_path).url
    fbrs_command("sim", file, "--server", url, "--lockstep", "--csv", tmp_path / "run.csv")
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    ports = ("water", "ref_element", "ref_water", "inlet")
    samples = [[float(row[port]) for port in ports] for row in rows]
    rust = [float(row["power"]) for row in rows]
    assert np.ptp(rust) > 3

    with fbrs.Loop("heater", url, budget=AMPLE) as loop:
        for (water, *reference, inlet), expected in zip(samples, rust, strict=True):
            assert loop.step(water, reference, disturbance=inlet).input[0] == expected

    command = [compile_c(ROOT / "client/c/examples/play.c", tmp_path), url, "heater"]
    numbers = " ".join(repr(value) for sample in samples for value in sample)
    played = subprocess.check_output(command, input=numbers, text=True)
    assert [float(line.split()[0]) for line in played.splitlines()] == rust

    fmu = Fmu(file, tmp_path, url)
    fmu.slave.exitInitializationMode()
    for k, sample in enumerate(samples):
        fmu.slave.setReal(fmu.references(*ports), sample)
        fmu.slave.doStep(k, 1)
        assert fmu.slave.getReal(fmu.references("power")) == [rust[k]]
    fmu.slave.terminate()
    fmu.slave.freeInstance()


def test_the_c_example_closes_its_loop(url, tmp_path):
    slide = compile_c(ROOT / "client/c/examples/slide.c", tmp_path)
    command = [slide, url, CONTROLLERS / "slide.toml", str(AMPLE)]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ran.stdout == "position 4.000\n"
    assert ran.stderr == ""


def test_each_misuse_of_the_c_library_is_named(serve, url, tmp_path):
    gone = serve()
    gone.kill()
    misuse = compile_c(ROOT / "client/c/tests/misuse.c", tmp_path)
    subprocess.run([misuse, url, gone.url], check=True)


def test_fmpy_simulates_a_built_in_controller_and_an_absent_server_is_named(serve, tmp_path, capfd):
    server = serve()
    path = tmp_path / "diesel.fmu"
    fbrs_command("fmu", "diesel", "-o", path)
    settings = {
        "stop_time": 0.08,
        "output_interval": 0.008,
        "start_values": {"server": server.url, "budget": AMPLE},
    }
    result = fmpy.simulate_fmu(str(path), **settings)
    assert result["status"][-1] == 1
    assert result["u_vgt"][-1] == pytest.approx(40)
    units = {variable.name: variable.unit for variable in fmpy.read_model_description(path).modelVariables}
    assert (units["p_i"], units["n"], units["u_egr"]) == ("Pa", "rpm", "%")
    server.kill()
    with pytest.raises(Exception, match="failed with status 3"):
        fmpy.simulate_fmu(str(path), **settings)
    assert "cannot reach" in capfd.readouterr().out


def rendered(page):
    """The document that a browser makes of a file."""
    command = [
        "chromium",
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        f"--user-data-dir={page.parent}/profile",
    ]
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    return subprocess.check_output([*command, "--dump-dom", page.as_uri()], text=True)


def test_markup_in_names_stays_text_in_the_fmu_and_in_the_browser(url, tmp_path):
    quoted = '"' + MARKUP.replace('"', '\\"') + '"'
    text = (CONTROLLERS / "slide.toml").read_text().replace('"slide"', quoted)
    file = tmp_path / "odd.toml"
    file.write_text(
        f'{text}\n[signals]\nstates = ["server", "b"]\ninputs = [{{ name = {quoted}, unit = "<b>" }}]\n'
    )
    fmu = Fmu(file, tmp_path, url)
    assert validate_fmu(str(fmu.path)) == []
    assert fmu.description.modelName == MARKUP
    assert fmu.variables[MARKUP].unit == "<b>"
    fmu.slave.freeInstance()

    fbrs_command("demo", file, "--lockstep", "--report", tmp_path / "report.html")
    assert not re.search(r"\b(src|href)=|url\(", (tmp_path / "report.html").read_text())
    page = rendered(tmp_path / "report.html")
    assert "<script" not in page
    assert "<b></b>" not in page
    assert "<title>fbrs: &lt;script&gt;" in page
    assert "(&lt;b&gt;)" in page
    assert "plant time (s)" in page
    assert page.count("<svg") == 6
    assert page.index("Limits kept") < page.index("<svg")
