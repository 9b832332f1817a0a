/* HPIPM's OCP QP solver, with or without partial condensing. The structs mirror those of src/qp/peers/hpipm.rs. */
#include <blasfeo_d_aux.h>
#include <hpipm_d_ocp_qp_ipm.h>
#include <hpipm_d_part_cond.h>
#include <stdlib.h>

enum { MAX_ITERATIONS = 100, MAX_ALLOCATIONS = 16 };
/* The ratio of its own default tolerances: 1e-6 for stationarity, and 1e-8 for the rest. */
static const double STATIONARITY_SLACK = 100;

typedef struct {
    int mode, block, square_root, warm_start, multipliers;
    double barrier, tolerance;
} Options;

typedef struct {
    int nu, nx, nbu, nbx, ng, nsbu, nsbx, nsg;
    int *bounded, *slack_of;
} Shape;

/* Matrices are by columns, for the inputs and then the states. Limits are for the bounds and then the rows. */
typedef struct {
    double *dynamics, *hessian, *rows, *quadratic_price, *has_lower, *has_upper, *has_floor;
    double *offset, *gradient, *lower, *upper, *linear_price;
} Data;

typedef struct {
    struct d_ocp_qp_dim dim;
    struct d_ocp_qp qp;
    struct d_ocp_qp_sol solution;
} Program;

typedef struct {
    Program full, condensed;
    /* The one of the two that the interior point method works on. */
    Program *solved;
    struct d_part_cond_qp_arg condensing;
    struct d_part_cond_qp_ws condensing_work;
    struct d_ocp_qp_ipm_arg settings;
    struct d_ocp_qp_ipm_ws work;
    int warm_start, allocations;
    void *memory[MAX_ALLOCATIONS];
} Peer;

static void *allocate(Peer *peer, size_t bytes) { return peer->memory[peer->allocations++] = calloc(1, bytes + 1); }

static void create_dimensions(Peer *peer, Program *program, int horizon) {
    d_ocp_qp_dim_create(horizon, &program->dim, allocate(peer, d_ocp_qp_dim_memsize(horizon)));
}

static void create_program(Peer *peer, Program *program) {
    struct d_ocp_qp_dim *dim = &program->dim;
    d_ocp_qp_create(dim, &program->qp, allocate(peer, d_ocp_qp_memsize(dim)));
    d_ocp_qp_sol_create(dim, &program->solution, allocate(peer, d_ocp_qp_sol_memsize(dim)));
    peer->solved = program;
}

static void create_full(Peer *peer, int horizon, const Shape *shapes) {
    struct d_ocp_qp_dim *dim = &peer->full.dim;
    create_dimensions(peer, &peer->full, horizon);
    for (int k = 0; k <= horizon; k++) {
        d_ocp_qp_dim_set_nu(k, shapes[k].nu, dim);
        d_ocp_qp_dim_set_nx(k, shapes[k].nx, dim);
        d_ocp_qp_dim_set_nbu(k, shapes[k].nbu, dim);
        d_ocp_qp_dim_set_nbx(k, shapes[k].nbx, dim);
        d_ocp_qp_dim_set_ng(k, shapes[k].ng, dim);
        d_ocp_qp_dim_set_nsbu(k, shapes[k].nsbu, dim);
        d_ocp_qp_dim_set_nsbx(k, shapes[k].nsbx, dim);
        d_ocp_qp_dim_set_nsg(k, shapes[k].nsg, dim);
    }
    create_program(peer, &peer->full);
    for (int k = 0; k <= horizon; k++) {
        d_ocp_qp_set_idxb(k, shapes[k].bounded, &peer->full.qp);
        d_ocp_qp_set_idxs_rev(k, shapes[k].slack_of, &peer->full.qp);
    }
}

static void create_condensed(Peer *peer, const Options *options) {
    struct d_ocp_qp_dim *full = &peer->full.dim;
    struct d_ocp_qp_dim *condensed = &peer->condensed.dim;
    struct d_part_cond_qp_arg *arg = &peer->condensing;
    int blocks = 1 + (full->N - 1) / options->block;
    int *sizes = allocate(peer, (blocks + 1) * sizeof *sizes);
    d_part_cond_qp_compute_block_size(full->N, blocks, sizes);
    create_dimensions(peer, &peer->condensed, blocks);
    d_part_cond_qp_compute_dim(full, sizes, condensed);
    create_program(peer, &peer->condensed);

    d_part_cond_qp_arg_create(blocks, arg, allocate(peer, d_part_cond_qp_arg_memsize(blocks)));
    d_part_cond_qp_arg_set_default(arg);
    d_part_cond_qp_arg_set_ric_alg(options->square_root, arg);
    d_part_cond_qp_arg_set_comp_dual_sol_eq(options->multipliers, arg);
    d_part_cond_qp_arg_set_comp_dual_sol_ineq(options->multipliers, arg);
    void *memory = allocate(peer, d_part_cond_qp_ws_memsize(full, sizes, condensed, arg));
    d_part_cond_qp_ws_create(full, sizes, condensed, arg, &peer->condensing_work, memory);
}

