"""A UDP port, from rigs that have only a socket."""

import json
import socket
import subprocess
import sys

import numpy as np
import pytest
from conftest import AMPLE, BUILD, CONTROLLERS, ROOT, UDP, eventually, fbrs_command, metric
from datagrams import Block, pack

import fbrs

DROPPED = "fbrs_dropped_datagrams_total"
# Its period is also its budget, and the rigs' patience. It has an estimator, a delay and move limits.
HEATER = (CONTROLLERS / "heater.toml").read_text()
LATCH = "[safety]\ninput = [0]\nafter = 1\nlatch = true\nmeasurement_max = [100]\n"


@pytest.fixture
def heater(tmp_path):
    (tmp_path / "heater.toml").write_text(HEATER)
    return tmp_path / "heater.toml"


def signals(step):
    return 40 + np.sin(step), 0, 42, 15


def local_inputs(file, steps):
    with fbrs.Loop.local(file) as loop:
        return [
            loop.step(water, [0, 42], disturbance=15).input[0] for water, *_ in map(signals, range(steps))
        ]


def test_a_rig_of_a_dozen_lines_gets_the_servos_expected_inputs(serve):
    server = serve("--controllers", CONTROLLERS, "--udp", "servo@127.0.0.1:0")
    rig = [sys.executable, UDP / "examples/servo.py", server.udp[0].split(":")[1]]
    found = np.loadtxt(subprocess.check_output(rig, text=True).splitlines())
    expected = np.genfromtxt(ROOT / "core/files/tests/data/servo.expected.csv", delimiter=",", names=True)
    assert found[:, :2].tolist() == [[step, 1] for step in range(40)]
    assert found[:, 2] == pytest.approx(expected["u1"][:40], abs=1e-4 * 221)


def test_repeated_old_short_and_foreign_datagrams_change_nothing_and_the_run_replays(serve, heater, tmp_path):
    server = serve("--udp", f"{heater}@127.0.0.1:0", "--record", tmp_path / "runs")
    rig, other = Block(server.udp[0]), Block(server.udp[0])
    noise = np.random.default_rng(1)
    for step, expected in enumerate(local_inputs(heater, 60)):
        sample = pack(step, *signals(step))
        for junk in (
            b"",
            sample[:-1],
            sample[:-8],
            sample + b"\0",
            b"\x01" + noise.bytes(39),
            noise.bytes(60000),
        ):
            rig.socket.send(junk)
        if step >= 20:
            for old in range(step - 18, step - 14):
                rig.send(old, *signals(old))
        assert rig.call(step, *signals(step)) == [step, 1, expected]
        other.send(step + 1, 90, 0, 0, 0)
        assert rig.call(step, *signals(step)) == [step, 1, expected]
    assert other.receive(0) is None
    assert [metric(server, DROPPED, reason) for reason in ("malformed", "stale", "busy")] == [360, 160, 60]
    assert metric(server, "fbrs_steps_total", "optimum") == metric(server, "fbrs_steps_total") == 60
    server.wait_for_log("it has 0 bytes, expected 40, 48 or 112")
    assert sum("dropped a datagram" in line for line in server.log) < 20

    server.process.terminate()
    assert server.process.wait(AMPLE) == 0
    (recording,) = (tmp_path / "runs").iterdir()
    assert json.loads(fbrs_command("replay", recording, "--json"))["steps"] == 60


@pytest.mark.parametrize("keeps_its_address", [True, False])
def test_a_rig_that_restarts_gets_a_fresh_controller_as_its_file_is_then(serve, heater, keeps_its_address):
    server = serve("--udp", f"{heater}@127.0.0.1:0")
    rig = Block(server.udp[0])
    for step in range(30):
        rig.call(step, *signals(step))
    heater.write_text(HEATER.replace("move_max = [1]", "move_max = [0.125]"))
    if not keeps_its_address:
        rig = Block(server.udp[0])
    expected = local_inputs(heater, 10)
    assert rig.insist(0, *signals(0)) == pytest.approx([0, 1, 5.125])
    for step in range(1, 10):
        reply = rig.call(step, *signals(step))
        while reply[0] < step:
            reply = rig.receive()
        assert reply == [step, 1, expected[step]]
    assert metric(server, "fbrs_open_loops") == 1


def test_a_broken_file_is_refused_until_it_is_mended_with_other_signals(serve, heater):
    server = serve("--controllers", heater.parent, "--udp", "heater@127.0.0.1:0")
    heater.write_text("period =")
    rig = Block(server.udp[0])
    rig.send(0, *signals(0))
    server.wait_for_log("heater.toml")
    assert metric(server, DROPPED, "refused") == 1
    heater.write_text((CONTROLLERS / "slide.toml").read_text().replace('"slide"', '"heater"'))
    assert rig.call(0, 0, 0, 4)[0] == 0


def test_a_silent_rigs_loop_closes_and_resumes_with_its_estimate(serve, heater):
    server = serve("--udp", f"{heater}@127.0.0.1:0", "--keepalive", 0.2)
    rig = Block(server.udp[0])
    for step, expected in enumerate(local_inputs(heater, 20)):
        if step == 10:
            eventually("the loop closes", lambda: metric(server, "fbrs_open_loops") == 0)
        assert rig.call(step, *signals(step)) == pytest.approx([step, 1, expected], abs=1e-6)


