"""Builds every setting, and keeps those that control as well as acados' converged loop."""

from dataclasses import dataclass
from pathlib import Path

import settings
from build import Model
from loop import LoopFailure, close_loop, loop_cost, write_csv
from problem import Problem

COST_TOLERANCE = 0.01


@dataclass
class Candidate:
    setting: str
    compile_seconds: float
    command: list[str]
    # How far its closed-loop cost is above the converged loop's, as a share of that.
    excess_cost: float


def build_candidates(problem: Problem, folder: Path) -> list[Candidate]:
    accurate = settings.accurate_integrator(problem)
    tried = settings.integrators(problem)
    models = {}
    for number, integrator in enumerate(dict.fromkeys([accurate, *tried])):
        print(f"compiling {integrator}")
        models[integrator] = Model(problem, integrator, folder / f"model{number}")
    best_cost = converged_cost(models[accurate], folder)

    candidates = []
    for integrator in tried:
        model = models[integrator]
        for number, qp in enumerate(settings.qps(problem)):
            try:
                candidates.append(build_candidate(model, qp, model.folder / f"qp{number}", best_cost))
            except LoopFailure as failure:
                print(f"dropped {integrator}; {qp}: {failure}")
    if not candidates:
        raise LoopFailure("no setting's real-time iteration comes close enough to the converged loop")
    return candidates


def converged_cost(model: Model, folder: Path) -> float:
    solver = folder / "converged"
    model.link(settings.ACCURATE_QP, solver)
    loop = close_loop(model.problem, [str(solver / "respond"), "--converge"])
    record = folder / "converged.csv"
    write_csv(model.problem, loop, record)
    cost = loop_cost(model.problem, loop)
    print(f"the converged loop costs {cost:.8g}, and is in {record}")
    return cost


def build_candidate(model: Model, qp: settings.Qp, folder: Path, best_cost: float) -> Candidate:
    model.link(qp, folder)
    loop = close_loop(model.problem, [str(folder / "respond")])
    # The floor is for a loop that rests on its reference, and so costs nothing.
    excess_cost = (loop_cost(model.problem, loop) - best_cost) / max(abs(best_cost), 1e-9)
    if not abs(excess_cost) <= COST_TOLERANCE:
        raise LoopFailure(f"its cost is off by {excess_cost:.1%}")
    samples = folder / "samples.txt"
    samples.write_text("\n".join(loop.samples) + "\n")
    command = [str(folder / "replay"), str(samples), str(len(loop.samples))]
    return Candidate(f"{model.integrator}; {qp}", model.compile_seconds, command, excess_cost)
