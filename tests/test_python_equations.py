"""Controllers whose equations are given in Python."""

import numpy as np
import pytest
from conftest import AMPLE
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import fbrs

PENDULUM = {
    "equations": """
        der(angle) = rate
        der(rate) = Motor(command) - G*sin(angle) - g*rate
    """,
    "parameters": {"G": np.float32(4), "g": 0.3},
    "tables": {"Motor": fbrs.Table([-1, 1], np.array([-5, 5]))},
    "inputs": ["command"],
    "period": 0.1,
    "horizon": 6,
    "output_weight": [10, 0.1],
    "input_weight": 0.1,
    "input_min": -1,
    "input_max": 1,
}


def advanced(x, command, gravity):
    def rates(_, x):
        return [x[1], 5 * command - gravity * np.sin(x[0]) - 0.3 * x[1]]

    return solve_ivp(rates, (0, 0.1), x, rtol=1e-10, atol=1e-12).y[:, -1]


def best_command(start, gravity):
    def cost(commands):
        x, total = start, 0
        for k, command in enumerate(commands):
            total += 0.1 * command**2 + 2 * (command * x[1]) ** 2
            x = advanced(x, command, gravity)
            total += (30 if k == 5 else 10) * (x[0] - 1) ** 2 + 0.1 * x[1] ** 2
        return total

    return minimize(cost, np.zeros(6), bounds=[(-1, 1)] * 6, method="SLSQP", tol=1e-13).x[0]


def test_a_converged_step_is_scipys_optimum_before_and_after_a_change_of_parameter(url):
    economic = {"stage_cost": "2*(command*rate)^2", "terminal_weight": [30, 0.1], "sqp_iterations": 100}
    controller = fbrs.Controller(**PENDULUM, **economic, substeps=4)
    start = np.array([0.8, 1.0])
    for loop in (fbrs.Loop(controller, url, budget=AMPLE), fbrs.Loop.local(controller)):
        with loop:
            for gravity in (4, 2):
                step = loop.step(start, reference=[1, 0], change=fbrs.Tuning(parameters={"G": gravity}))
                assert step.source == "optimum"
                assert step.input[0] == pytest.approx(best_command(start, gravity), abs=1e-4)


def test_an_estimator_and_limits_find_the_default_outputs():
    controller = fbrs.Controller(
        **PENDULUM, estimator=fbrs.Estimator(measured=[0]), soft=False, output_max=[2, 9]
    )
    x = np.zeros(2)
    with fbrs.Loop.local(controller) as loop:
        assert [signal.name for signal in loop.description.measurements] == ["angle"]
        for _ in range(300):
            x = advanced(x, loop.step(x[:1], reference=[0.7, 0]).input[0], 4.4)
    assert x[0] == pytest.approx(0.7, abs=1e-4)


def test_mistakes_are_named():
    misspelt = PENDULUM | {"equations": "der(angle) = command\nder(rate) = agnle"}
    with pytest.raises(
        fbrs.InvalidError, match="line 2, column 13: unknown name `agnle`: did you mean `angle`"
    ):
        fbrs.Loop.local(fbrs.Controller(**misspelt))
    with pytest.raises(TypeError, match="a transfer matrix, or else A, B, continuous"):
        fbrs.Controller(period=1, horizon=1)
    with fbrs.Loop.local(fbrs.Controller(**PENDULUM)) as loop:
        with pytest.warns(fbrs.RefusalWarning, match="no parameter"):
            loop.step([0, 0], change=fbrs.Tuning(parameters={"mass": 1}))
        with pytest.raises(fbrs.InvalidError, match="real numbers"):
            loop.step([0, 0], change=fbrs.Tuning(parameters={"G": "9"}))
