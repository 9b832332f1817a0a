"""Prints dashboards/fbrs.json, built with Grafana's foundation SDK."""

import json

from grafana_foundation_sdk.builders import common, dashboard, heatmap, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as parts
from grafana_foundation_sdk.models.heatmap import HeatmapColorMode
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

SOURCE = parts.DataSourceRef(type_val="prometheus", uid="${datasource}")
INSTANCES = 'instance=~"$instance"'
LOOPS = f'controller=~"$controller", {INSTANCES}'
RECENT, SHOWN = "$__rate_interval", "$__range"

Panel = stat.Panel | timeseries.Panel | heatmap.Panel


def rate(metric: str, by: str = "controller", window: str = RECENT, only: str = "") -> str:
    return f"sum by ({by}) (rate(fbrs_{metric}{{{LOOPS}{only}}}[{window}]))"


def quantile(share: float, metric: str, window: str = RECENT) -> str:
    return f"histogram_quantile({share}, {rate(f'{metric}_bucket', 'controller, le', window)})"


def count(metric: str, by: str = "controller", window: str = RECENT, only: str = "") -> str:
    """`increase` misses what a series begins with, which on a standby is the misses of the failover.

    So one that was young when it was first scraped counts from zero.
    """
    series = f"fbrs_{metric}{{{LOOPS}{only}}}"
    rise = f"increase({series}[{window}])"
    was_old = f"min_over_time(fbrs_series_age_seconds[{window}]) > 120"
    is_new = f"unless {series} offset {window} unless on (instance, controller) {was_old}"
    whole = f"(max_over_time({series}[{window}]) {is_new})"
    return f"sum by ({by}) ({whole} > {rise} or {rise} or {whole})"


def share_of_steps(metric: str, by: str = "controller", window: str = RECENT, only: str = "") -> str:
    """Idle controllers are left out, so that they do not read as 0/0."""
    steps = count("steps_total", window=window)
    return f"{count(metric, by, window, only)} / on (controller) group_left () ({steps} > 0)"


def worst(metric: str, window: str = RECENT) -> str:
    return f"max by (controller) (max_over_time(fbrs_worst_{metric}{{{LOOPS}}}[{window}])) > 0"


def query(expression: str, legend: str = "{{controller}}") -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(SOURCE).expr(expression).legend_format(legend)


def percentiles(metric: str, is_whole: bool = False) -> list[prometheus.Dataquery]:
    queries = []
    for name, share in {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}.items():
        value = f"ceil({quantile(share, metric)})" if is_whole else quantile(share, metric)
        queries.append(query(f"{value} >= 0", f"{{{{controller}}}} {name}"))
    return queries


def with_worst(metric: str) -> list[prometheus.Dataquery]:
    return [*percentiles(metric), query(worst(metric), "{{controller}} worst")]


def lettered(queries: list[prometheus.Dataquery]) -> list[prometheus.Dataquery]:
    return [each.ref_id(chr(ord("A") + place)) for place, each in enumerate(queries)]


def verdict(title: str, about: str, expression: str, amber: float, red: float, span: int = 5) -> stat.Panel:
    steps = [
        parts.Threshold(value, colour) for value, colour in ((None, "green"), (amber, "orange"), (red, "red"))
    ]
    return (
        stat.Panel().title(title).description(about).datasource(SOURCE).unit("percentunit").decimals(2)
        .targets(lettered([query(expression).instant()]))
        .thresholds(dashboard.ThresholdsConfig().mode(parts.ThresholdsMode.ABSOLUTE).steps(steps))
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .color_mode(kinds.BigValueColorMode.BACKGROUND).text_mode(kinds.BigValueTextMode.VALUE_AND_NAME)
        .graph_mode(kinds.BigValueGraphMode.NONE).span(span).height(4)
    )  # fmt: skip


def graph(
    title: str, about: str, unit: str, queries: list[prometheus.Dataquery], span: int = 8
) -> timeseries.Panel:
    legend = common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST)
    panel = timeseries.Panel().title(title).description(about).datasource(SOURCE).unit(unit)
    return (
        panel.targets(lettered(queries))
        .legend(legend.placement(kinds.LegendPlacement.BOTTOM))
        .span(span)
        .height(8)
    )


def latency(title: str, about: str, metric: str) -> timeseries.Panel:
    deadline = query(f"min by (controller) (fbrs_budget_seconds{{{LOOPS}}} > 0)", "{{controller}} deadline")
    dashed = [
        parts.DynamicConfigValue("custom.lineStyle", {"fill": "dash", "dash": [10, 10]}),
        parts.DynamicConfigValue("color", {"mode": "fixed", "fixedColor": "red"}),
    ]
    logarithmic = common.ScaleDistributionConfig().type(kinds.ScaleDistribution.LOG).log(10)
    panel = graph(title, about, "s", [*with_worst(metric), deadline])
    return panel.scale_distribution(logarithmic).override_by_regexp(".* deadline", dashed)