def test_a_latched_trip_outlasts_a_silence_and_a_full_sample_resets_it(serve, heater):
    heater.write_text(HEATER + LATCH + "longest_missing = [0]\n")
    server = serve("--udp", f"{heater}@127.0.0.1:0", "--keepalive", 0.2)
    rig = Block(server.udp[0])
    replies = [rig.call(step, water, 0, 40, 15) for step, water in enumerate([40, 850, np.nan, 40])]
    assert np.array(replies) == pytest.approx(np.array([[0, 1, 5], [1, 3, 5], [2, 4, 3], [3, 4, 1]]))
    assert metric(server, "fbrs_trips_total") == 1
    eventually("the loop closes", lambda: metric(server, "fbrs_open_loops") == 0)
    assert rig.call(4, 40, 0, 40, 15) == [4, 4, 0]

    # By the printed layout alone.
    layout = json.loads(fbrs_command("layout", heater, "--json"))
    for step, reset in [(5, 0), (6, 1)]:
        given = {"step": step, "water": 40, "ref_water": 40, "inlet": 15, "reset": reset}
        reply = rig.call(*(given.get(field["name"], 0) for field in layout["sample"]))
        named = {
            field["name"]: reply[field["offset"] // 8 :][: field["doubles"]] for field in layout["reply"]
        }
        assert sum(map(len, named.values())) == len(reply)
        assert [named[name] for name in ("tripped", "min_power", "max_power")] == [[1 - reset], [0], [12]]
        assert named["power"] + named["planned"] == pytest.approx([reset, reset])


def test_a_bare_rig_that_a_new_server_finds_running_stays_latched_until_it_restarts(serve, heater):
    heater.write_text(HEATER + LATCH)
    server = serve("--udp", f"{heater}@127.0.0.1:0")
    rig = Block(server.udp[0])
    assert [rig.call(step, 40, 0, 40, 15, 0) for step in (500, 501)] == [[500, 4, 0], [501, 4, 0]]
    server.wait_for_log("latched until it restarts")
    assert rig.insist(0, 40, 0, 40, 15, 0) == pytest.approx([0, 1, 1])


def test_a_block_that_names_its_run_is_heard_again_after_a_wild_step(serve, heater):
    rig = Block(serve("--udp", f"{heater}@127.0.0.1:0").udp[0])
    for step in (0, 1e12, 2):
        assert rig.call(step, *signals(0), 5, 0, 0, 0, 0, 77, 0, 0, 0)[:2] == [step, 1]


def test_a_sample_whose_loop_was_refused_is_answered_when_it_comes_again(serve, heater):
    server = serve("--udp", f"{heater}@127.0.0.1:0", "--keepalive", 0.2)
    rig = Block(server.udp[0])
    rig.call(0, *signals(0))
    eventually("the loop closes", lambda: metric(server, "fbrs_open_loops") == 0)
    heater.write_text("period =")
    rig.send(1, *signals(1))
    eventually("it is refused", lambda: metric(server, DROPPED, "refused") == 1)
    heater.write_text(HEATER)
    assert rig.call(1, *signals(1)) == pytest.approx([1, 1, local_inputs(heater, 2)[1]], abs=1e-6)


def test_a_bare_rigs_lost_samples_are_misses_and_its_moves_count_from_the_input_that_it_held(serve, heater):
    server = serve("--udp", f"{heater}@127.0.0.1:0")
    rig = Block(server.udp[0])
    assert [rig.call(step, 40, 0, 55, 15)[2] for step in (0, 3, 5)] == pytest.approx([6, 7, 8])
    # A reply was lost, which only the applied input can tell.
    assert rig.call(6, 40, 0, 55, 15, 7) == pytest.approx([6, 1, 8])
    eventually("they are counted", lambda: metric(server, "fbrs_deadline_misses_total", '"rig"') == 3)


def test_a_receive_block_may_have_a_port_of_its_own(serve, heater):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(AMPLE)
        server = serve("--udp", f"{heater}@127.0.0.1:0/{receiver.getsockname()[1]}")
        # An answer to a greeting could pass for a reply there.
        assert Block(server.udp[0]).call(-1, 0x66627273)[0] == -1
        Block(server.udp[0]).send(0, *signals(0))
        assert receiver.recv(100) == pack(0, 1, *local_inputs(heater, 1))


def test_only_listed_peers_are_answered(serve, heater):
    server = serve("--udp", f"{heater}@127.0.0.1:0", "--udp-peers", "127.0.0.2,127.0.1.0/24")
    stranger = Block(server.udp[0], own="127.0.0.3")
    stranger.send(0, *signals(0))
    stranger.send(-1, 0x66627273)
    for own in ("127.0.1.9", "127.0.0.2"):
        assert Block(server.udp[0], own).insist(0, *signals(0))[:2] == [0, 1]
    assert stranger.receive(0) is None
    assert metric(server, DROPPED, "stranger") == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--udp diesel@0.0.0.0:0", "--udp-peers"),
        ("--udp diesel@127.0.0.1:0 --udp-peers 10.0.0.1:80", "no port"),
        ("--udp diesel", "CONTROLLER@HOST:PORT"),
        ("--udp diesl@127.0.0.1:0", "there is no controller"),
        ("--udp absent.toml@127.0.0.1:0", "absent.toml"),
        ("--udp diesel@127.0.0.1:0 --udp f16@127.0.0.1:0 --max-loops 1", "--max-loops"),
    ],
)
def test_a_port_that_cannot_be_served_stops_the_start(options, cause):
    command = [BUILD / "fbrs", "serve", "--listen", "127.0.0.1:0", "--metrics", "off", *options.split()]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=AMPLE, env={"FBRS_TOKEN": "s3"})
    assert ran.returncode == 2 and cause in ran.stderr
