"""Lifts a pendulum to 150°, sending the server a new linearisation at every step.

Start `fbrs serve`, then run: python pendulum.py [SERVER]
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

import fbrs

PERIOD, GRAVITY, TARGET = 0.05, 9.81, np.radians(150)


def rates(_: float, x: NDArray[np.float64], torque: float) -> list[float]:
    return [x[1], torque - GRAVITY * np.sin(x[0])]


def linearised(x: NDArray[np.float64]) -> fbrs.Model:
    a = np.array([[0, 1], [-GRAVITY * np.cos(x[0]), 0]])
    return fbrs.Model(a, [[0], [1]], offset=rates(0, x, 0) - a @ x, continuous=True)


x = np.zeros(2)
start = linearised(x)
controller = fbrs.Controller(
    start.A, start.B, continuous=True, period=PERIOD, horizon=20,
    output_weight=[10, 0.5], move_weight=[0.01], input_min=[-12], input_max=[12],
)  # fmt: skip

# The simulation waits for each reply. A real rig would leave the budget at the period.
with fbrs.Loop(controller, *sys.argv[1:], budget=10) as loop:
    for _ in range(120):
        step = loop.step(x, reference=[TARGET, 0], model=linearised(x))
        x = solve_ivp(rates, (0, PERIOD), x, args=(step.input[0],), rtol=1e-8).y[:, -1]
print(f"angle {np.degrees(x[0]):.1f}°")
