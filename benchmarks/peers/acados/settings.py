"""The settings that are tried: every integrator with every QP solver."""

import math
from dataclasses import dataclass

from problem import Problem


@dataclass(frozen=True)
class Integrator:
    kind: str
    steps: int
    stages: int = 4
    newton_iterations: int = 3
    reuse_jacobian: bool = False

    def __str__(self) -> str:
        if self.kind != "IRK":
            return f"{self.kind} RK4"
        reuse = ", Jacobian reused" if self.reuse_jacobian else ""
        return f"IRK Radau {self.steps}x{self.stages} stages, {self.newton_iterations} Newton{reuse}"


@dataclass(frozen=True)
class Qp:
    solver: str = "PARTIAL_CONDENSING_HPIPM"
    mode: str = "SPEED_ABS"
    # The stages that are left after partial condensing.
    blocks: int | None = None
    square_root: bool = True
    warm_start: bool = False
    # None leaves acados' own.
    tolerance: float | None = None

    def __str__(self) -> str:
        parts = [f"HPIPM {self.mode}" if self.solver.endswith("HPIPM") else "qpOASES"]
        if self.solver.startswith("FULL"):
            parts.append("dense")
        if self.blocks:
            parts.append(f"{self.blocks} blocks")
        if not self.square_root:
            parts.append("classical Riccati")
        if self.warm_start:
            parts.append("warm")
        if self.tolerance:
            parts.append(f"tolerance {self.tolerance:.0e}")
        return ", ".join(parts)


ACCURATE_QP = Qp(mode="BALANCE", tolerance=1e-8)
# A real-time iteration is inexact anyway, so its QP may stop early.
LOOSE = 1e-4


def accurate_integrator(problem: Problem) -> Integrator:
    if problem.implicit:
        return Integrator("IRK", problem.substeps or 4, stages=3, newton_iterations=10)
    return integrators(problem)[0]


def integrators(problem: Problem) -> list[Integrator]:
    steps = problem.substeps or 1
    if problem.implicit:
        return [
            Integrator("IRK", steps, stages=3),
            Integrator("IRK", steps, stages=2),
            Integrator("IRK", steps, stages=2, reuse_jacobian=True),
            Integrator("IRK", steps, stages=2, newton_iterations=1),
        ]
    # No rate makes RK4 copy the input into a state, which a move weight needs.
    if problem.weighs_moves:
        return [Integrator("DISCRETE", steps)]
    return [Integrator("DISCRETE", steps), Integrator("ERK", steps)]


def qps(problem: Problem) -> list[Qp]:
    def blocks(length: int) -> int:
        return math.ceil(problem.horizon / length)

    # With an exact Hessian and partial condensing, SPEED_ABS gives inputs that are far off. The test of the
    # cost can miss that, because an economic cost is mostly a constant.
    fast = "SPEED" if problem.economic else "SPEED_ABS"
    tried = [
        Qp(mode="BALANCE"),
        Qp(mode="SPEED", blocks=blocks(6)),
        Qp(mode=fast),
        *[Qp(mode=fast, blocks=blocks(length)) for length in (4, 6, 10)],
        *[Qp(mode=fast, blocks=blocks(length), tolerance=LOOSE) for length in (2, 4, 6, 10)],
        Qp(mode=fast, blocks=blocks(6), tolerance=LOOSE, square_root=False),
        Qp(mode=fast, blocks=blocks(6), tolerance=LOOSE, warm_start=True),
        Qp(solver="FULL_CONDENSING_HPIPM", tolerance=LOOSE),
        Qp(solver="FULL_CONDENSING_QPOASES", warm_start=True),
    ]
    # On a short horizon, some of these are the same.
    return list(dict.fromkeys(tried))
