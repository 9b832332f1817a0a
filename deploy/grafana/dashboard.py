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


def rate(metric: str, by: str = "controller", window: str = RECENT, only: str = "") -> str:
    return f"sum by ({by}) (rate(fbrs_{metric}{{{LOOPS}{only}}}[{window}]))"


def quantile(share: float, metric: str, window: str = RECENT) -> str:
    return f"histogram_quantile({share}, {rate(f'{metric}_bucket', 'controller, le', window)})"


def share_of_steps(counted: str, window: str) -> str:
    """Idle controllers are left out, so that they do not read as 0/0."""
    return f"{counted} / on (controller) group_left () ({rate('steps_total', window=window)} > 0)"


def query(expression: str, legend: str = "{{controller}}") -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(SOURCE).expr(expression).legend_format(legend)


def percentiles(metric: str) -> list[prometheus.Dataquery]:
    shares = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}
    return [
        query(f"{quantile(share, metric)} >= 0", f"{{{{controller}}}} {name}")
        for name, share in shares.items()
    ]


def lettered(queries: list[prometheus.Dataquery]) -> list[prometheus.Dataquery]:
    return [each.ref_id(chr(ord("A") + place)) for place, each in enumerate(queries)]


def verdict(title: str, about: str, expression: str, amber: float, red: float) -> stat.Panel:
    steps = [
        parts.Threshold(value, colour) for value, colour in ((None, "green"), (amber, "orange"), (red, "red"))
    ]
    return (
        stat.Panel().title(title).description(about).datasource(SOURCE).unit("percentunit").decimals(2)
        .targets(lettered([query(expression).instant()]))
        .thresholds(dashboard.ThresholdsConfig().mode(parts.ThresholdsMode.ABSOLUTE).steps(steps))
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .color_mode(kinds.BigValueColorMode.BACKGROUND).text_mode(kinds.BigValueTextMode.VALUE_AND_NAME)
        .graph_mode(kinds.BigValueGraphMode.NONE).span(6).height(4)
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
    panel = graph(title, about, "s", [*percentiles(metric), deadline])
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


def build() -> dashboard.Dashboard:
    def missed(side: str) -> str:
        return share_of_steps(rate("deadline_misses_total", window=SHOWN, only=f', side="{side}"'), SHOWN)

    fallbacks = share_of_steps(
        rate("steps_total", window=SHOWN, only=', outcome=~"iterate|plan|hold"'), SHOWN
    )
    misses = share_of_steps(rate("deadline_misses_total", "controller, side"), RECENT)
    cores = [
        query(f"fbrs_{kind}_cores{{{INSTANCES}}}", f"{{{{instance}}}} {kind}")
        for kind in ("load", "capacity")
    ]
    buckets = query(rate("turnaround_seconds_bucket", "le"), "{{le}}").format(PromQueryFormat.HEATMAP)
    heat = (
        heatmap.Panel().title("Turnaround heat map").datasource(SOURCE).calculate(False).cell_gap(1)
        .targets(lettered([buckets]))
        .color(heatmap.HeatmapColorOptions().mode(HeatmapColorMode.SCHEME).scheme("Spectral").steps(64).exponent(0.5))
        .filter_values(heatmap.FilterValueRange().le(1e-9))
        .y_axis(heatmap.YAxisConfig().unit("s")).show_tooltip().span(16).height(8)
    )  # fmt: skip
    rows = {
        "Are we keeping the deadline, and by what margin?": [
            verdict(
                "Missed at the rig", "Replies that the rig did not have in time.", missed("rig"), 1e-4, 1e-3
            ),
            verdict(
                "Missed at the server",
                "Steps that it answered late or skipped.",
                missed("server"),
                1e-4,
                1e-3,
            ),
            verdict(
                "Budget used, p99",
                "Waiting plus turnaround.",
                f"{quantile(0.99, 'budget_used_ratio', SHOWN)} >= 0",
                0.5,
                0.9,
            ),
            verdict("Fallbacks", "Replies that were not the optimum.", fallbacks, 1e-3, 1e-2),
            graph(
                "Miss ratio",
                "Misses at the rig alone point to the network or the rig.",
                "percentunit",
                [query(misses, "{{controller}} {{side}}")],
                12,
            ),
            graph(
                "Budget used", "Waiting plus turnaround.", "percentunit", percentiles("budget_used_ratio"), 12
            ),
        ],
        "Safety": [
            graph(
                "Tripped loops",
                "Loops at their safe input, or on the way there.",
                "none",
                [query(f"sum by (controller) (fbrs_tripped_loops{{{LOOPS}}})")],
            ),
            graph("Trips", "Times that control was lost.", "ops", [query(rate("trips_total"))]),
            graph(
                "Sensor faults",
                "Measurements that failed a check.",
                "ops",
                [query(rate("sensor_faults_total"))],
            ),
        ],
        "Latency": [
            latency("Solve", "The QP alone.", "solve_seconds"),
            latency("Turnaround", "From arrival at the server to the reply.", "turnaround_seconds"),
            latency("Round trip", "As the rig saw it.", "round_trip_seconds"),
            heat,
            graph(
                "Arrival jitter",
                "Delay beyond that of the quickest recent sample.",
                "s",
                percentiles("arrival_jitter_seconds"),
            ),
        ],
        "Solver and load": [
            graph(
                "Outcomes",
                "Steps by where their input came from.",
                "ops",
                [query(rate("steps_total", "outcome"), "{{outcome}}")],
                6,
            ),
            graph(
                "Iterations", "Newton steps in a control step.", "none", percentiles("solver_iterations"), 6
            ),
            graph(
                "Open loops",
                "Rigs connected.",
                "none",
                [query(f"sum by (controller) (fbrs_open_loops{{{LOOPS}}})")],
                6,
            ),
            graph("Cores", "New loops are refused at capacity.", "none", cores, 6),
        ],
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
