"""The Python client against real servers."""

import contextlib
import select
import signal
import socket
import socketserver
import subprocess
import sys
import threading
import time
import warnings

import control
import numpy as np
import pytest
from conftest import AMPLE, CONTROLLERS, ROOT, eventually, identity, scrape

import fbrs

HEATER = CONTROLLERS / "heater.toml"
# For x⁺ = x + u with unit weights, the optimal gain is one over the golden ratio.
GOLDEN = {"horizon": 1, "output_weight": [1], "input_weight": [1], "terminal_weight": "riccati"}


def test_every_way_to_define_a_controller(url):
    sampled = control.ss(1, 1, 1, 0, dt=1.0, inputs="force")
    for controller in (
        fbrs.Controller(np.eye(1), [[1]], period=1, continuous=False, **GOLDEN),
        fbrs.Controller.from_system(control.ss(0, 1, 1, 0), period=1, **GOLDEN),
        fbrs.Controller.from_system(sampled, **GOLDEN),
    ):
        with fbrs.Loop(controller, url, budget=AMPLE) as loop:
            step = loop.step(1, reference=0)
            assert (step.source, step.status, step.late) == ("optimum", "solved", False)
            assert step.input == pytest.approx([(1 - 5**0.5) / 2])
            assert 0 < step.solve < step.turnaround < step.round_trip
    assert loop.description.inputs == (fbrs.Signal("force", ""),)
    with fbrs.Loop(fbrs.Controller.from_system(control.tf(1, [1, 2, 1]), period=0.1, **GOLDEN), url) as loop:
        assert (loop.description.states, len(loop.description.measurements)) == (2, 1)
    with fbrs.Loop("spacecraft", url, budget=AMPLE) as loop:
        assert loop.step([0, 0, 0, *np.radians([15, 30, -20])]).input == pytest.approx([-1, -1, 1])


def test_a_controller_defined_in_python_gives_what_the_same_file_gives(url):
    defined = fbrs.Controller(
        [[-0.125, 0.025], [0.05, -0.1]], [[1.25], [0]], E=[[0], [0.05]], continuous=True, delay=3, period=1,
        operating_state=[65, 40], operating_input=5, operating_disturbance=15, horizon=40,
        blocks=[1, 1, 2, 4, 8, 24], output_weight=[0, 1], input_weight=[0.05], move_weight=[0.5],
        input_min=0, input_max=12, move_min=-2, move_max=1, output_max=[95, 56], priority=[1, 0],
        estimator=fbrs.Estimator(measured=[1], measurement_noise=0.0025),
    )  # fmt: skip
    preview = [[0, 40]] * 10 + [[0, 50]]
    with fbrs.Loop(defined, url, budget=AMPLE) as first, fbrs.Loop(str(HEATER), url, budget=AMPLE) as second:
        for k in range(20):
            # One is given the preview once and moves through it; the other gets what is left of it each time.
            ours = first.step(40 + k / 10, preview if k == 0 else None, disturbance=14)
            theirs = second.step(40 + k / 10, preview[min(k, 10) :], disturbance=14)
            assert ours.input == theirs.input and ours.source == "optimum"


def test_errors_name_their_cause(url, serve):
    with pytest.raises(ValueError, match="this server has asteroid, diesel"):
        fbrs.Loop("disel", url)
    with pytest.raises(ValueError, match=r"refused: model\.B: is 1×1, expected 2×1"):
        fbrs.Loop(fbrs.Controller(np.eye(2), 1, period=1, horizon=3, continuous=False), url)
    with pytest.raises(ValueError, match="dead_time needs a transfer function"):
        fbrs.Controller.from_system(control.ss(0, 1, 1, 1), period=1, horizon=3, dead_time=2)
    gone = serve()
    gone.kill()
    with pytest.raises(ConnectionError, match=f"cannot reach {gone.url}"):
        fbrs.Loop("diesel", gone.url)

    with fbrs.Loop("spacecraft", [gone.url, url], budget=AMPLE) as loop:
        with pytest.raises(ValueError, match=r"measurement has shape \(5,\), expected \(6,\)"):
            loop.step(np.zeros(5))
        with pytest.raises(ValueError, match=r"reference has shape \(6, 3\)"):
            loop.step(np.zeros(6), np.zeros((6, 3)))
        with pytest.raises(ValueError, match="real numbers"):
            loop.step(np.zeros(6) * 1j)
        with pytest.warns(fbrs.RefusalWarning, match="measurement: entry 0 is NaN"):
            assert loop.step(np.full(6, np.nan)).source == "hold"
        with pytest.warns(fbrs.RefusalWarning, match="input_min"):
            assert loop.step(np.zeros(6), change=fbrs.Tuning(input_min=[2, 2, 2])).source == "optimum"
    with pytest.raises(fbrs.ClosedError):
        loop.step(np.zeros(6))


