"""With the server killed, each client reaches the safe input on time, and leaves it only on a reset."""

import contextlib
import itertools
import subprocess

import numpy as np
import pytest
from conftest import AMPLE, CONTROLLERS, ROOT, compile_c
from fmpy.validation import validate_fmu
from fmus import Fmu

import fbrs

SOURCES = {"optimum": 1, "plan": 3, "hold": 4}
SAFETY = "[safety]\ninput = [0]\nafter = 2\nlatch = true\nmeasurement_max = [100]\n"


# Each gives a function from a letter, as in outage.c, to the source, the trip, the faults and the power.
@contextlib.contextmanager
def python_client(file, url, _folder):
    def step(letter):
        if letter == "r":
            loop.reset_trip()
        step = loop.step(850 if letter == "f" else 40, budget=0.002 if letter == "b" else AMPLE)
        return SOURCES[step.source], step.tripped, len(step.faulty), step.input[0]

    with fbrs.Loop(file, url) as loop:
        yield step


@contextlib.contextmanager
def c_client(file, url, folder):
    def step(letter):
        program.stdin.write(letter)
        program.stdin.flush()
        return tuple(map(float, program.stdout.readline().split()))

    command = [compile_c(ROOT / "client/c/tests/outage.c", folder), url, file]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as program:
        yield step
    assert program.returncode == 0


@contextlib.contextmanager
def fmu_client(file, url, folder):
    def step(letter):
        slave.setReal(fmu.references("water"), [850 if letter == "f" else 40])
        slave.setBoolean(fmu.references("reset"), [letter == "r"])
        slave.doStep(next(times), 1)
        source, faulty = slave.getInteger(fmu.references("status", "faulty"))
        return (
            source,
            *slave.getBoolean(fmu.references("tripped")),
            faulty,
            *slave.getReal(fmu.references("power")),
        )

    fmu = Fmu(file, folder, url)
    assert validate_fmu(str(fmu.path)) == []
    slave = fmu.slave
    # Its budget is the same for every step.
    slave.setReal(fmu.references("budget"), [1.5])
    slave.exitInitializationMode()
    times = iter(range(100))
    yield step
    slave.freeInstance()


@pytest.mark.parametrize(
    ("client", "transport"),
    [*itertools.product([python_client, c_client, fmu_client], ["tcp", "unix"]), (fmu_client, "udp")],
)
def test_the_safe_input_comes_on_time_and_stays_until_it_is_reset(client, transport, serve, tmp_path):
    file = tmp_path / "heater.toml"
    file.write_text((CONTROLLERS / "heater.toml").read_text() + SAFETY)
    listen = f"unix:{tmp_path}/socket" if transport == "unix" else "127.0.0.1:0"
    server = serve("--udp", f"{file}@127.0.0.1:0", listen=listen)
    with client(file, server.udp[0] if transport == "udp" else server.url, tmp_path) as step:
        found = [step(letter) for letter in "wf"]
        server.kill()
        found += [step(letter) for letter in "bbbbb"]
        serve("--udp", f"{file}@{server.udp[0]}", listen=server.url.removeprefix("http://"))
        found += [step(letter) for letter in "wr"]
    # The power falls by 2 kW in a period at most, and rises by 1 kW.
    running = [(1, 0, 0, 5), (1, 0, 1, 5), (3, 0, 0, 5), (3, 0, 0, 5)]
    tripped = [(4, 1, 0, power) for power in (3, 1, 0, 0)]
    assert np.array(found) == pytest.approx(np.array([*running, *tripped, (1, 0, 0, 1)]), abs=1e-3)


def test_safety_defined_in_python_is_that_of_the_file():
    safety = fbrs.Safety(input=-1, after=1, measurement_min=[0], largest_jump=5, longest_freeze=np.array([9]))
    controller = fbrs.Controller(
        [[0.5]], [[1]], period=1, horizon=5, continuous=False, output_weight=[1], safety=safety
    )
    with fbrs.Loop.local(controller) as loop:
        assert list(loop.description.safe_input) == [-1]
        assert loop.step(1).faulty == ()
        with pytest.warns(fbrs.RefusalWarning, match="safety.(measurement_min|largest_jump)"):
            steps = [loop.step(-1), loop.step(20)]
    assert [(step.source, step.tripped, step.faulty) for step in steps] == [
        ("plan", False, (0,)),
        ("hold", True, (0,)),
    ]
    assert steps[1].input == [-1]