static void create_solver(Peer *peer, const Options *options) {
    struct d_ocp_qp_dim *dim = &peer->solved->dim;
    struct d_ocp_qp_ipm_arg *settings = &peer->settings;
    d_ocp_qp_ipm_arg_create(dim, settings, allocate(peer, d_ocp_qp_ipm_arg_memsize(dim)));
    d_ocp_qp_ipm_arg_set_default(options->mode, settings);
    settings->iter_max = settings->stat_max = MAX_ITERATIONS;
    settings->mu0 = options->barrier;
    settings->square_root_alg = options->square_root;
    settings->comp_dual_sol_eq |= options->multipliers;
    settings->res_g_max = STATIONARITY_SLACK * options->tolerance;
    settings->res_b_max = settings->res_d_max = settings->res_m_max = options->tolerance;
    d_ocp_qp_ipm_ws_create(dim, settings, &peer->work, allocate(peer, d_ocp_qp_ipm_ws_memsize(dim, settings)));
    peer->warm_start = options->warm_start;
}

Peer *peer_hpipm_new(int horizon, const Shape *shapes, const Options *options) {
    Peer *peer = calloc(1, sizeof *peer);
    create_full(peer, horizon, shapes);
    if (options->block > 1) create_condensed(peer, options);
    create_solver(peer, options);
    return peer;
}

static void set_matrices(struct d_ocp_qp *qp, int k, const Data *data) {
    const struct d_ocp_qp_dim *dim = qp->dim;
    int width = dim->nu[k] + dim->nx[k];
    if (k < dim->N) blasfeo_pack_tran_dmat(dim->nx[k + 1], width, data->dynamics, dim->nx[k + 1], qp->BAbt + k, 0, 0);
    blasfeo_pack_dmat(width, width, data->hessian, width, qp->RSQrq + k, 0, 0);
    blasfeo_pack_tran_dmat(dim->ng[k], width, data->rows, dim->ng[k], qp->DCt + k, 0, 0);
    d_ocp_qp_set_Zl(k, data->quadratic_price, qp);
    d_ocp_qp_set_Zu(k, data->quadratic_price, qp);
    d_ocp_qp_set_lb_mask(k, data->has_lower, qp);
    d_ocp_qp_set_ub_mask(k, data->has_upper, qp);
    d_ocp_qp_set_lg_mask(k, data->has_lower + dim->nb[k], qp);
    d_ocp_qp_set_ug_mask(k, data->has_upper + dim->nb[k], qp);
    d_ocp_qp_set_lls_mask(k, data->has_floor, qp);
    d_ocp_qp_set_lus_mask(k, data->has_floor, qp);
}

static void set_vectors(struct d_ocp_qp *qp, int k, const Data *data) {
    const struct d_ocp_qp_dim *dim = qp->dim;
    if (k < dim->N) d_ocp_qp_set_b(k, data->offset, qp);
    d_ocp_qp_set_r(k, data->gradient, qp);
    d_ocp_qp_set_q(k, data->gradient + dim->nu[k], qp);
    d_ocp_qp_set_lb(k, data->lower, qp);
    d_ocp_qp_set_ub(k, data->upper, qp);
    if (dim->ng[k] > 0) {
        d_ocp_qp_set_lg(k, data->lower + dim->nb[k], qp);
        d_ocp_qp_set_ug(k, data->upper + dim->nb[k], qp);
    }
    if (dim->ns[k] > 0) {
        d_ocp_qp_set_zl(k, data->linear_price, qp);
        d_ocp_qp_set_zu(k, data->linear_price, qp);
    }
}

/* Without `matrices`, only the vectors are copied and condensed. */
void peer_hpipm_solve(Peer *peer, const Data *stages, int matrices, int cold) {
    Program *full = &peer->full;
    Program *solved = peer->solved;
    for (int k = 0; k <= full->dim.N; k++) {
        if (matrices) set_matrices(&full->qp, k, stages + k);
        set_vectors(&full->qp, k, stages + k);
    }
    if (solved != full) {
        if (matrices) d_part_cond_qp_cond(&full->qp, &solved->qp, &peer->condensing, &peer->condensing_work);
        else d_part_cond_qp_cond_rhs(&full->qp, &solved->qp, &peer->condensing, &peer->condensing_work);
    }
    /* A failed solve may leave NaN behind. */
    peer->settings.warm_start = cold || peer->work.status != SUCCESS ? 0 : peer->warm_start;
    d_ocp_qp_ipm_solve(&solved->qp, &solved->solution, &peer->settings, &peer->work);
    if (solved != full) {
        d_part_cond_qp_expand_sol(&full->qp, &solved->qp, &solved->solution, &full->solution, &peer->condensing,
                                  &peer->condensing_work);
    }
}

/* Writes a stage's variables, the multipliers of its dynamics, and those of its upper limits less its lower. */
void peer_hpipm_read(Peer *peer, int k, double *variables, double *costates, double *multipliers) {
    const struct d_ocp_qp_dim *dim = &peer->full.dim;
    struct d_ocp_qp_sol *solution = &peer->full.solution;
    blasfeo_unpack_dvec(dim->nu[k] + dim->nx[k], solution->ux + k, 0, variables, 1);
    if (k < dim->N) d_ocp_qp_sol_get_pi(k, solution, costates);
    int limits = dim->nb[k] + dim->ng[k];
    const double *lam = solution->lam[k].pa;
    const double *mask = peer->full.qp.d_mask[k].pa;
    for (int i = 0; i < limits; i++) multipliers[i] = mask[limits + i] * lam[limits + i] - mask[i] * lam[i];
}

void peer_hpipm_free(Peer *peer) {
    for (int i = 0; i < peer->allocations; i++) free(peer->memory[i]);
    free(peer);
}
