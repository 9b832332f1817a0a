"""The C client for UDP, strictly compiled and under the sanitizers. Its logic has the model test too."""

import subprocess

import numpy as np
import pytest
from conftest import AMPLE, CONTROLLERS, ROOT, SANITIZERS, STRICT_C, UDP, compile_with_udp, eventually, metric
from datagrams import Block, Player

import fbrs

SLIDE = CONTROLLERS / "slide.toml"


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    return compile_with_udp(UDP / "tests/play.c", tmp_path_factory.mktemp("play"))


def test_the_example_closes_its_loop_and_frees_the_port(serve, tmp_path):
    server = serve("--udp", f"{SLIDE}@127.0.0.1:0", "--keepalive", 10 * AMPLE)
    slide = compile_with_udp(UDP / "examples/slide.c", tmp_path)
    for address in (server.udp[0], server.udp[0].replace("127.0.0.1", "udp://localhost")):
        assert subprocess.check_output([slide, address, str(AMPLE)], text=True) == "position 4.000\n"
    eventually("the loop closes", lambda: metric(server, "fbrs_open_loops") == 0)
    assert metric(server, "fbrs_round_trip_seconds_count") == 200


@pytest.mark.parametrize("flags", [SANITIZERS, ["-O3", "-ffast-math"]])
def test_no_datagram_makes_it_break_a_limit(tmp_path, flags):
    subprocess.run(
        [compile_with_udp(UDP / "tests/garbage.c", tmp_path, *flags, "-DFBRS_UDP_NO_SOCKETS")], check=True
    )


def test_without_sockets_it_needs_nothing_of_the_system(tmp_path):
    flags = ["-DFBRS_UDP_NO_SOCKETS", "-fno-stack-protector", "-U_FORTIFY_SOURCE", "-O2", "-c"]
    subprocess.run(["gcc", *STRICT_C, *flags, UDP / "fbrs_udp.c", "-o", tmp_path / "udp.o"], check=True)
    needed = subprocess.check_output(["nm", "--undefined-only", "-j", tmp_path / "udp.o"], text=True).split()
    assert set(needed) <= {"memcpy", "memmove", "memset"}


def test_it_gets_a_nonlinear_controllers_inputs_with_the_work_between_samples(serve, play):
    file = ROOT / "examples/nonlinear/tanks.toml"
    server = serve("--udp", f"{file}@127.0.0.1:0")
    with Player(play, server.udp[0]) as player, fbrs.Loop(file, server.url, budget=AMPLE) as loop:
        about = loop.description
        for step in range(10):
            levels = np.full(len(about.measurements), 10 + 0.1 * step)
            reference = np.full(len(about.references), 12)
            disturbance = np.zeros(len(about.disturbances))
            played = player.step(*levels, *reference, *disturbance)
            assert played.source == 1
            assert (
                played.input.tolist() == loop.step(levels, reference, disturbance=disturbance).input.tolist()
            )


def test_a_held_input_keeps_to_a_limit_that_varies(serve, play, tmp_path):
    file = tmp_path / "narrowing.toml"
    file.write_text(SLIDE.read_text() + "[schedule]\ninput_min = [{ at = 0, value = [0.05] }]\n")
    with Player(play, serve("--udp", f"{file}@127.0.0.1:0").udp[0]) as player:
        played = player.step(np.nan, 0, 0)
    assert (played.status, played.source, *played.input) == (1, 4, 0.05)


def test_a_server_that_comes_back_with_other_limits_is_not_followed(serve, play, tmp_path):
    server = serve("--udp", f"{SLIDE}@127.0.0.1:0")
    wider = tmp_path / "wider.toml"
    wider.write_text(SLIDE.read_text().replace("input_max = [0.6]", "input_max = [6]"))
    with Player(play, server.udp[0]) as player:
        assert player.step(0, 0, 4).source == 1
        server.kill()
        other = serve("--udp", f"{wider}@{server.udp[0]}")
        played = player.step(0, 0, 4, timeout=0.05)
        other.wait_for_log("must open its loop again")
    assert (played.source, played.late) == (3, 1)


def test_each_failure_to_open_is_named(serve, play, tmp_path):
    wide = tmp_path / "wide.toml"
    wide.write_text(f"""period = 1
        model = {{ time = 'discrete', A = [[0.5]], B = [{[1] * 40}] }}
        mpc = {{ horizon = 1, output_weight = [1], input_weight = {[1] * 40} }}""")
    slow = tmp_path / "slow.toml"
    slow.write_text(SLIDE.read_text().replace("period = 0.1", f"period = {AMPLE}"))
    server = serve("--udp", f"{slow}@127.0.0.1:0", "--udp", f"{wide}@127.0.0.1:0")
    holder = Block(server.udp[0])
    holder.call(0, 0, 0, 4)
    assert len(Block(server.udp[1]).call(-1, 0x66627273)) > 181
    gone = serve("--udp", "diesel@127.0.0.1:0")
    gone.kill()
    causes = {server.udp[0]: "another rig", server.udp[1]: "more than 24", gone.udp[0]: "no server answered"}
    for bad in (
        "rig.test:1",
        "127.0.0.1",
        "127.0.0.1:0",
        "127.0.0.1:65536",
        "[::1:5",
        ":5",
        "http://127.0.0.1:5",
        "1" * 99 + ":5",
    ):
        causes[bad] = "address in numbers"
    for address, cause in causes.items():
        ran = subprocess.run([play, address, "2"], stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert ran.returncode == 1 and cause in ran.stderr, address