def test_a_frozen_server_is_ridden_out_and_its_misses_are_reported(serve):
    server = serve()
    with fbrs.Loop(
        CONTROLLERS / "slide.toml", server.url, budget=AMPLE, patience=AMPLE, plan_length=4
    ) as loop:
        loop.step([0, 0], 4)
        server.freeze()
        steps = [loop.step([0, 0], budget=0.01) for _ in range(6)]
        server.thaw()
        assert [(step.late, step.source) for step in steps] == [(True, "plan")] * 4 + [(True, "hold")] * 2
        # The plan climbs at its move limit until its third block, which holds the input.
        assert [step.input[0] for step in steps] == pytest.approx([0.2, 0.3, 0.3, 0.3, 0.3, 0.3])
        assert loop.step([0, 0]).source == "optimum"
    misses = 'fbrs_deadline_misses_total{controller="slide",side="rig"} 6\n'
    eventually("the misses are counted", lambda: misses in scrape(server))


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
def test_failover_carries_the_estimate_the_changes_and_the_model(serve, fault):
    first, second = serve(), serve()
    model = fbrs.Model([[0.9, 0.02], [0.05, 0.9]], [[1.1], [0]], [0.2, 0.75], continuous=False)
    extras = {5: {"change": fbrs.Tuning(move_weight=[20], input_max=9)}, 8: {"model": model}}
    with (
        fbrs.Loop(HEATER, [first.url, second.url], budget=AMPLE, patience=0.05) as loop,
        fbrs.Loop(HEATER, second.url, budget=AMPLE) as undisturbed,
    ):
        for k in range(150):
            if k == 130 and fault == signal.SIGSTOP:
                first.freeze()
            elif k == 130:
                first.process.send_signal(fault)
                first.process.wait()
            applied = loop.input
            # A frozen server is left only once a step has been missed.
            hurried = 0.1 if k == 130 and fault == signal.SIGSTOP else None
            step = loop.step(40 + np.sin(k / 5), [0, 42], budget=hurried, **extras.get(k, {}))
            expected = undisturbed.step(40 + np.sin(k / 5), [0, 42], applied=applied, **extras.get(k, {}))
            assert step.late == (hurried is not None)
            assert step.late or (step.source, step.input) == (
                "optimum",
                pytest.approx(expected.input, abs=0.02),
            )
        assert (loop.server, loop.reconnections, loop.description.input_max) == (second.url, 1, [9])


def test_a_standby_that_is_far_slower_to_answer_is_reached_in_the_end(serve):
    class Distant(socketserver.BaseRequestHandler):
        def handle(self):
            time.sleep(0.9)
            with socket.create_connection(("127.0.0.1", int(second.url.rpartition(":")[2]))) as far:
                other = {self.request: far, far: self.request}
                with contextlib.suppress(OSError):
                    while data := (ready := select.select(other, [], [])[0][0]).recv(65536):
                        other[ready].sendall(data)

    first, second = serve(), serve()
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Distant) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        with fbrs.Loop("f16", [first.url, f"127.0.0.1:{relay.server_address[1]}"], budget=AMPLE) as loop:
            first.kill()
            assert loop.step([0] * 5).source == "optimum"
        relay.shutdown()


