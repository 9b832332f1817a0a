"""The file's cost in acados' terms: least squares where it can be, and an external cost otherwise."""

import casadi as ca
import numpy as np
from acados.acados_template import AcadosOcp
from problem import Problem


def set_cost(ocp: AcadosOcp, problem: Problem, last_input: ca.SX) -> None:
    """The output term at k = 0 is kept, since the state there is fixed and the term is a constant."""
    move = problem.u - last_input if problem.weighs_moves else ca.SX.zeros(problem.nu)
    signals = ca.vertcat(problem.y, problem.u, move)
    if problem.economic:
        set_external(ocp, problem, signals)
    else:
        set_stage_squares(ocp, problem, signals)
        set_terminal_squares(ocp, problem)


def targets(problem: Problem, reference: np.ndarray) -> np.ndarray:
    """What acados is told of a reference: yref and then the terminal yref, or else its parameters."""
    if problem.economic:
        return reference
    stage = np.concatenate([reference, problem.input_target, np.zeros(problem.nu)])
    terminal = reference[weighed(problem.terminal_weight)]
    return np.concatenate([stage[weighed(stage_weight(problem))], terminal])


def stage_weight(problem: Problem) -> np.ndarray:
    """The weight of the outputs, inputs and moves. acados multiplies it by the period."""
    weight = ca.diagcat(problem.output_weight, problem.input_weight, problem.move_weight)
    return weight.full() / problem.period


def weighed(weight: np.ndarray) -> list[int]:
    """Signals with no weight are left out, so that acados spends no time on them."""
    return np.flatnonzero(weight.any(axis=0)).tolist()


def set_external(ocp: AcadosOcp, problem: Problem, signals: ca.SX) -> None:
    reference = ca.SX.sym("r", problem.ny)
    error = signals - ca.vertcat(reference, problem.input_target, np.zeros(problem.nu))
    squares = ca.bilin(ca.sparsify(ca.DM(stage_weight(problem))), error, error)
    output_error = problem.y - reference
    ocp.model.p = reference
    ocp.parameter_values = problem.references[0]
    ocp.cost.cost_type = "EXTERNAL"
    ocp.cost.cost_type_e = "EXTERNAL"
    ocp.model.cost_expr_ext_cost = squares + problem.stage_cost / problem.period
    ocp.model.cost_expr_ext_cost_e = ca.bilin(ca.DM(problem.terminal_weight), output_error, output_error)
    ocp.solver_options.hessian_approx = "EXACT"
    ocp.solver_options.regularize_method = "PROJECT"


def set_stage_squares(ocp: AcadosOcp, problem: Problem, signals: ca.SX) -> None:
    weight = stage_weight(problem)
    rows = weighed(weight)
    residual = signals[rows, :]
    ocp.cost.W = weight[np.ix_(rows, rows)]
    ocp.cost.yref = np.zeros(len(rows))
    if is_linear(residual, ca.vertcat(ocp.model.x, problem.u)):
        ocp.cost.Vx = slope(residual, ocp.model.x)
        ocp.cost.Vu = slope(residual, problem.u)
    else:
        ocp.cost.cost_type = "NONLINEAR_LS"
        ocp.model.cost_y_expr = residual


def set_terminal_squares(ocp: AcadosOcp, problem: Problem) -> None:
    rows = weighed(problem.terminal_weight)
    if not rows:
        return
    residual = problem.y[rows, :]
    ocp.cost.W_e = problem.terminal_weight[np.ix_(rows, rows)]
    ocp.cost.yref_e = np.zeros(len(rows))
    if is_linear(residual, ocp.model.x):
        ocp.cost.Vx_e = slope(residual, ocp.model.x)
    else:
        ocp.cost.cost_type_e = "NONLINEAR_LS"
        ocp.model.cost_y_expr_e = residual


def is_linear(expression: ca.SX, variables: ca.SX) -> bool:
    """Whether it is a matrix times the variables, with no offset."""
    if not ca.jacobian(expression, variables).is_constant():
        return False
    return ca.substitute(expression, variables, ca.SX.zeros(variables.shape)).is_zero()


def slope(expression: ca.SX, variables: ca.SX) -> np.ndarray:
    return ca.evalf(ca.jacobian(expression, variables)).full()
