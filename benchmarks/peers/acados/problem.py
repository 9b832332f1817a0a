"""A nonlinear controller file and its scenario. Each step minimises

    Σ(k = 1…N) (y − r)'Q(y − r)  +  Σ(k = 0…N−1) (u − ū)'R(u − ū) + Δu'SΔu + stage_cost(x, u)

with the terminal weight in place of Q at k = N, and hard output limits for k = 1…N.
"""

import casadi as ca
import numpy as np
from equations import Equations, Refusal
from keys import Keys, numbers


class Problem:
    def __init__(self, text: str) -> None:
        keys = Keys(text)
        self.period = float(keys.get("period"))
        self.horizon = keys.count("mpc.horizon")
        self.read_model(keys)
        self.read_integrator(keys)
        self.read_weights(keys)
        self.read_limits(keys)
        self.read_scenario(keys)

    def read_model(self, keys: Keys) -> None:
        self.state_names = keys.names("signals.states")
        self.input_names = keys.names("signals.inputs")
        output_names = keys.names("signals.outputs")
        self.nx = len(self.state_names)
        self.nu = len(self.input_names)
        self.ny = len(output_names)
        self.x = ca.SX.sym("x", self.nx)
        self.u = ca.SX.sym("u", self.nu)

        known = {name: ca.SX(float(value)) for name, value in keys.get("model.parameters", {}).items()}
        known.update(zip(self.state_names, ca.vertsplit(self.x), strict=True))
        known.update(zip(self.input_names, ca.vertsplit(self.u), strict=True))
        equations = Equations(keys.get("model.equations"), known)
        self.rates = ca.cse(ca.vcat([equations.rate(name) for name in self.state_names]))
        self.y = ca.vcat([equations.value(name) for name in output_names])
        self.stage_cost = equations.expression(keys.get("mpc.stage_cost", "0"))
        if ca.depends_on(self.y, self.u):
            raise Refusal("an output that depends on an input is not supported")
        self.outputs = ca.Function("outputs", [self.x], [self.y])

    def read_integrator(self, keys: Keys) -> None:
        integrator = keys.get("model.integrator")
        if integrator not in ("rk4", "implicit"):
            raise Refusal('`model.integrator` must be "rk4" or "implicit"')
        self.implicit = integrator == "implicit"
        self.substeps: int | None = None
        if not self.implicit or "model.substeps" in keys.values:
            self.substeps = keys.count("model.substeps")

    def read_weights(self, keys: Keys) -> None:
        self.output_weight = keys.weight("mpc.output_weight", np.zeros((self.ny, self.ny)))
        self.terminal_weight = keys.weight("mpc.terminal_weight", self.output_weight)
        self.input_weight = keys.weight("mpc.input_weight", np.zeros((self.nu, self.nu)))
        self.move_weight = keys.weight("mpc.move_weight", np.zeros((self.nu, self.nu)))
        self.input_target = keys.vector("operating_point.input", np.zeros(self.nu))

    def read_limits(self, keys: Keys) -> None:
        self.input_min = keys.vector("limits.input_min", np.full(self.nu, -np.inf))
        self.input_max = keys.vector("limits.input_max", np.full(self.nu, np.inf))
        self.output_min = keys.vector("limits.output_min", np.full(self.ny, -np.inf))
        self.output_max = keys.vector("limits.output_max", np.full(self.ny, np.inf))
        width = self.input_max - self.input_min
        # An input without both limits is measured in its own units.
        self.input_range = np.where(np.isfinite(width) & (width > 0), width, 1.0)

    def read_scenario(self, keys: Keys) -> None:
        steps = keys.count("scenario.steps")
        operating_state = keys.vector("operating_point.state", np.zeros(self.nx))
        self.initial_state = keys.vector("scenario.initial_state", operating_state)
        self.initial_input = keys.vector("scenario.initial_input", self.input_target)
        self.references = np.tile(self.outputs_at(operating_state), (steps, 1))
        # The nudge keeps rounding from putting a change off by a step.
        times = (np.arange(steps) + 1e-9) * self.period
        changes = keys.get("scenario.reference", [])
        if any(set(change) != {"at", "value"} for change in changes):
            raise Refusal("each `scenario.reference` must have just `at` and `value`")
        for change in sorted(changes, key=lambda change: change["at"]):
            value = numbers("scenario.reference", change["value"], [(self.ny,)])
            self.references[times >= change["at"]] = value

    def outputs_at(self, state: np.ndarray) -> np.ndarray:
        return self.outputs(state).full().ravel()

    @property
    def economic(self) -> bool:
        return not self.stage_cost.is_zero()

    @property
    def weighs_moves(self) -> bool:
        return bool(self.move_weight.any())