def test_a_lone_server_is_found_again_after_a_restart(serve, tmp_path):
    server = serve(listen=f"unix:{tmp_path}/socket")
    with fbrs.Loop("spacecraft", server.url, budget=AMPLE) as loop:
        loop.step(np.full(6, 0.001))
        server.kill()
        eventually(
            "the outage shows",
            lambda: isinstance(loop.step(np.full(6, 0.001), budget=0.01).outage, ConnectionError),
        )
        serve(listen=server.url)
        step = loop.step(np.full(6, 0.001))
        assert (step.source, step.outage) == ("optimum", None)


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "SSL_CERT_DIR"])
def test_with_no_authority_the_systems_trust_store_decides(serve, tmp_path, monkeypatch, variable):
    monkeypatch.delenv("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", raising=False)
    cert, key = identity(tmp_path, "server", "subjectAltName=IP:127.0.0.1", "basicConstraints=CA:FALSE")
    url = serve("--tls-cert", cert, "--tls-key", key).url
    with pytest.raises(ConnectionError, match="UnknownIssuer"):
        fbrs.Loop("spacecraft", url)
    monkeypatch.setenv(variable, str(cert if variable == "SSL_CERT_FILE" else tmp_path))
    with fbrs.Loop("spacecraft", url, budget=AMPLE) as loop:
        assert loop.step(np.zeros(6)).source == "optimum"


def test_mutual_tls_and_token(serve, tmp_path):
    extensions = ["subjectAltName=DNS:rig.test", "basicConstraints=CA:FALSE"]
    ca, ca_key = identity(tmp_path, "server", *extensions)
    cert, key = identity(tmp_path, "rig", *extensions)
    stranger, stranger_key = identity(tmp_path, "stranger", *extensions)
    url = serve("--tls-cert", ca, "--tls-key", ca_key, "--tls-client-ca", cert, env={"FBRS_TOKEN": "s3"}).url
    good = fbrs.Tls(ca=ca, cert=cert, key=key, server_name="rig.test")
    with fbrs.Loop("spacecraft", url, tls=good, token="s3", budget=AMPLE) as loop:
        assert loop.step(np.zeros(6)).source == "optimum"
    with pytest.raises(PermissionError, match="token"):
        fbrs.Loop("spacecraft", url, tls=good, token="wrong")
    for files in (
        {"ca": stranger, "cert": cert, "key": key},
        {"ca": ca, "cert": stranger, "key": stranger_key},
    ):
        with pytest.raises(ConnectionError):
            fbrs.Loop("spacecraft", url, tls=fbrs.Tls(**files, server_name="rig.test"), token="s3")


@pytest.mark.parametrize(
    ("example", "result"), [("scipy_plant", "level 1.500 m"), ("pendulum", "angle 150.0°")]
)
def test_the_examples_reach_their_targets(url, example, result):
    script = ROOT / f"client/python/examples/{example}.py"
    assert (
        result
        in subprocess.run([sys.executable, script, url], capture_output=True, text=True, check=True).stdout
    )


def test_an_outage_keeps_new_limits_through_many_changes_and_ignores_a_wild_applied_input(serve):
    first, second = serve(), serve()
    controller = fbrs.Controller(1, 1, period=1, continuous=False, move_min=[-1], move_max=[1], **GOLDEN)
    with fbrs.Loop(controller, [first.url, second.url], patience=0.1, budget=AMPLE) as loop:
        loop.step(-1, reference=0)
        for server in (first, second):
            server.freeze()
        assert loop.step(-1, applied=3.4e38, budget=1e-3).input < 2
        assert loop.step(-1, change=fbrs.Tuning(input_max=[0.1]), budget=1e-3).input <= 0.1
        for _ in range(600):
            assert loop.step(-1, change=fbrs.Tuning(move_weight=[1]), budget=1e-4).input <= 0.1
        first.kill()
        second.thaw()
        with warnings.catch_warnings(action="ignore"):
            step = loop.step(-1)
        assert (step.source, step.late) == ("optimum", False)
        assert loop.description.input_max == [0.1]
