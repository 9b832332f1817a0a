"""The file's limits in acados' terms: bounds on inputs and states, and nonlinear rows for other outputs."""

import casadi as ca
import numpy as np
from acados.acados_template import AcadosOcp
from problem import Problem

# acados has no one-sided limits, so the open side is put this many times the signal's size away.
# Much further costs HPIPM iterations and accuracy.
FAR = 100.0


def set_limits(ocp: AcadosOcp, problem: Problem) -> None:
    set_input_limits(ocp, problem)
    set_output_limits(ocp, problem)


def set_input_limits(ocp: AcadosOcp, problem: Problem) -> None:
    rows = limited(problem.input_min, problem.input_max)
    lower, upper = closed(problem.input_min, problem.input_max, problem.initial_input)
    ocp.constraints.idxbu = np.array(rows, dtype=int)
    ocp.constraints.lbu = lower[rows]
    ocp.constraints.ubu = upper[rows]


def set_output_limits(ocp: AcadosOcp, problem: Problem) -> None:
    start = problem.outputs_at(problem.initial_state)
    lower, upper = closed(problem.output_min, problem.output_max, start)
    states = bounded_states(problem)
    bounds = list(states)
    others = nonlinear_rows(problem)

    limits = ocp.constraints
    limits.idxbx = limits.idxbx_e = np.array(list(states.values()), dtype=int)
    limits.lbx = limits.lbx_e = lower[bounds]
    limits.ubx = limits.ubx_e = upper[bounds]
    if others:
        ocp.model.con_h_expr = ocp.model.con_h_expr_e = problem.y[others, :]
        limits.lh = limits.lh_e = lower[others]
        limits.uh = limits.uh_e = upper[others]


def bounded_states(problem: Problem) -> dict[int, int]:
    """For each limited output that is a state, which state it is."""
    states = {}
    for row in limited(problem.output_min, problem.output_max):
        for state in range(problem.nx):
            if ca.is_equal(problem.y[row], problem.x[state]):
                states[row] = state
    return states


def nonlinear_rows(problem: Problem) -> list[int]:
    states = bounded_states(problem)
    return [row for row in limited(problem.output_min, problem.output_max) if row not in states]


def open_limits(problem: Problem) -> np.ndarray:
    """For each nonlinear row, a size that it does not reach."""
    start = problem.outputs_at(problem.initial_state)
    return far(problem.output_min, problem.output_max, start)[nonlinear_rows(problem)]


def limited(lower: np.ndarray, upper: np.ndarray) -> list[int]:
    return np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)).tolist()


def closed(lower: np.ndarray, upper: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The limits, with a far one on each open side."""
    distance = far(lower, upper, start)
    return np.maximum(lower, -distance), np.minimum(upper, distance)


def far(lower: np.ndarray, upper: np.ndarray, start: np.ndarray) -> np.ndarray:
    known = np.nan_to_num([lower, upper, start], posinf=0, neginf=0)
    return FAR * np.abs(known).max(axis=0, initial=1)
