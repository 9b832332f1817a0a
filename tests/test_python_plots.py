"""Figures and what a notebook shows."""

import dataclasses
import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from conftest import CONTROLLERS, ROOT

import fbrs

matplotlib.use("agg")
SLIDE = fbrs.Controller(
    1, 1, period=0.5, horizon=4, continuous=False, inputs=[("u", "V")], outputs=[("y", "m")],
    output_weight=1, move_weight=1, input_min=-1e6, input_max=1, output_max=2.5,
)  # fmt: skip


def drawn(axes, style):
    return [line.get_xydata().T.tolist() for line in axes.lines if line.get_linestyle() == style]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_figure_has_the_signals_their_references_the_near_limits_and_the_times():
    run = fbrs.simulate(SLIDE, reference=2, steps=8, insight=True)
    figure = run.plot(predictions=[3])
    outputs, inputs, timing = figure.axes
    assert [axes.get_ylabel() for axes in figure.axes] == ["y (m)", "u (V)", "step time (µs)"]
    time = list(run.time)
    plan = run.insight(3)
    assert drawn(outputs, "-") == [[time, list(run["y"])], [list(1.5 + plan.time), list(plan["y"])]]
    assert drawn(outputs, "--") == [[time, [2] * 8]] and drawn(outputs, ":") == [[time, [2.5] * 8]]
    assert drawn(inputs, "-")[0] == [time, list(run["u"])] and drawn(inputs, ":") == [[time, [1] * 8]]
    assert drawn(timing, "-") == [[time, list(run["turnaround_us"])]]


def test_runs_are_laid_over_each_other():
    runs = {
        weight: fbrs.simulate(dataclasses.replace(SLIDE, move_weight=weight), reference=2)
        for weight in (1, 9)
    }
    figure = fbrs.plot(runs, signals=["x1"], timing=False)
    assert [values for _, values in drawn(*figure.axes, "-")] == [list(run["x1"]) for run in runs.values()]
    assert legend(figure) == ["1", "9"]
    assert legend(fbrs.plot(*runs.values()))[:2] == ["run 1", "run 2"]
    with pytest.raises(fbrs.InvalidError, match=r"signals: .*'z'"):
        fbrs.plot(runs, signals=["z"])
    with pytest.raises(fbrs.InvalidError, match="runs"):
        fbrs.plot(SLIDE)


def test_a_crowded_overlay_stays_readable():
    run = fbrs.simulate(SLIDE, reference=2, steps=30, insight=True)
    with pytest.warns(fbrs.DivergenceWarning):
        wild = fbrs.simulate(SLIDE, fbrs.Plant(A=50), initial_state=1, steps=30)
    figure = fbrs.plot(
        {f"a rather long label, number {i}": run for i in range(12)} | {"wild": wild}, predictions=[0]
    )
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1 and figure.axes[0].get_ylim()[1] < 3
    assert len({line.get_color() for line in figure.legends[0].get_lines()[:13]}) == 13


def test_no_line_crosses_lost_steps():
    run = fbrs.simulate(SLIDE, reference=2, steps=4)
    ((_, values),) = drawn(dataclasses.replace(run, step=np.array([0, 1, 7, 8])).plot(["slack"]).axes[0], "-")
    assert list(np.isnan(values)) == [False, False, True, False, False]


def test_limits_that_vary_are_drawn_as_they_were():
    capped = dataclasses.replace(SLIDE, schedule={"input_max": {0: 0.5, 1: 0.25}})
    inputs = fbrs.simulate(capped, reference=2, steps=4).plot().axes[1]
    assert drawn(inputs, ":") == [[[0, 0.5, 1, 1.5], [0.5, 0.5, 0.25, 0.25]]]


def test_users_text_stays_text():
    odd = "_<b>$\\nonesuch{$"
    controller = dataclasses.replace(SLIDE, name=odd, outputs=[(odd, odd)])
    run = fbrs.simulate(controller, reference=3, steps=8, insight=True)
    figure = fbrs.plot({odd: run, "other": run})
    figure.savefig(io.BytesIO())
    assert legend(figure)[0] == odd
    for shown in (controller, run, run.insight(7)):
        assert "&lt;b&gt;" in shown._repr_html_() and "_<b>" not in shown._repr_html_()


def test_a_notebook_shows_the_figures_that_matter():
    run = fbrs.simulate(SLIDE, reference=2)
    assert f"<td>{np.sqrt(np.mean((run['y'] - 2) ** 2)):.4g}</td>" in run._repr_html_()
    assert "<td>y</td><td>m</td><td>1</td><td>2.5</td>" in SLIDE._repr_html_()
    assert "output_weight" in dataclasses.replace(SLIDE, output_weight=-1)._repr_html_()
    assert eval(repr(SLIDE), {"Controller": fbrs.Controller}) == SLIDE


def test_a_recording_and_a_large_plant_can_be_drawn():
    recording = fbrs.read_recording(next(ROOT.glob("tests/released/recordings/*.fbrs")))
    for run in (recording, fbrs.simulate(CONTROLLERS / "quadcopter.toml", steps=5)):
        figure = run.plot()
        figure.savefig(io.BytesIO(), dpi=20)
        assert len(figure.axes) == run.outputs.shape[1] + run.inputs.shape[1] + 1


def test_the_extras_are_needed_only_when_used():
    script = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "pandas", "scipy", "sympy", "casadi"]))
import fbrs
run = fbrs.simulate("f16", steps=3)
fbrs.solve_qp(1, 1)
for use in (run.plot, run.to_pandas):
    try:
        use()
    except ModuleNotFoundError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "pip install matplotlib" in printed and "pip install pandas" in printed
