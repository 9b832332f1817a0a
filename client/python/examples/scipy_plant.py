"""Offset-free control of two tanks in series, simulated by SciPy, from the lower level alone.

Start `fbrs serve`, then run: python scipy_plant.py [SERVER]
"""

import sys

import numpy as np
from scipy import signal

import fbrs

PERIOD = 0.5
A, B, C = np.array([[-0.2, 0], [0.2, -0.1]]), np.array([[0.3], [0]]), np.array([[0, 1.0]])
# The real pump is 20 % weaker than the controller thinks.
plant = signal.StateSpace(A, 0.8 * B, C, 0).to_discrete(PERIOD)

controller = fbrs.Controller(
    A, B, C, continuous=True, period=PERIOD, horizon=40,
    output_weight=[1], move_weight=[0.5], input_min=[0], input_max=[1],
    estimator=fbrs.Estimator(), inputs=[("pump", "")], outputs=[("level", "m")],
)  # fmt: skip

x = np.zeros(2)
# The simulation waits for each reply. A real rig would leave the budget at the period.
with fbrs.Loop(controller, *sys.argv[1:], budget=10) as loop:
    for _ in range(300):
        step = loop.step(plant.C @ x, reference=1.5)
        x = plant.A @ x + plant.B @ step.input
print(f"level {x[1]:.3f} m; the last solve took {step.solve * 1e6:.0f} µs")
