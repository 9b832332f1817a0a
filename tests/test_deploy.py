"""The files in deploy/, against the real Prometheus and HAProxy and the published schemas."""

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
from conftest import AMPLE, BUILD, CONTROLLERS, ROOT, eventually, fbrs_command, free_port, metric, scrape

import fbrs

DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent
GRAFANA_VARIABLES = {"$__rate_interval": "10m", "$__range": "10m", "$controller": ".*", "$instance": ".*"}


@pytest.fixture
def start():
    """Starts programs, and kills them after the test."""
    processes = []

    def run(*command, **settings):
        processes.append(subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, **settings))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.wait()


def test_the_alert_rules_pass_their_cases():
    subprocess.run(["promtool", "check", "config", "prometheus.yml"], cwd=DEPLOY / "prometheus", check=True)
    subprocess.run(["promtool", "test", "rules", "alerts.test.yml"], cwd=DEPLOY / "prometheus", check=True)


def test_the_dashboard_is_what_the_sdk_generates():
    generated = subprocess.check_output([sys.executable, DEPLOY / "grafana/dashboard.py"], text=True)
    assert generated == (DEPLOY / "grafana/dashboards/fbrs.json").read_text()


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


class Prometheus:
    """Scrapes one server, with the shipped configuration at a quicker pace."""

    def __init__(self, start, server, folder):
        self.address = f"127.0.0.1:{free_port()}"
        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "200ms"}
        config["rule_files"] = []
        target = urllib.parse.urlparse(server.metrics).netloc
        config["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        start("prometheus", *options, f"--web.listen-address={self.address}", cwd=folder)

    def values(self, expression):
        for name, value in GRAFANA_VARIABLES.items():
            expression = expression.replace(name, value)
        url = f"http://{self.address}/api/v1/query?query={urllib.parse.quote(expression)}"
        result = json.load(urllib.request.urlopen(url))["data"]["result"]
        return [float(series["value"][1]) for series in result]

    def wait_for(self, expression, values):
        eventually(f"{expression} is {values}", lambda: self.values(expression) == values)

    def wait_for_data(self, expression):
        def has_data():
            values = self.values(expression)
            return values and all(value >= 0 for value in values)

        eventually(f"{expression} has data", has_data)


def dashboard_queries():
    panels = json.loads((DEPLOY / "grafana/dashboards/fbrs.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel.get("targets", [])]


def alert_conditions():
    rules = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
    return {rule["alert"]: rule["expr"] for rule in rules}


def miss_deadlines(server, loop, count):
    """Steps with no time at all. Each is missed on both sides, gets a fallback, and leaves no margin."""
    for _ in range(count):
        before = metric(server, "fbrs_steps_total")
        assert loop.step([0] * 5, budget=1e-7).late
        eventually("the step is answered", lambda before=before: metric(server, "fbrs_steps_total") > before)


def test_every_query_has_data_and_the_counts_are_the_rigs_own(serve, start, tmp_path):
    server = serve()
    prometheus = Prometheus(start, server, tmp_path)
    alerts = alert_conditions()
    down = alerts.pop("FbrsDown")
    # A rate needs a scrape from before the steps.
    prometheus.wait_for("sum(fbrs_steps_total)", [0])
    assert [name for name, condition in alerts.items() if prometheus.values(condition)] == []

    with fbrs.Loop("f16", server.url, budget=AMPLE, patience=AMPLE) as loop:
        assert not any(loop.step([0] * 5).late for _ in range(20))
        prometheus.wait_for("sum(fbrs_steps_total)", [20])
        miss_deadlines(server, loop, 3)
        assert not loop.step([0] * 5).late
    safety = fbrs.Safety(input=0, after=0, measurement_max=1)
    guarded = fbrs.Controller(0.5, 1, period=1, horizon=2, continuous=False, input_weight=1, safety=safety)
    with fbrs.Loop(guarded, server.url, budget=AMPLE) as loop, pytest.warns(fbrs.RefusalWarning):
        assert loop.step(2).tripped
    summary = json.loads(fbrs_command("sim", "spacecraft", "--server", server.url, "--lockstep", "--json"))

    counts = {"f16": (24, 3), "spacecraft": (summary["steps"], summary["deadline_misses"])}
    for controller, (steps, misses) in counts.items():
        own = f'controller="{controller}"'
        prometheus.wait_for(f"fbrs_open_loops{{{own}}}", [0])
        prometheus.wait_for(f"sum(fbrs_steps_total{{{own}}})", [steps])
        prometheus.wait_for(f'fbrs_deadline_misses_total{{{own}, side="rig"}}', [misses])
    subprocess.run(["promtool", "check", "metrics"], input=scrape(server), text=True, check=True)

    queries = dashboard_queries()
    assert len(queries) > 25
    for expression in [*queries, *alerts.values()]:
        prometheus.wait_for_data(expression)
    prometheus.wait_for(down, [])
    server.kill()
    prometheus.wait_for_data(down)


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
