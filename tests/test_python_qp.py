"""The QP solver from Python, judged by Clarabel through qpsolvers and by the optimum's conditions."""

import numpy as np
import pytest
import qpsolvers
from scipy import sparse

import fbrs

NAN = float("nan")
SMALL = {
    "P": np.eye(2),
    "q": [-3, -3],
    "G": [[1, 1]],
    "h": [2],
    "A": [[1, -1]],
    "b": [0],
    "lb": [0, 0],
    "ub": [9, 9],
}


def random_qp(rng):
    n = rng.integers(2, 12)
    root = rng.normal(size=(n, n))
    inside = rng.uniform(-1, 1, n)
    G = rng.normal(size=(2 * n, n)) * (rng.random((2 * n, n)) < 0.6)
    A = rng.normal(size=(n // 2, n))
    h = G @ inside + rng.uniform(0.1, 1, 2 * n)
    return [
        root @ root.T + 0.1 * np.eye(n),
        rng.normal(0, 5, n),
        G,
        h,
        A,
        A @ inside,
        -np.ones(n),
        np.ones(n),
    ]


def clarabel(P, q, G, h, A, b, lb, ub):
    P, G, A = (None if matrix is None else sparse.csc_matrix(matrix) for matrix in (P, G, A))
    tight = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11}
    return qpsolvers.solve_qp(P, q, G, h, A, b, lb, ub, solver="clarabel", **tight)


@pytest.mark.parametrize("seed", range(30))
def test_any_layout_gives_clarabels_answer(seed):
    rng = np.random.default_rng(seed)
    data = random_qp(rng)
    for first in (2, 4, 6):
        if rng.random() < 0.3:
            data[first : first + 2] = None, None
    layouts = [np.asfortranarray, np.ndarray.tolist, sparse.csc_matrix, sparse.csr_array, sparse.lil_matrix]
    layouts.append(lambda matrix: np.repeat(matrix, 2, axis=0)[::2])
    given = [rng.choice(layouts)(part) if np.ndim(part) == 2 else part for part in data]
    assert fbrs.solve_qp(*given) == pytest.approx(clarabel(*data), abs=1e-5)


def test_updates_are_followed_and_the_multipliers_balance():
    rng = np.random.default_rng(1)
    data = dict(zip(SMALL, random_qp(rng), strict=True))
    solver = fbrs.QpSolver(**data)
    for name in [*SMALL, "G", "q"]:
        data[name] = data[name] * 1.02
        solver.update(**{name: sparse.coo_array(data[name]) if name == "G" else data[name]})
        found = solver.solve()
        assert found.x == pytest.approx(clarabel(**data), abs=1e-5)
        gradient = (
            data["P"] @ found.x + data["q"] + data["G"].T @ found.z + data["A"].T @ found.y + found.z_box
        )
        assert abs(gradient).max() < 1e-6 and found.z.min() >= 0
        assert found.objective == pytest.approx(found.x @ data["P"] @ found.x / 2 + data["q"] @ found.x)
    assert solver.solve().iterations < solver.solve(warm_start=False).iterations


def test_how_a_solve_ended_is_a_status():
    assert fbrs.solve_qp(2, -4) == pytest.approx([2])
    assert fbrs.solve_qp(**SMALL, initvals=[1, 1]) == pytest.approx([1, 1])
    assert fbrs.solve_qp(np.eye(2), [-3, -3], [1, 1], 2, np.zeros((0, 2)), []) == pytest.approx([1, 1])
    assert fbrs.solve_qp(**SMALL | {"h": [np.inf]}) == pytest.approx([3, 3])
    assert fbrs.solve_qp(**SMALL | {"h": [-1]}) is None
    assert fbrs.QpSolver(**SMALL | {"h": [-1]}).solve().status == "infeasible"
    assert fbrs.QpSolver(0, 1).solve().status == "unbounded"
    assert fbrs.QpSolver(**SMALL, method="plain", max_iterations=1).solve().status == "iteration_limit"


MISTAKES = [
    *(("P", value) for value in ([[1, 1], [0, 1]], -np.eye(2), np.ones((2, 3)), [[NAN, 0], [0, 1]], "I",
        1j * np.eye(2))),
    *(("q", value) for value in ([1], [1, NAN], [np.inf, 0], np.eye(2), ["a", "b"])),
    *(("G", value) for value in ([[1, 2, 3]], sparse.csr_matrix([[1, np.inf]]), np.ones((1, 2, 1)))),
    *(("h", value) for value in ([1, 2], [NAN], [-np.inf])),
    *(("A", value) for value in ([[1]], [[NAN, 1]])),
    *(("b", value) for value in ([], [NAN], [np.inf])),
    *(("lb", value) for value in ([0], [NAN, 0], [10, 0])),
    ("ub", [1, NAN]),
]  # fmt: skip


@pytest.mark.parametrize(("argument", "value"), MISTAKES)
def test_a_mistake_names_its_argument_and_changes_nothing(argument, value):
    with pytest.raises(fbrs.InvalidError, match=rf"^{argument}\b"):
        fbrs.solve_qp(**SMALL | {argument: value})
    solver = fbrs.QpSolver(**SMALL)
    with pytest.raises(fbrs.InvalidError, match=rf"^{argument}\b"):
        solver.update(**{"q": [5, 5], "G": [[4, 4]]} | {argument: value})
    solver.update(A=SMALL["A"])
    assert solver.solve().x == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("argument", "value"),
    [("h", None), ("A", None), ("initvals", [1]), ("initvals", [NAN, 1]), ("tolerance", 5),
        ("method", "best"), ("time_limit", -1)],
)  # fmt: skip
def test_a_bad_option_is_named(argument, value):
    with pytest.raises(fbrs.InvalidError, match=rf"\b{argument}\b"):
        fbrs.solve_qp(**SMALL | {argument: value})


def test_a_large_array_of_mostly_zeros_is_solved_as_the_sparse_matrix_that_it_is():
    n = 300
    P = sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], (n, n))
    G = sparse.diags([1.0, -1.0], [0, 1], (n - 1, n))
    q = np.random.default_rng(0).normal(size=n)
    h = np.full(n - 1, 0.1)
    solver = fbrs.QpSolver(P.toarray(), q, G.toarray(), h)
    found = solver.solve().x
    # The dense factorisation would round otherwise.
    assert np.array_equal(found, fbrs.solve_qp(P, q, G, h))
    assert found == pytest.approx(clarabel(P, q, G, h, None, None, None, None), abs=1e-5)

    full = P.toarray() + 0.01
    solver.update(P=full)
    assert solver.solve().x == pytest.approx(clarabel(full, q, G, h, None, None, None, None), abs=1e-5)
