/* DAQP with one workspace for a whole sequence. The arrays stay the caller's. */
#include "api.h"
#include "auxiliary.h"
#include "utils.h"
#include <stdlib.h>

typedef struct {
    DAQPProblem problem;
    DAQPSettings settings;
    DAQPWorkspace work;
} Peer;

Peer *peer_daqp_new(int n, int m, int bounds, double *h, double *f, double *a, double *upper, double *lower,
                    int *sense, double tolerance, int eliminate) {
    Peer *peer = calloc(1, sizeof *peer);
    peer->problem = (DAQPProblem){n, m, bounds, h, f, a, upper, lower, sense, NULL, 0, 0};
    daqp_default_settings(&peer->settings);
    peer->settings.primal_tol = tolerance;
    peer->settings.eq_reduction = eliminate ? DAQP_EQ_REDUCTION_ON : DAQP_EQ_REDUCTION_OFF;
    peer->work.settings = &peer->settings;
    if (setup_daqp(&peer->problem, &peer->work, NULL) < 0) {
        free(peer);
        return NULL;
    }
    return peer;
}

/* With `restart`, the working set becomes the one that `sense` marks. Otherwise it is kept, with its factor. */
void peer_daqp_solve(Peer *peer, int matrices, int restart, int shortcut, double *x, double *multipliers) {
    int mask = DAQP_UPDATE_v | DAQP_UPDATE_d | (matrices ? DAQP_UPDATE_Rinv | DAQP_UPDATE_M : 0);
    mask |= (restart ? DAQP_UPDATE_sense : 0) | (shortcut ? DAQP_UPDATE_unconstrained : 0);
    DAQPResult result = {.x = x, .lam = multipliers};
    if (daqp_update_ldp(mask, &peer->work, &peer->problem) >= 0) daqp_solve(&result, &peer->work);
}

/* With a singular H, DAQP takes proximal steps from its last solution unless it is given another start. */
void peer_daqp_start_from(Peer *peer, double *x) { daqp_set_primal_start(&peer->work, x); }

void peer_daqp_free(Peer *peer) {
    peer->work.settings = NULL;
    free_daqp_workspace(&peer->work);
    free_daqp_ldp(&peer->work);
    free(peer);
}
