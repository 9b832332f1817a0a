"""Times a simulated cart-pole beside do-mpc's, and what Python adds to a step. Started by ./notebook."""

import argparse
import dataclasses
import json
import statistics
import time
from typing import Any
from unittest import mock

import numpy as np
from peers import do_mpc_cartpole

import fbrs

Array = do_mpc_cartpole.Array
TURNS = 15
CARTPOLE = fbrs.Controller.load(do_mpc_cartpole.FILE)
STEPS = CARTPOLE.scenario["steps"]


def cost(states: Array, inputs: Array) -> float:
    return float((states**2 @ CARTPOLE.output_weight).sum() + (inputs**2 @ CARTPOLE.input_weight).sum())


class Timed:
    """Stands in for a class or an object of the extension, and adds up the time of its calls."""

    def __init__(self, inner: Any, times: list[float]) -> None:
        self._inner = inner
        self._times = times

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._inner, name)
        return Timed(found, self._times) if callable(found) else found

    def __call__(self, *arguments: Any) -> Any:
        started = time.perf_counter()
        result = self._inner(*arguments)
        self._times.append(time.perf_counter() - started)
        return Timed(result, self._times) if type(result).__module__ == "fbrs._native" else result


def outside_rust() -> float:
    """Of a whole call of `simulate`."""
    in_rust: list[float] = []
    with mock.patch.object(fbrs._native, "Bench", Timed(fbrs._native.Bench, in_rust)):
        started = time.perf_counter()
        fbrs.simulate(CARTPOLE)
        return time.perf_counter() - started - sum(in_rust)


def with_a_function(states: Array) -> float:
    """All but the controller, between the calls of a plant's function that only plays back the states."""
    later = iter(list(states[1:]))
    calls = []

    def plant(x: Array, u: Array) -> Array:
        calls.append(time.perf_counter())
        return next(later, x)

    run = fbrs.simulate(CARTPOLE, plant)
    return (calls[-1] - calls[0] - run.turnaround[1:].sum()) * STEPS / (STEPS - 1)


def by_hand(states: Array) -> float:
    """What `Loop.step` takes beside the controller."""
    loop = fbrs.Loop.local(CARTPOLE)
    reference = np.zeros(4)
    samples = list(states)
    started = time.perf_counter()
    in_controller = sum(loop.step(state, reference).turnaround for state in samples)
    return time.perf_counter() - started - in_controller


def with_insight() -> float:
    return float(fbrs.simulate(CARTPOLE, insight=True).turnaround.sum())


def measure() -> dict[str, float]:
    """Each time is in µs a step, as the median of turns."""
    converged = fbrs.simulate(dataclasses.replace(CARTPOLE, sqp_iterations=200))
    least_cost = cost(converged.states, converged.inputs)
    turns = []
    for _ in range(TURNS):
        peer = do_mpc_cartpole.run()
        started = time.perf_counter()
        run = fbrs.simulate(CARTPOLE)
        whole = time.perf_counter() - started
        turns.append(
            {
                "do-mpc, controller and plant": peer.step_seconds.sum(),
                "do-mpc, controller": peer.controller_seconds.sum(),
                "do-mpc, worst controller step": STEPS * peer.controller_seconds.max(),
                "fbrs, the whole call with its set-up": whole,
                "fbrs, controller": run.turnaround.sum(),
                "fbrs, controller with insight": with_insight(),
                "fbrs, worst controller step": STEPS * run.turnaround.max(),
                "Python in simulate": outside_rust(),
                "rig and Python, with a function as the plant": with_a_function(run.states),
                "Python in Loop.step": by_hand(run.states),
            }
        )
    figures = {name: 1e6 / STEPS * statistics.median(turn[name] for turn in turns) for name in turns[0]}
    figures["ratio"] = (
        figures["fbrs, the whole call with its set-up"] / figures["do-mpc, controller and plant"]
    )
    figures["do-mpc's excess cost"] = cost(peer.states, peer.inputs) / least_cost - 1
    figures["fbrs' excess cost"] = cost(run.states, run.inputs) / least_cost - 1
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    wants_json = parser.parse_args().json
    results = measure()
    if wants_json:
        print(json.dumps(results))
    else:
        for name, figure in results.items():
            print(f"{name:48}{figure:10.4g}")
