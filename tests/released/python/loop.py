"""Closes a loop with most of what the package offers, and prints what it gets. The server is the argument."""

import dataclasses
import sys
import warnings

import numpy as np

import fbrs

A, B, C = np.array([[0.9, 0.1], [0, 0.8]]), np.array([[0], [0.2]]), np.array([[1.0, 0], [0, 1]])
controller = fbrs.Controller(
    A, B, C, E=[[0.1], [0]], continuous=False, period=0.5, horizon=np.int64(12), name="tank", delay=1,
    blocks=np.array([1, 1, 4, 6]), output_weight=[1, 0], move_weight=[[0.2]], input_min=-3, input_max=[3],
    output_max=[10, np.inf], soft=[True, False], priority=[2, 0], formulation="condensed", targets=True,
    rows=[fbrs.Row([0, 1], [1], soft=False, priority=np.int64(0))], row_max=[9], operating_disturbance=0.5,
    estimator=fbrs.Estimator(measured=[0], measurement_noise=0.01, disturbances="output"),
    inputs=[("pump", "l/s")], outputs=zip(["level", "flow"], ["m", None], strict=True),
)  # fmt: skip
controller = dataclasses.replace(controller, move_min=[-1], move_max=[1])
extras = {
    3: {"change": fbrs.Tuning(move_weight=0.5, input_max=2.5)},
    5: {"missing": [0], "applied": 1.0},
    7: {"model": fbrs.Model(A, 1.1 * B, continuous=False), "input_reference": [1]},
    9: {"disturbance": [0.5, 0.6, 0.7], "budget": 30},
}

x = np.zeros(2)
address = sys.argv[1].removeprefix("http://")
with fbrs.Loop(controller, address, budget=60, interval=60, patience=60, plan_length=4) as loop:
    for k in range(150):
        step = loop.step(x[0], [1.5, 0] if k == 0 else None, **extras.get(k, {}))
        x = A @ x + B @ step.input
        if k < 12:
            print(step.number, step.source, step.status, step.late, step.outage, f"{step.input[0]:.5f}")
    print(f"level {x[0]:.3f}", loop.input == step.input, loop.server == address, loop.reconnections)
    description = loop.description
    print(description == loop.description, fbrs.v1.control_pb2.SOURCE_HOLD)
    print(
        description.name, description.horizon, description.states, description.inputs, description.input_max
    )
    print(description.measurements[0].name, {"input", "round_trip"} <= set(dataclasses.asdict(step)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        refused = loop.step(np.nan)
    print(refused.source, refused.refusals[0].field, caught[0].category.__name__)