def choice(label: str) -> dashboard.QueryVariable:
    everything = parts.VariableOption(selected=True, text="All", value="$__all")
    variable = (
        dashboard.QueryVariable(label).datasource(SOURCE).query(f"label_values(fbrs_open_loops, {label})")
    )
    return (
        variable.refresh(parts.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .multi(True)
        .include_all(True)
        .all_value(".*")
        .current(everything)
    )


def deadline_panels() -> list[Panel]:
    def missed(side: str) -> str:
        return share_of_steps("deadline_misses_total", window=SHOWN, only=f', side="{side}"')

    usual = f"{quantile(0.99, 'budget_used_ratio', SHOWN)} >= 0"
    fallbacks = share_of_steps("steps_total", window=SHOWN, only=', outcome=~"iterate|plan|hold"')
    misses = query(share_of_steps("deadline_misses_total", "controller, side"), "{{controller}} {{side}}")
    return [
        verdict("Missed at the rig", "Replies that the rig did not have in time.", missed("rig"), 1e-4, 1e-3),
        verdict("Missed at the server", "Steps answered late, or skipped.", missed("server"), 1e-4, 1e-3),
        verdict("Budget used, p99", "Waiting plus turnaround.", usual, 0.5, 0.9),
        verdict("Budget used, worst step", "As it was measured.", worst("budget_used_ratio", SHOWN), 0.7, 1),
        verdict("Fallbacks", "Replies that were not the optimum.", fallbacks, 1e-3, 1e-2, 4),
        graph(
            "Miss ratio", "Misses at the rig alone point to it or the network.", "percentunit", [misses], 12
        ),
        graph("Budget used", "Waiting plus turnaround.", "percentunit", with_worst("budget_used_ratio"), 12),
    ]


def events(title: str, what: str, metric: str) -> timeseries.Panel:
    return graph(title, f"{what}, in the rate interval before each point.", "none", [query(count(metric))], 6)


def safety_panels() -> list[Panel]:
    tripped = query(f"sum by (controller) (fbrs_tripped_loops{{{LOOPS}}})")
    silent = query(f"sum by (controller) (fbrs_silent_loops{{{LOOPS}}})", "{{controller}} silent")
    lost = query(count("lost_rigs_total"), "{{controller}} lost")
    return [
        graph("Tripped loops", "Loops at their safe input, or on the way there.", "none", [tripped], 6),
        events("Trips", "Times that control was lost", "trips_total"),
        events("Sensor faults", "Measurements that failed a check", "sensor_faults_total"),
        graph(
            "Silent rigs", "Open loops with no samples, and loops left unclosed.", "none", [silent, lost], 6
        ),
    ]


def latency_panels() -> list[Panel]:
    buckets = query(rate("turnaround_seconds_bucket", "le"), "{{le}}").format(PromQueryFormat.HEATMAP)
    heat = (
        heatmap.Panel().title("Turnaround heat map").datasource(SOURCE).calculate(False).cell_gap(1)
        .targets(lettered([buckets]))
        .color(heatmap.HeatmapColorOptions().mode(HeatmapColorMode.SCHEME).scheme("Spectral").steps(64).exponent(0.5))
        .filter_values(heatmap.FilterValueRange().le(1e-9))
        .y_axis(heatmap.YAxisConfig().unit("s")).show_tooltip().span(16).height(8)
    )  # fmt: skip
    jitter = percentiles("arrival_jitter_seconds")
    return [
        latency("Solve", "The QP alone.", "solve_seconds"),
        latency("Turnaround", "From arrival at the server to the reply.", "turnaround_seconds"),
        latency("Round trip", "As the rig saw it.", "round_trip_seconds"),
        heat,
        graph("Arrival jitter", "Delay beyond that of the quickest recent sample.", "s", jitter),
    ]


def load_panels() -> list[Panel]:
    outcomes = query(rate("steps_total", "outcome"), "{{outcome}}")
    iterations = percentiles("solver_iterations", is_whole=True)
    loops = query(f"sum by (controller) (fbrs_open_loops{{{LOOPS}}})")
    cores = [
        query(f"fbrs_{kind}_cores{{{INSTANCES}}}", f"{{{{instance}}}} {kind}")
        for kind in ("load", "capacity")
    ]
    return [
        graph("Outcomes", "Steps by where their input came from.", "ops", [outcomes], 6),
        graph("Iterations", "Newton steps in a control step.", "none", iterations, 6),
        graph("Open loops", "Rigs connected.", "none", [loops], 6),
        graph("Cores", "New loops are refused at capacity.", "none", cores, 6),
    ]


def loss_panels() -> list[Panel]:
    def of_servers(metric: str, by: str) -> prometheus.Dataquery:
        return query(f"sum by ({by}) (rate(fbrs_{metric}{{{INSTANCES}}}[{RECENT}]))", f"{{{{{by}}}}}")

    loops = of_servers("refused_loops_total", "reason")
    datagrams = query(rate("dropped_datagrams_total", "controller, reason"), "{{controller}} {{reason}}")
    records = of_servers("records_lost_total", "instance")
    return [
        events("Refused samples", "Samples, changes and models that were refused", "refused_inputs_total"),
        graph("Refused loops", "Loops that could not be opened.", "ops", [loops], 6),
        graph("Dropped datagrams", "What a UDP port did not take.", "ops", [datagrams], 6),
        graph("Lost records", "Steps that the flight recorder could not write.", "ops", [records], 6),
    ]


def build() -> dashboard.Dashboard:
    rows = {
        "Are we keeping the deadline, and by what margin?": deadline_panels(),
        "Safety": safety_panels(),
        "Latency": latency_panels(),
        "Solver and load": load_panels(),
        "Refused and lost": loss_panels(),
    }
    board = dashboard.Dashboard("fbrs: deadlines and latency").uid("fbrs").refresh("5s").time("now-5m", "now")
    board.with_variable(dashboard.DatasourceVariable("datasource").type("prometheus"))
    board.with_variable(choice("controller")).with_variable(choice("instance"))
    for title, panels in rows.items():
        board.with_row(dashboard.Row(title))
        for panel in panels:
            board.with_panel(panel)
    return board


if __name__ == "__main__":
    print(json.dumps(json.loads(JSONEncoder().encode(build().build())), indent=1, sort_keys=True))
