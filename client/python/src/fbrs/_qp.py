"""The QP solver, with the names and the argument order of qpsolvers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, array, flag, positive, whole
from ._controller import Method
from ._errors import InvalidError

# An array, or a sparse matrix of SciPy.
Matrix = Any


class _Sparse(NamedTuple):
    shape: tuple[int, int]
    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    values: Array


@dataclass(frozen=True, eq=False)
class QpSolution:
    """At an optimum, Px + q + G'z + A'y + z_box = 0."""

    x: Array
    """The optimum if it was `found`, and otherwise the best iterate."""
    found: bool
    status: str
    """One of "solved", "infeasible", "unbounded", "iteration_limit", "time_limit" and "stalled"."""
    objective: float
    z: Array
    y: Array
    z_box: Array
    """Negative at a lower bound, and positive at an upper one."""
    iterations: int
    residual: float


def _matrix(name: str, given: Matrix, columns: int | None) -> Array | _Sparse:
    """A flat array is one row."""
    matrix: Array | _Sparse
    if hasattr(given, "tocoo"):
        entries = given.reshape(1, -1).tocoo() if given.ndim == 1 else given.tocoo()
        places = [entries.row.astype(np.int64), entries.col.astype(np.int64)]
        matrix = _Sparse(entries.shape, places[0], places[1], array(name, entries.data))
    else:
        matrix = np.atleast_2d(array(name, given))
        if columns is not None and not matrix.size:
            matrix = np.empty((0, columns))
    shape = matrix.shape
    if len(shape) != 2 or shape[1] != (shape[0] if columns is None else columns):
        expected = "a square matrix" if columns is None else f"{columns} columns"
        raise InvalidError(f"{name} has shape {shape}, expected {expected}")
    if not np.isfinite(matrix.values if isinstance(matrix, _Sparse) else matrix).all():
        _, rows, cols, values = _sparse(matrix)
        i = np.flatnonzero(~np.isfinite(values))[0]
        raise InvalidError(f"{name}[{rows[i]}][{cols[i]}] is {values[i]}, but must be finite")
    return matrix


def _sparse(matrix: Array | _Sparse) -> _Sparse:
    if isinstance(matrix, _Sparse):
        return matrix
    rows, columns = np.nonzero(matrix)
    return _Sparse(
        (len(matrix), matrix.shape[1]), rows.astype(np.int64), columns.astype(np.int64), matrix[rows, columns]
    )


def _stacked(G: Array | _Sparse, A: Array | _Sparse) -> Array | _Sparse:
    if not isinstance(G, _Sparse) and not isinstance(A, _Sparse):
        return np.concatenate([G, A])
    upper = _sparse(G)
    lower = _sparse(A)
    return _Sparse(
        (upper.shape[0] + lower.shape[0], upper.shape[1]),
        np.concatenate([upper.rows, lower.rows + upper.shape[0]]),
        np.concatenate([upper.columns, lower.columns]),
        np.concatenate([upper.values, lower.values]),
    )


def _kept(matrix: Array | _Sparse) -> Array | _Sparse:
    """A copy, since the user may go on to write into their own."""
    return matrix._replace(values=matrix.values.copy()) if isinstance(matrix, _Sparse) else matrix.copy()


class QpSolver:
    """Minimises ½ x'Px + q'x subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub, again and again.

    P is symmetric, with both triangles, and positive semidefinite. Matrices may be SciPy's sparse ones. An
    infinite limit is absent. Each solve starts from the last. Use it from one thread at a time.
    """

    def __init__(
        self,
        P: Matrix,
        q: ArrayLike,
        G: Matrix | None = None,
        h: ArrayLike | None = None,
        A: Matrix | None = None,
        b: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        *,
        method: Method | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        for names, matrix, side in (("P and q", P, q), ("G and h", G, h), ("A and b", A, b)):
            if (matrix is None) != (side is None):
                raise InvalidError(f"{names} go together, but only one is given")
        hessian = _matrix("P", P, None)
        self._variables = hessian.shape[0]
        self._G = _kept(_matrix("G", [] if G is None else G, self._variables))
        self._A = _kept(_matrix("A", [] if A is None else A, self._variables))
        options = {
            "method": None if method is None else str(method),
            "tolerance": None if tolerance is None else positive("tolerance", tolerance),
            "max_iterations": None
            if max_iterations is None
            else whole("max_iterations", max_iterations, 0, 2**32 - 1),
            "time_limit": None if time_limit is None else positive("time_limit", time_limit),
        }
        rows = _stacked(self._G, self._A)
        self._native = _native.QpSolver(hessian, rows, self._G.shape[0], [q, h, b, lb, ub], options)

    def update(
        self,
        *,
        P: Matrix | None = None,
        q: ArrayLike | None = None,
        G: Matrix | None = None,
        h: ArrayLike | None = None,
        A: Matrix | None = None,
        b: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
    ) -> None:
        """Replaces any parts with others of the same shape. If one is refused, none is taken."""
        hessian = None if P is None else self._like("P", P, self._variables)
        new_G = self._G if G is None else _kept(self._like("G", G, self._G.shape[0]))
        new_A = self._A if A is None else _kept(self._like("A", A, self._A.shape[0]))
        rows = None if G is None and A is None else _stacked(new_G, new_A)
        self._native.update(hessian, rows, [q, h, b, lb, ub])
        self._G = new_G
        self._A = new_A

    def _like(self, name: str, given: Matrix, rows: int) -> Array | _Sparse:
        matrix = _matrix(name, given, self._variables)
        if matrix.shape[0] != rows:
            raise InvalidError(f"{name} has shape {matrix.shape}, expected {(rows, self._variables)}")
        return matrix

    def solve(self, *, initvals: ArrayLike | None = None, warm_start: bool = True) -> QpSolution:
        """Starts from `initvals`, or else from the last solution unless `warm_start` is off."""
        if initvals is not None or not flag("warm_start", warm_start):
            self._native.start_from(initvals)
        return QpSolution(**self._native.solve())


def solve_qp(
    P: Matrix,
    q: ArrayLike,
    G: Matrix | None = None,
    h: ArrayLike | None = None,
    A: Matrix | None = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    initvals: ArrayLike | None = None,
    method: Method | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
) -> Array | None:
    """The x that minimises ½ x'Px + q'x subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub, or None if none was found.

    `QpSolver` also says why, and gives the multipliers.
    """
    solver = QpSolver(
        P,
        q,
        G,
        h,
        A,
        b,
        lb,
        ub,
        method=method,
        tolerance=tolerance,
        max_iterations=max_iterations,
        time_limit=time_limit,
    )
    solution = solver.solve(initvals=initvals)
    return solution.x if solution.found else None
