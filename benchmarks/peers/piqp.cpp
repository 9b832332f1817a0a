// PIQP's dense and sparse solvers behind one C interface. Only `peer_piqp_solve` is timed.
#include <piqp/piqp.hpp>

namespace {
using Sparse = piqp::SparseMat<double, int>;
using Dense = piqp::Mat<double>;
using Vector = piqp::Vec<double>;

struct Columns {
    int rows;
    const int *starts, *indices;
    const double *values;
};

struct Peer {
    bool dense, ready = false;
    piqp::DenseSolver<double> dense_solver;
    piqp::SparseSolver<double> sparse_solver;
    Sparse sparse[3];  // H, the equalities and the other rows
    Dense full[3];
    Vector vectors[6];  // f, the equalities' values, the rows' limits and the bounds
};

template <class Solver, class Matrix>
void solve(Peer &peer, Solver &solver, const Matrix *m, bool matrices) {
    const Vector *v = peer.vectors;
    if (!peer.ready) solver.setup(m[0], v[0], m[1], v[1], m[2], v[2], v[3], v[4], v[5]);
    else if (matrices) solver.update(m[0], v[0], m[1], v[1], m[2], v[2], v[3], v[4], v[5]);
    else solver.update(piqp::nullopt, v[0], piqp::nullopt, v[1], piqp::nullopt, v[2], v[3], v[4], v[5]);
    peer.ready = true;
    solver.solve();
}
}  // namespace

extern "C" {
// `system` is 0 for dense, 1 for the full sparse system, 2 with the inequalities condensed, and 3 with all rows.
Peer *peer_piqp_new(int system, double tolerance) {
    Peer *peer = new Peer;
    peer->dense = system == 0;
    auto &settings = peer->dense ? peer->dense_solver.settings() : peer->sparse_solver.settings();
    settings.eps_abs = settings.eps_duality_gap_abs = tolerance;
    settings.eps_rel = settings.eps_duality_gap_rel = tolerance * 1e-3;
    settings.preconditioner_reuse_on_update = true;
    if (system == 2) settings.kkt_solver = piqp::KKTSolver::sparse_ldlt_ineq_cond;
    if (system == 3) settings.kkt_solver = piqp::KKTSolver::sparse_ldlt_cond;
    return peer;
}

// `matrices` is null if they have not changed.
void peer_piqp_load(Peer *peer, int n, const Columns *matrices, const double *const *vectors) {
    for (int i = 0; matrices && i < 3; i++) {
        const Columns &m = matrices[i];
        peer->sparse[i] = Eigen::Map<const Sparse>(m.rows, n, m.starts[n], m.starts, m.indices, m.values);
        if (peer->dense) peer->full[i] = peer->sparse[i];
    }
    const Eigen::Index sizes[] = {n, peer->sparse[1].rows(), peer->sparse[2].rows(), peer->sparse[2].rows(), n, n};
    for (int i = 0; i < 6; i++) peer->vectors[i] = Eigen::Map<const Vector>(vectors[i], sizes[i]);
}

void peer_piqp_solve(Peer *peer, int matrices) {
    if (peer->dense) solve(*peer, peer->dense_solver, peer->full, matrices);
    else solve(*peer, peer->sparse_solver, peer->sparse, matrices);
}

// Writes z, then the multipliers of the equalities, the other rows and the bounds.
void peer_piqp_read(Peer *peer, double *out) {
    const auto &result = peer->dense ? peer->dense_solver.result() : peer->sparse_solver.result();
    for (const Vector &part : {result.x, result.y, Vector(result.z_u - result.z_l), Vector(result.z_bu - result.z_bl)})
        out = std::copy_n(part.data(), part.size(), out);
}

void peer_piqp_free(Peer *peer) { delete peer; }
}
