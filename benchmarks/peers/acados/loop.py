"""Closes the loop between a compiled solver and an accurate plant."""

import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import casadi as ca
import numpy as np
from cost import targets
from formulation import full_state
from problem import Problem

PLANT_OPTIONS = {"abstol": 1e-10, "reltol": 1e-10, "max_num_steps": 100_000}


class LoopFailure(Exception):
    """The solver or the plant gave up."""


@dataclass
class Loop:
    # One more state than inputs: where the last input led.
    states: list[np.ndarray] = field(default_factory=list)
    inputs: list[np.ndarray] = field(default_factory=list)
    # The lines that the solver was sent, which `replay` plays again.
    samples: list[str] = field(default_factory=list)


def close_loop(problem: Problem, command: list[str]) -> Loop:
    equations = {"x": problem.x, "p": problem.u, "ode": problem.rates}
    plant = ca.integrator("plant", "cvodes", equations, 0, problem.period, PLANT_OPTIONS)
    loop = Loop(states=[problem.initial_state])
    applied = problem.initial_input
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as solver:
        for step, reference in enumerate(problem.references):
            state = loop.states[-1]
            sample = np.concatenate([full_state(problem, state, applied), targets(problem, reference)])
            line = " ".join(map(repr, sample.tolist()))
            print(line, file=solver.stdin, flush=True)
            applied = np.array(solver.stdout.readline().split(), dtype=float)
            if applied.size != problem.nu:
                raise LoopFailure(f"the solver failed at step {step}")
            loop.samples.append(line)
            loop.inputs.append(applied)
            try:
                loop.states.append(plant(x0=state, p=applied)["xf"].full().ravel())
            except RuntimeError:
                raise LoopFailure(f"the plant could not be integrated at step {step}") from None
    return loop


def loop_cost(problem: Problem, loop: Loop) -> float:
    """The file's cost with the whole run as its horizon, and no terminal weight."""
    stage_cost = ca.Function("stage_cost", [problem.x, problem.u], [problem.stage_cost])
    total = 0.0
    last_input = problem.initial_input
    for step, applied in enumerate(loop.inputs):
        error = problem.outputs_at(loop.states[step + 1]) - problem.references[step]
        offset = applied - problem.input_target
        move = applied - last_input
        total += error @ problem.output_weight @ error
        total += offset @ problem.input_weight @ offset
        total += move @ problem.move_weight @ move
        total += float(stage_cost(loop.states[step], applied))
        last_input = applied
    return float(total)


def write_csv(problem: Problem, loop: Loop, path: Path) -> None:
    steps = np.arange(len(loop.inputs))
    rows = np.column_stack([steps, steps * problem.period, loop.states[:-1], loop.inputs])
    header = ",".join(["step", "time", *problem.state_names, *problem.input_names])
    np.savetxt(path, rows, fmt="%.12g", delimiter=",", header=header, comments="")
