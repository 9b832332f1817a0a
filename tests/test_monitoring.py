"""The dashboard and the alerts, against promtool and the real Prometheus."""

import json
import re
import socket
import subprocess
import sys
import urllib.parse
import urllib.request

import pytest
import yaml
from conftest import (
    AMPLE,
    BUILD,
    CONTROLLERS,
    ROOT,
    UDP,
    compile_with_udp,
    eventually,
    fbrs_command,
    free_port,
    metric,
    scrape,
)

import fbrs

DEPLOY = ROOT / "deploy"
GRAFANA_VARIABLES = {"$__rate_interval": "10m", "$__range": "10m", "$controller": ".*", "$instance": ".*"}
OVEN = 'instance="a", controller="oven"'


def filled(expression):
    for name, value in GRAFANA_VARIABLES.items():
        expression = expression.replace(name, value)
    return expression


def test_the_alert_rules_pass_their_cases():
    subprocess.run(["promtool", "check", "config", "prometheus.yml"], cwd=DEPLOY / "prometheus", check=True)
    subprocess.run(["promtool", "test", "rules", "alerts.test.yml"], cwd=DEPLOY / "prometheus", check=True)


def test_the_dashboard_is_what_the_sdk_generates():
    generated = subprocess.check_output([sys.executable, DEPLOY / "grafana/dashboard.py"], text=True)
    assert generated == (DEPLOY / "grafana/dashboards/fbrs.json").read_text()


