"""Times a simulated cart-pole beside do-mpc's, and what Python adds to a step. Started by ./notebook."""

import argparse
import cProfile
import dataclasses
import json
import pstats
import statistics
import time
from collections.abc import Callable

import numpy as np
from peers import do_mpc_cartpole

import fbrs

Array = do_mpc_cartpole.Array
TURNS = 15
CARTPOLE = fbrs.Controller.load(do_mpc_cartpole.FILE)
STEPS = CARTPOLE.scenario["steps"]


def cost(states: Array, inputs: Array) -> float:
    return float((states**2 @ CARTPOLE.output_weight).sum() + (inputs**2 @ CARTPOLE.input_weight).sum())


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def outside_rust() -> float:
    """Of a whole call of `simulate`. The profiler's own time counts as Python's."""
    profile = cProfile.Profile()
    profile.runcall(fbrs.simulate, CARTPOLE)
    own_times = {name: figures[2] for (_, _, name), figures in pstats.Stats(profile).stats.items()}
    # The profiler takes the constructor that sets the controller up for part of its caller.
    set_up = seconds(lambda: fbrs.Loop.local(CARTPOLE))
    return sum(own for name, own in own_times.items() if "fbrs._native" not in name) - set_up


def with_a_function(states: Array) -> float:
    """What a plant in Python adds, if its function does no work: it plays back the states."""

    def outside_the_controller(plant: object, steps: int) -> float:
        started = time.perf_counter()
        run = fbrs.simulate(CARTPOLE, plant, steps=steps)
        return time.perf_counter() - started - run.turnaround.sum()

    def played(steps: int) -> float:
        later = iter(list(states[1:]))
        return outside_the_controller(lambda x, u: next(later), steps)

    # The difference leaves out the set-up.
    return (played(STEPS - 1) - played(1)) * STEPS / (STEPS - 2)


def by_hand(states: Array) -> float:
    """What `Loop.step` takes beside the controller."""
    loop = fbrs.Loop.local(CARTPOLE)
    reference = np.zeros(4)
    samples = list(states)
    started = time.perf_counter()
    steps = [loop.step(state, reference) for state in samples]
    return time.perf_counter() - started - sum(step.turnaround for step in steps)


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
