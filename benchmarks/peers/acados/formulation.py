"""Describes a problem and a setting to acados."""

import casadi as ca
import numpy as np
from acados.acados_template import AcadosOcp
from cost import set_cost
from limits import set_limits
from problem import Problem
from settings import Integrator, Qp

# The C sources call the generated solver by this name.
NAME = "mpc"


def formulate(problem: Problem, integrator: Integrator) -> AcadosOcp:
    # A move weight needs the last input as a state.
    last_input = ca.SX.sym("last", problem.nu if problem.weighs_moves else 0)
    ocp = AcadosOcp()
    ocp.model.name = NAME
    ocp.model.x = ca.vertcat(problem.x, last_input)
    ocp.model.u = problem.u
    ocp.dims.N = problem.horizon
    ocp.solver_options.tf = problem.horizon * problem.period
    ocp.solver_options.nlp_solver_type = "SQP_RTI"
    ocp.constraints.x0 = full_state(problem, problem.initial_state, problem.initial_input)
    set_dynamics(ocp, problem, integrator, last_input)
    set_cost(ocp, problem, last_input)
    set_limits(ocp, problem)
    return ocp


def full_state(problem: Problem, state: np.ndarray, last_input: np.ndarray) -> np.ndarray:
    return np.concatenate([state, last_input]) if problem.weighs_moves else state


def set_dynamics(ocp: AcadosOcp, problem: Problem, integrator: Integrator, last_input: ca.SX) -> None:
    options = ocp.solver_options
    options.integrator_type = integrator.kind
    options.sim_method_num_steps = integrator.steps
    options.sim_method_num_stages = integrator.stages
    remembered = problem.u if problem.weighs_moves else ca.SX(0, 1)
    if integrator.kind == "DISCRETE":
        ocp.model.disc_dyn_expr = ca.vertcat(rk4(problem, integrator.steps), remembered)
    elif integrator.kind == "ERK":
        ocp.model.f_expl_expr = problem.rates
    else:
        rates = ca.SX.sym("rates", ocp.model.x.numel())
        ocp.model.xdot = rates
        # Radau's last stage is the end of the step, so the second part holds there exactly.
        ocp.model.f_impl_expr = ca.vertcat(rates[: problem.nx] - problem.rates, last_input - remembered)
        options.collocation_type = "GAUSS_RADAU_IIA"
        options.sim_method_newton_iter = integrator.newton_iterations
        options.sim_method_jac_reuse = int(integrator.reuse_jacobian)


def rk4(problem: Problem, steps: int) -> ca.SX:
    rates = ca.Function("rates", [problem.x, problem.u], [problem.rates])
    h = problem.period / steps
    x = problem.x
    for _ in range(steps):
        k1 = rates(x, problem.u)
        k2 = rates(x + h / 2 * k1, problem.u)
        k3 = rates(x + h / 2 * k2, problem.u)
        k4 = rates(x + h * k3, problem.u)
        x = x + h / 6 * (k1 + 2 * (k2 + k3) + k4)
    # What depends on the inputs alone is then worked out once.
    return ca.cse(x)


def set_qp(ocp: AcadosOcp, qp: Qp) -> None:
    options = ocp.solver_options
    options.qp_solver = qp.solver
    options.hpipm_mode = qp.mode
    options.qp_solver_cond_N = qp.blocks or ocp.dims.N
    options.qp_solver_ric_alg = int(qp.square_root)
    options.qp_solver_warm_start = int(qp.warm_start)
    if qp.solver.endswith("QPOASES"):
        # An iteration changes one active limit, so the default of 50 is too few.
        options.qp_solver_iter_max = 1000
    if qp.tolerance:
        options.qp_tol = qp.tolerance