class Prometheus:
    """Scrapes one server, with the shipped configuration at a quicker pace."""

    def __init__(self, start, server, folder):
        self.address = f"127.0.0.1:{free_port()}"
        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "200ms", "evaluation_interval": "200ms"}
        config["rule_files"] = [str(DEPLOY / "prometheus/alerts.yml")]
        config["scrape_configs"][0]["job_name"] = "another-name"
        target = urllib.parse.urlparse(server.metrics).netloc
        config["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        start("prometheus", *options, f"--web.listen-address={self.address}", cwd=folder)

    def values(self, expression):
        url = f"http://{self.address}/api/v1/query?query={urllib.parse.quote(filled(expression))}"
        result = json.load(urllib.request.urlopen(url))["data"]["result"]
        return [float(series["value"][1]) for series in result]

    def wait_for(self, expression, values):
        eventually(f"{expression} is {values}", lambda: self.values(expression) == values)

    def wait_for_data(self, expression):
        def has_data():
            values = self.values(expression)
            return values and all(value >= 0 for value in values)

        eventually(f"{expression} has data", has_data)


def panel_queries():
    panels = json.loads((DEPLOY / "grafana/dashboards/fbrs.json").read_text())["panels"]
    return {panel["title"]: [target["expr"] for target in panel.get("targets", [])] for panel in panels}


def alert_conditions():
    rules = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
    return {rule["alert"]: rule["expr"] for rule in rules if "alert" in rule}


def miss_deadlines(server, loop, count):
    """Steps with no time at all. Each is missed on both sides, gets a fallback, and leaves no margin."""
    for _ in range(count):
        before = metric(server, "fbrs_steps_total")
        assert loop.step([0] * 5, budget=1e-7).late
        eventually("the step is answered", lambda before=before: metric(server, "fbrs_steps_total") > before)


def test_every_query_has_data_and_the_counts_are_the_rigs_own(serve, start, tmp_path):
    server = serve("--udp", "f16@127.0.0.1:0", "--keepalive", 1)
    prometheus = Prometheus(start, server, tmp_path)
    alerts = alert_conditions()
    down = alerts.pop("FbrsDown")
    # Only a disk that is full or slow loses records, which the recorder's own tests bring about.
    del alerts["FbrsRecordsLost"]
    # A rate needs a scrape from before the steps.
    prometheus.wait_for("sum(fbrs_steps_total)", [0])
    assert [name for name, condition in alerts.items() if prometheus.values(condition)] == []

    with fbrs.Loop("f16", server.url, budget=AMPLE, patience=AMPLE) as loop:
        assert not any(loop.step([0] * 5).late for _ in range(20))
        prometheus.wait_for("sum(fbrs_steps_total)", [20])
        miss_deadlines(server, loop, 5)
        assert not loop.step([0] * 5).late
    safety = fbrs.Safety(input=0, after=0, measurement_max=1)
    guarded = fbrs.Controller(0.5, 1, period=1, horizon=2, continuous=False, input_weight=1, safety=safety)
    with fbrs.Loop(guarded, server.url, budget=AMPLE) as loop, pytest.warns(fbrs.RefusalWarning):
        assert loop.step(2).tripped
    summary = json.loads(fbrs_command("sim", "spacecraft", "--server", server.url, "--lockstep", "--json"))

    counts = {"f16": (26, 5), "spacecraft": (summary["steps"], summary["deadline_misses"])}
    for controller, (steps, misses) in counts.items():
        own = f'controller="{controller}"'
        prometheus.wait_for(f"fbrs_open_loops{{{own}}}", [0])
        prometheus.wait_for(f"sum(fbrs_steps_total{{{own}}})", [steps])
        prometheus.wait_for(f'fbrs_deadline_misses_total{{{own}, side="rig"}}', [misses])
    assert metric(server, "fbrs_lost_rigs_total") == 0
    subprocess.run(["promtool", "check", "metrics"], input=scrape(server), text=True, check=True)

    with pytest.raises(fbrs.InvalidError):
        fbrs.Loop("no such controller", server.url)
    with socket.socket(type=socket.SOCK_DGRAM) as rig:
        rig.connect(("127.0.0.1", int(server.udp[0].rpartition(":")[2])))
        rig.send(b"malformed")
        rig.send(bytes(8 * 8))

    queries = [query for queries in panel_queries().values() for query in queries]
    assert len(queries) > 25
    for expression in [*queries, *alerts.values()]:
        prometheus.wait_for_data(expression)
    prometheus.wait_for(down, [])
    server.kill()
    prometheus.wait_for_data(down)


def assert_shown(folder, series, expected, tolerance):
    """Has promtool check that each query gives one value after 20 minutes: the expected one."""
    cases = []
    for query, value in expected.items():
        is_near = f"sum(abs(({filled(query)}) / {value} - 1) <= bool {tolerance})"
        cases.append({"expr": is_near, "eval_time": "20m", "exp_samples": [{"value": 1}]})
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": cases}
    (folder / "test.yml").write_text(yaml.safe_dump({"tests": [test]}))
    ran = subprocess.run(["promtool", "test", "rules", folder / "test.yml"], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr


@pytest.mark.parametrize(
    ("panel", "name", "values"),
    [
        ("Solve", "fbrs_solve_seconds", [1.01e-6, 51e-6, 50.01e-6, 3.001e-3, 0.81]),
        ("Turnaround", "fbrs_turnaround_seconds", [51e-6]),
        ("Round trip", "fbrs_round_trip_seconds", [201e-6]),
        ("Arrival jitter", "fbrs_arrival_jitter_seconds", [15.1e-6]),
        ("Budget used", "fbrs_budget_used_ratio", [0.0021, 0.51, 1.01]),
        ("Iterations", "fbrs_solver_iterations", [1, 5, 13, 257]),
    ],
)
def test_a_constant_is_shown_within_a_tenth_at_every_percentile(serve, tmp_path, panel, name, values):
    edges = re.findall(rf'{name}_bucket{{controller="f16",le="(.*?)"', scrape(serve()))
    for value in values:
        series = {
            f'{name}_bucket{{{OVEN}, le="{edge}"}}': "0+600x20" if value <= float(edge) else "0+0x20"
            for edge in edges
        }
        assert_shown(tmp_path, series, dict.fromkeys(panel_queries()[panel][:3], value), 0.1)


def test_the_worst_step_is_shown_as_it_was_measured(serve, tmp_path):
    server = serve()
    with fbrs.Loop("f16", server.url, budget=AMPLE) as loop:
        steps = [loop.step([0.01] * 5) for _ in range(50)]
    eventually("the loop has closed", lambda: metric(server, "fbrs_open_loops") == 0)
    for span in ("solve", "turnaround"):
        longest = max(getattr(step, span) for step in steps)
        assert metric(server, f"fbrs_worst_{span}_seconds") == pytest.approx(longest, abs=2e-9)

    panels = panel_queries()
    queries = {"solve_seconds": panels["Solve"][3], "turnaround_seconds": panels["Turnaround"][3]}
    queries["round_trip_seconds"] = panels["Round trip"][3]
    queries["budget_used_ratio"] = panels["Budget used, worst step"][0]
    for name, query in queries.items():
        series = {f"fbrs_worst_{name}{{{OVEN}}}": "0.0001+0x14 0.012345 0.0001+0x4"}
        assert_shown(tmp_path, series, {query: 0.012345}, 0)


@pytest.mark.parametrize(("first_age", "misses"), [(4, 63 + 4), (9000, 4)])
def test_what_a_standbys_series_begins_with_is_shown(tmp_path, first_age, misses):
    series = {
        f'fbrs_steps_total{{{OVEN}, outcome="optimum"}}': "_x16 600+600x4",
        f'fbrs_deadline_misses_total{{{OVEN}, side="rig"}}': "_x16 63+1x4",
        f"fbrs_trips_total{{{OVEN}}}": "_x16 63+1x4",
        f"fbrs_series_age_seconds{{{OVEN}}}": f"_x16 {first_age}+60x4",
    }
    panels = panel_queries()
    share = misses / (3000 if first_age == 4 else 2400)
    shown = {"Missed at the rig": share, "Miss ratio": share, "Trips": misses}
    # `increase` reaches half a scrape beyond its samples.
    assert_shown(tmp_path, series, {panels[title][0]: value for title, value in shown.items()}, 0.13)


def test_what_is_refused_or_lost_has_its_panel(tmp_path):
    series = {
        f"fbrs_refused_inputs_total{{{OVEN}}}": "0+6x20",
        'fbrs_refused_loops_total{instance="a", reason="capacity"}': "0+60x20",
        f'fbrs_dropped_datagrams_total{{{OVEN}, reason="stale"}}': "0+120x20",
        'fbrs_records_lost_total{instance="a"}': "0+180x20",
        f"fbrs_silent_loops{{{OVEN}}}": "4+0x20",
    }
    shown = {
        "Refused samples": 60,
        "Refused loops": 1,
        "Dropped datagrams": 2,
        "Lost records": 3,
        "Silent rigs": 4,
    }
    assert_shown(tmp_path, series, {panel_queries()[title][0]: value for title, value in shown.items()}, 1e-9)


def test_a_udp_rig_that_takes_its_leave_is_not_lost(serve, tmp_path):
    server = serve("--udp", f"{CONTROLLERS / 'slide.toml'}@127.0.0.1:0")
    program = compile_with_udp(UDP / "examples/slide.c", tmp_path)
    subprocess.run([program, server.udp[0], str(AMPLE)], check=True, capture_output=True)
    eventually("its loop has closed", lambda: metric(server, "fbrs_open_loops") == 0)
    assert metric(server, "fbrs_steps_total") > 0 and metric(server, "fbrs_lost_rigs_total") == 0


def test_a_rig_that_pauses_is_silent_and_one_that_is_killed_is_lost(serve, start):
    server = serve()
    with fbrs.Loop("f16", server.url, budget=AMPLE) as loop:
        loop.step([0] * 5)
        eventually("it is silent", lambda: metric(server, "fbrs_silent_loops") == 1)
    eventually("it is no longer", lambda: metric(server, "fbrs_silent_loops") == 0)
    assert metric(server, "fbrs_lost_rigs_total") == 0

    rig = start(BUILD / "fbrs", "sim", "diesel", "--server", server.url, "--json")
    eventually("it runs", lambda: metric(server, "fbrs_steps_total", "diesel") > 0)
    rig.kill()
    eventually("it is lost", lambda: metric(server, "fbrs_last_lost_rig_timestamp_seconds", "diesel") > 0)
    assert metric(server, "fbrs_lost_rigs_total") == 1
