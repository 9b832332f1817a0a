"""Generates and compiles solvers. Those with one integrator share their model's compiled functions."""

import os
import subprocess
from pathlib import Path

import acados
import numpy as np
from acados.acados_template import AcadosOcpSolver
from acados.acados_template.acados_ocp_solver import make_ocp_dims_consistent, ocp_formulation_json_dump
from acados.acados_template.utils import render_template
from formulation import NAME, formulate, set_qp
from limits import open_limits
from problem import Problem
from settings import Integrator, Qp

SOURCES = Path(__file__).parent
# -O3 runs no faster. acados' Makefile asks for strict C99, which would turn fused multiply-adds off.
MODEL_FLAGS = "-O2 -march=native -ffp-contract=fast"
INCLUDE_FOLDERS = ["", "acados", "blasfeo/include", "hpipm/include", "qpOASES_e"]
INCLUDES = [f"-I{acados.INCLUDE_DIR}/{folder}" for folder in INCLUDE_FOLDERS]
# The older kind of search path also serves the libraries that libacados needs.
SEARCH_PATH = [f"-L{acados.LIB_DIR}", f"-Wl,--disable-new-dtags,-rpath,{acados.LIB_DIR}"]
LIBRARIES = [*SEARCH_PATH, "-lacados", "-lhpipm", "-lblasfeo", "-lm"]


class Model:
    """A whole solver built by acados' own generator and Makefile, of which the model's part is kept."""

    def __init__(self, problem: Problem, integrator: Integrator, folder: Path) -> None:
        self.problem = problem
        self.integrator = integrator
        self.folder = folder
        folder.mkdir(parents=True)
        start = processor_seconds()
        self.generate()
        run(["make", "--silent", "-C", folder, "ocp_shared_lib"])
        self.compile_seconds = processor_seconds() - start
        self.compile_programs()

    def generate(self) -> None:
        ocp = formulate(self.problem, self.integrator)
        ocp.code_export_directory = str(self.folder)
        ocp.solver_options.ext_fun_compile_flags = MODEL_FLAGS
        AcadosOcpSolver.generate(ocp, json_file=str(self.folder / "ocp.json"))

    def compile_programs(self) -> None:
        header = [
            f"#define PLANT_STATES {self.problem.nx}",
            f"#define INITIAL_INPUT {initialiser(self.problem.initial_input)}",
            f"#define INPUT_RANGE {initialiser(self.problem.input_range)}",
            f"#define OPEN_LOWER {initialiser(-open_limits(self.problem))}",
            f"#define OPEN_UPPER {initialiser(open_limits(self.problem))}",
        ]
        (self.folder / "problem.h").write_text("\n".join(header) + "\n")
        for name in ["controller", "replay", "respond"]:
            source = SOURCES / f"{name}.c"
            run(["cc", "-O2", "-c", *INCLUDES, f"-I{self.folder}", source, "-o", self.folder / f"{name}.o"])

    def link(self, qp: Qp, folder: Path) -> None:
        """Builds `replay` and `respond` afresh, since changing a living solver's QP changes its answers."""
        folder.mkdir(parents=True)
        solver = folder / "solver.o"
        source = self.render(qp, folder)
        # This code only sets the solver up, so optimising it would gain nothing.
        run(["cc", "-c", "-DACADOS_WITH_QPOASES", *INCLUDES, f"-I{self.folder}", source, "-o", solver])
        objects = [solver, self.folder / "controller.o", *sorted(self.folder.glob(f"{NAME}_*/*.o"))]
        for name in ["replay", "respond"]:
            run(["cc", self.folder / f"{name}.o", *objects, *LIBRARIES, "-o", folder / name])

    def render(self, qp: Qp, folder: Path) -> Path:
        """The part of `AcadosOcpSolver.generate` that depends on the QP solver."""
        ocp = formulate(self.problem, self.integrator)
        set_qp(ocp, qp)
        make_ocp_dims_consistent(ocp)
        ocp.solver_options.Tsim = self.problem.period
        description = str(folder / "ocp.json")
        ocp_formulation_json_dump(ocp, json_file=description)
        render_template("acados_solver.in.c", "solver.c", str(folder), description)
        return folder / "solver.c"


def run(command: list[str | Path]) -> None:
    subprocess.run(command, check=True)


def initialiser(values: np.ndarray) -> str:
    return "{" + ", ".join(map(repr, values.tolist())) + "}"


def processor_seconds() -> float:
    """Unlike the time on the clock, this does not grow when other work shares the machine."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system
