"""The files in deploy/, against the real HAProxy and the published schemas."""

import csv
import json
import os
import re
import socket
import subprocess
import sys
import urllib.parse
import urllib.request
from pathlib import Path

import grpc
import numpy as np
import pytest
import yaml
from conftest import AMPLE, BUILD, CONTROLLERS, ROOT, eventually, fbrs_command, free_port, metric

import fbrs

DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent


def test_the_manifests_and_compose_files_validate(tmp_path):
    manifests = tmp_path / "all.yaml"
    manifests.write_bytes(subprocess.check_output(["kubectl", "kustomize", DEPLOY / "kubernetes"]))
    assert len(list(yaml.safe_load_all(manifests.read_text()))) == 5
    subprocess.run([TOOLS / "kubernetes-validate", "--strict", manifests], check=True)
    files = [DEPLOY / "compose.yaml", DEPLOY / "compose.realtime.yaml"]
    subprocess.run(
        [TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", *files], check=True
    )
    services = yaml.safe_load(files[0].read_text())["services"].values()
    hosts = [port.split(":")[0] for service in services for port in service.get("ports", [])]
    assert hosts == ["127.0.0.1"] * 3


def test_the_campaigns_jobs_validate_and_their_commands_merge_to_one_campaign(tmp_path):
    folder = DEPLOY / "kubernetes/campaign"
    subprocess.run([TOOLS / "kubernetes-validate", "--strict", *folder.glob("*.yaml")], check=True)
    (tmp_path / "results").mkdir()
    (tmp_path / "controller").mkdir()
    controller = tmp_path / "controller/controller.toml"
    controller.write_text(fbrs_command("example", "conveyor"))

    def run(file, index=None):
        job = list(yaml.safe_load_all((folder / file).read_text()))[-1]["spec"]
        (container,) = job["template"]["spec"]["containers"]
        words = [*container.get("command", ["fbrs"]), *container["args"]]
        for old, new in {"/work": tmp_path, "$(JOB_COMPLETION_INDEX)": index, "10000": 40}.items():
            words = [word.replace(old, str(new)) for word in words]
        path = {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}
        return job, subprocess.run(words, env=os.environ | path, capture_output=True, text=True)

    job, _ = run("shards.yaml", 0)
    assert run("merge.yaml")[1].returncode == 1
    for index in range(job["completions"]):
        assert run("shards.yaml", index)[1].returncode in (0, 1)
    merged = json.loads(run("merge.yaml")[1].stdout)
    whole = fbrs.campaign(controller, runs=40, seed=1)
    assert (merged["runs"], merged["failed_runs"]) == (40, whole.summary["failed_runs"])
    assert (tmp_path / "results/campaign.html").stat().st_size > 0


def test_the_token_that_compose_passes_on_is_required_though_none_need_be_given(serve):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert [services[name]["environment"]["FBRS_TOKEN"] for name in ("fbrs", "diesel")] == [None, None]
    token = "0123456789abcdef" * 4
    server = serve(env={"FBRS_TOKEN": token, "FBRS_ALLOW_UNAUTHENTICATED": "true"})
    with pytest.raises(PermissionError):
        fbrs.Loop("diesel", server.url)
    fbrs.Loop("diesel", server.url, token=token).close()


class Cluster:
    """Servers A and B behind HAProxy, with the shipped configuration."""

    def __init__(self, serve, start, folder, mode):
        self.serve = serve
        self.front = f"127.0.0.1:{free_port()}"
        self.settings = {"FBRS_FRONT": self.front}
        self.servers = {}
        for name in "AB":
            self.settings[f"FBRS_{name}"] = f"127.0.0.1:{free_port()}"
            self.settings[f"FBRS_{name}_METRICS_PORT"] = str(free_port())
            self.launch(name)

        config = (DEPLOY / "haproxy.cfg").read_text()
        if mode == "http":
            config = config.replace("mode tcp", "mode http").replace('50050}"', '50050}" proto h2')
            config = config.replace(" port ", " proto h2 check-proto h1 port ")
        (folder / "haproxy.cfg").write_text(config)
        self.log = folder / "haproxy.log"
        with self.log.open("w") as log:
            start("haproxy", "-db", "-f", folder / "haproxy.cfg", env=os.environ | self.settings, stderr=log)
        health = [BUILD / "fbrs", "health", "--server", self.front]
        eventually("HAProxy passes calls on", lambda: subprocess.run(health).returncode == 0)

    def launch(self, name):
        metrics = "127.0.0.1:" + self.settings[f"FBRS_{name}_METRICS_PORT"]
        self.servers[name] = self.serve(listen=self.settings[f"FBRS_{name}"], metrics=metrics)

    def wait_until_seen(self, name, state):
        """Until HAProxy's last word on a server is that it is UP, or DOWN."""
        pattern = f"Server fbrs/{name.lower()} is (UP|DOWN)"
        eventually(f"{name} is {state}", lambda: re.findall(pattern, self.log.read_text())[-1:] == [state])

    def wait_until_running(self, names, loops):
        """Until these servers have this many loops between them, and have answered more samples."""

        def total(series):
            return sum(metric(self.servers[name], series) for name in names)

        eventually(f"{names} has {loops} loops", lambda: total("fbrs_open_loops") == loops)
        before = total("fbrs_steps_total")
        eventually(f"{names} answers samples", lambda: total("fbrs_steps_total") > before + 10 * loops)

    def restart(self, name, other, loops):
        process = self.servers[name].process
        process.terminate()
        assert process.wait(AMPLE) == 0
        self.wait_until_running(other, loops)
        self.wait_until_seen(name, "DOWN")
        self.launch(name)
        self.wait_until_seen(name, "UP")


def powers(trace):
    return np.array([float(row["power"]) for row in csv.DictReader(trace.read_text().splitlines())])


@pytest.mark.parametrize("mode", ["tcp", "http"])
def test_every_loop_outlives_a_rolling_restart_behind_haproxy(serve, start, tmp_path, mode):
    cluster = Cluster(serve, start, tmp_path, mode)
    # The heater has an estimator and a delay, so a loop that lost its memory would give other inputs.
    # A new server starts from a settled filter's covariance, so no measurement is dropped here.
    file = tmp_path / "heater.toml"
    file.write_text((CONTROLLERS / "heater.toml").read_text().replace("dropout = 0.02", ""))
    # In lockstep no reply is late, and the rigs run until they are stopped.
    heater = [file, "--lockstep", "--json"]
    traces = [tmp_path / f"rig-{i}.csv" for i in range(3)]
    endless = [BUILD / "fbrs", "sim", *heater, "--server", cluster.front, "--steps", 10**9]
    rigs = [start(*endless, "--csv", trace, stderr=subprocess.PIPE, text=True) for trace in traces]
    cluster.wait_until_running("AB", len(rigs))
    cluster.restart("A", other="B", loops=len(rigs))
    cluster.restart("B", other="A", loops=len(rigs))

    for rig in rigs:
        rig.terminate()
    summaries = []
    for rig in rigs:
        output, errors = rig.communicate(timeout=AMPLE)
        assert "stopped by a signal" in errors
        summaries.append(json.loads(output))
    for summary in summaries:
        assert summary["reconnections"] >= 1
        assert summary["fallbacks"] == 0
        assert summary["deadline_misses"] == 0

    longest = max(summary["steps"] for summary in summaries)
    fbrs_command("demo", *heater, "--steps", longest, "--csv", tmp_path / "undisturbed.csv")
    undisturbed = powers(tmp_path / "undisturbed.csv")
    for trace, summary in zip(traces, summaries, strict=True):
        np.testing.assert_allclose(powers(trace), undisturbed[: summary["steps"]], rtol=0, atol=5e-3)


@pytest.mark.parametrize(
    ("status", "error"),
    [(401, PermissionError), (403, PermissionError), (502, ConnectionError), (200, ConnectionError)],
)
def test_a_proxys_own_page_is_named_as_one(start, tmp_path, status, error):
    port = free_port()
    (tmp_path / "haproxy.cfg").write_text(f"""listen page
    mode http
    timeout client 1m
    timeout connect 1m
    timeout server 1m
    bind 127.0.0.1:{port} proto h2
    http-request return status {status} content-type text/html string "<html>No</html>"
""")
    start("haproxy", "-db", "-f", tmp_path / "haproxy.cfg")
    eventually("HAProxy listens", lambda: socket.create_connection(("127.0.0.1", port)).close() is None)
    with pytest.raises(error, match=f"proxy .* HTTP {status}"):
        fbrs.Loop("diesel", f"127.0.0.1:{port}")
    health = subprocess.run(
        [BUILD / "fbrs", "health", "--server", f"127.0.0.1:{port}"], capture_output=True, text=True
    )
    assert f"HTTP {status}" in health.stderr


def test_a_watch_of_health_outlasts_an_idle_connection(serve):
    server = serve("--keepalive", 0.25)
    address = urllib.parse.urlparse(server.url)
    serving, not_serving = b"\x08\x01", b"\x08\x02"
    with grpc.insecure_channel(address.netloc, [("grpc.use_local_subchannel_pool", 1)]) as channel:
        watch = channel.unary_stream("/grpc.health.v1.Health/Watch")(b"", timeout=AMPLE)
        assert next(watch) == serving
        # Two that are opened later are closed as idle, one after the other.
        for _ in range(2):
            with grpc.insecure_channel(address.netloc, [("grpc.use_local_subchannel_pool", 1)]) as idle:
                states = []
                idle.subscribe(states.append, try_to_connect=True)
                closed = [grpc.ChannelConnectivity.READY, grpc.ChannelConnectivity.IDLE]
                eventually("it is closed", lambda states=states, closed=closed: states[-2:] == closed)
        server.process.terminate()
        assert next(watch) == not_serving
