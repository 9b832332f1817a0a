"""The closed loop of examples/nonlinear/cartpole.toml in do-mpc, set up for speed at equal accuracy."""

import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi
import numpy as np
import tomllib
from numpy.typing import NDArray

with warnings.catch_warnings():
    # It warns of each optional feature that is not installed.
    warnings.simplefilter("ignore", UserWarning)
    import do_mpc  # type: ignore[import-untyped]

Array = NDArray[np.float64]
Problem = dict[str, Any]

FILE = Path(__file__).parents[2] / "examples/nonlinear/cartpole.toml"
# That of the simulated plant in fbrs.
PLANT_TOLERANCE = 1e-9
IPOPT = {
    # These keep the loop's cost, about 9e4, within 1e-4 of the converged loop's. Ten times looser does not.
    "tol": 1.0,
    "compl_inf_tol": 1.0,
    "constr_viol_tol": 1e-2,
    # do-mpc passes the last multipliers, which IPOPT ignores unless it is told to start from them.
    "warm_start_init_point": "yes",
    "mu_init": 1e-2,
    # The linear systems are well conditioned, so scaling and checking them saves no iteration.
    "fast_step_computation": "yes",
    "min_refinement_steps": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}


@dataclass(frozen=True)
class Result:
    """Each array has a row for each step: the state at its start, and the input applied from then on."""

    step_seconds: Array
    """Of the controller and the simulator together."""
    controller_seconds: Array
    states: Array
    inputs: Array


def _rates(parameters: dict[str, float], state: Any, force: Any) -> Any:
    cart = parameters["M"]
    bob = parameters["m"]
    length = parameters["l"]
    g = parameters["g"]
    _, angle, speed, rate = casadi.vertsplit(state)
    s = casadi.sin(angle)
    c = casadi.cos(angle)
    mass = cart + bob * s**2
    spin = length * rate**2
    acceleration = (force + bob * s * (g * c - spin)) / mass
    turning = (force * c + (cart + bob) * g * s - bob * s * c * spin) / (length * mass)
    return casadi.vertcat(speed, rate, acceleration, turning)


def _rk4_step(problem: Problem, state: Any, force: Any) -> Any:
    parameters = problem["model"]["parameters"]
    period = problem["period"]
    k1 = _rates(parameters, state, force)
    k2 = _rates(parameters, state + period / 2 * k1, force)
    k3 = _rates(parameters, state + period / 2 * k2, force)
    k4 = _rates(parameters, state + period * k3, force)
    return state + period / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def _model(problem: Problem, kind: str) -> Any:
    model = do_mpc.model.Model(kind, "SX")
    # One vector, since do-mpc indexes its structures in Python at every step.
    state = model.set_variable("_x", "state", shape=(4, 1))
    force = model.set_variable("_u", "force")
    if kind == "discrete":
        model.set_rhs("state", _rk4_step(problem, state, force))
    else:
        model.set_rhs("state", _rates(problem["model"]["parameters"], state, force))
    model.setup()
    return model


def _controller(problem: Problem, start: Array) -> Any:
    # Collocation takes as many iterations, on over three times the variables.
    model = _model(problem, "discrete")
    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon = problem["mpc"]["horizon"]
    mpc.settings.t_step = problem["period"]
    mpc.settings.store_full_solution = False
    mpc.settings.store_lagr_multiplier = False
    mpc.settings.store_solver_stats = []
    mpc.settings.supress_ipopt_output()
    mpc.settings.nlpsol_opts["calc_lam_p"] = False
    for name, value in IPOPT.items():
        mpc.settings.nlpsol_opts[f"ipopt.{name}"] = value

    # The reference is 0. do-mpc weighs the first state too, which only adds a constant.
    tracking = casadi.dot(casadi.DM(problem["mpc"]["output_weight"]), model.x["state"] ** 2)
    effort = problem["mpc"]["input_weight"][0] * model.u["force"] ** 2
    mpc.set_objective(lterm=tracking + effort, mterm=tracking)
    mpc.set_rterm(force=0)
    mpc.bounds["lower", "_u", "force"] = problem["limits"]["input_min"][0]
    mpc.bounds["upper", "_u", "force"] = problem["limits"]["input_max"][0]
    mpc.setup()
    mpc.x0 = start
    mpc.set_initial_guess()
    return mpc


def _simulator(problem: Problem, start: Array) -> Any:
    simulator = do_mpc.simulator.Simulator(_model(problem, "continuous"))
    simulator.settings.t_step = problem["period"]
    simulator.settings.abstol = PLANT_TOLERANCE
    simulator.settings.reltol = PLANT_TOLERANCE
    simulator.setup()
    simulator.x0 = start
    return simulator


def run() -> Result:
    """Sets the loop up afresh, which is not timed, and runs the file's scenario."""
    problem = tomllib.loads(FILE.read_text())
    state = np.array(problem["scenario"]["initial_state"], dtype=np.float64)
    mpc = _controller(problem, state)
    simulator = _simulator(problem, state)

    steps = problem["scenario"]["steps"]
    result = Result(np.zeros(steps), np.zeros(steps), np.zeros((steps, state.size)), np.zeros((steps, 1)))
    for k in range(steps):
        result.states[k] = state.ravel()
        started = time.perf_counter()
        force = mpc.make_step(state)
        solved = time.perf_counter()
        state = simulator.make_step(force)
        ended = time.perf_counter()
        if not mpc.solver_stats["success"]:
            raise RuntimeError(f"IPOPT ended step {k} with {mpc.solver_stats['return_status']}")
        result.step_seconds[k] = ended - started
        result.controller_seconds[k] = solved - started
        result.inputs[k] = force.ravel()
    return result
