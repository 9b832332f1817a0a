"""The files in deploy/, against the real Prometheus and HAProxy and the published schemas."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from pathlib import Path

import pytest
import yaml
from conftest import BUILD, ROOT

import fbrs

DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(holds):
    deadline = time.monotonic() + 40
    while time.monotonic() < deadline:
        try:
            if found := holds():
                return found
        except OSError:
            pass
        time.sleep(0.05)
    pytest.fail("it never came to hold")


@pytest.fixture
def start():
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
    assert [port.split(":")[0] for service in services for port in service.get("ports", [])] == [
        "127.0.0.1"
    ] * 3


def test_every_query_has_data_and_the_counts_are_the_rigs_own(serve, start, tmp_path):
    server, address = serve(), f"127.0.0.1:{free_port()}"
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"], config["rule_files"] = {"scrape_interval": "200ms"}, []
    config["scrape_configs"][0]["static_configs"] = [
        {"targets": [urllib.parse.urlparse(server.metrics).netloc]}
    ]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    start(
        "prometheus",
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address={address}",
        cwd=tmp_path,
    )

    def values(expression):
        for name, value in {
            "$__rate_interval": "1m",
            "$__range": "1m",
            "$controller": ".*",
            "$instance": ".*",
        }.items():
            expression = expression.replace(name, value)
        answer = urllib.request.urlopen(
            f"http://{address}/api/v1/query?query={urllib.parse.quote(expression)}"
        )
        return [float(series["value"][1]) for series in json.load(answer)["data"]["result"]]

    eventually(lambda: values("up") == [1])
    plants = {"diesel": ["--steps", 500], "spacecraft": ["--speed", 50]}
    rigs = {
        plant: start(BUILD / "fbrs", "sim", plant, "--server", server.url, "--json", *options)
        for plant, options in plants.items()
    }
    # A freeze makes misses, and a loop with no time at all makes fallbacks and leaves no margin.
    eventually(lambda: sum(values('fbrs_steps_total{controller="diesel"}')) > 50)
    server.process.send_signal(signal.SIGSTOP)
    time.sleep(0.15)
    server.process.send_signal(signal.SIGCONT)
    with fbrs.Loop("f16", server.url, budget=1e-6) as hurried:
        for _ in range(20):
            hurried.step([0] * 5)
            time.sleep(0.01)

    for plant, rig in rigs.items():
        summary, own = json.loads(rig.communicate()[0]), f'controller="{plant}"'
        eventually(lambda own=own: values(f"fbrs_open_loops{{{own}}}") == [0])
        time.sleep(0.5)
        assert values(f"sum(fbrs_steps_total{{{own}}})") == [summary["steps"]]
        assert values(f'fbrs_deadline_misses_total{{{own}, side="rig"}}') == [summary["deadline_misses"]]
        assert summary["deadline_misses"] > 5 or plant != "diesel"
    subprocess.run(
        ["promtool", "check", "metrics"], input=urllib.request.urlopen(server.metrics).read(), check=True
    )

    panels = json.loads((DEPLOY / "grafana/dashboards/fbrs.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel.get("targets", [])]
    *alerts, down = (
        rule["expr"]
        for rule in yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
    )
    assert len(queries) > 25 and values(down) == []
    for expression in queries + alerts:
        assert (found := values(expression)) and all(value >= 0 for value in found), expression
    server.kill()
    eventually(lambda: values(down))


@pytest.mark.parametrize("mode", ["tcp", "http"])
def test_every_loop_outlives_a_rolling_restart_behind_haproxy(serve, start, tmp_path, mode):
    front, ports = f"127.0.0.1:{free_port()}", {name: (free_port(), free_port()) for name in "AB"}
    environment = {**os.environ, "FBRS_FRONT": front}
    for name, (grpc, metrics) in ports.items():
        environment |= {f"FBRS_{name}": f"127.0.0.1:{grpc}", f"FBRS_{name}_METRICS_PORT": str(metrics)}
    config = (DEPLOY / "haproxy.cfg").read_text()
    if mode == "http":
        config = config.replace("mode tcp", "mode http").replace('50050}"', '50050}" proto h2')
        config = config.replace(" port ", " proto h2 check-proto h1 port ")
    (tmp_path / "haproxy.cfg").write_text(config)

    def launch(name):
        return serve(listen=environment[f"FBRS_{name}"], metrics=f"127.0.0.1:{ports[name][1]}")

    def open_loops(server):
        page = urllib.request.urlopen(server.metrics).read().decode().splitlines()
        return sum(float(line.split()[-1]) for line in page if line.startswith("fbrs_open_loops{"))

    servers = {name: launch(name) for name in "AB"}
    start("haproxy", "-db", "-f", tmp_path / "haproxy.cfg", env=environment)
    eventually(lambda: subprocess.run([BUILD / "fbrs", "health", "--server", front]).returncode == 0)
    rigs = [
        start(BUILD / "fbrs", "sim", "diesel", "--server", front, "--steps", 1000, "--json") for _ in range(4)
    ]
    eventually(lambda: sum(map(open_loops, servers.values())) == 4)
    for name, other in ("AB", "BA"):
        servers[name].process.terminate()
        assert servers[name].process.wait() == 0
        eventually(lambda other=other: open_loops(servers[other]) == 4)
        servers[name] = launch(name)
        time.sleep(0.6)
    for rig in rigs:
        summary = json.loads(rig.communicate()[0])
        print({key: summary[key] for key in ("deadline_misses", "reconnections")})
        assert (rig.returncode, summary["steps"], summary["input_violations"]) == (0, 1000, 0)
        assert summary["reconnections"] >= 1
