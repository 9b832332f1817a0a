/* ECOS on a problem with `linear` plain rows and then one second-order cone. */
#include "ecos.h"
#include <string.h>

pwork *peer_ecos_new(idxint n, idxint m, idxint linear, idxint *cone, double *values, idxint *starts, idxint *rows,
                     double *c, double *h, double tolerance) {
    pwork *work = ECOS_setup(n, m, 0, linear, 1, cone, 0, values, starts, rows, NULL, NULL, NULL, c, h, NULL);
    if (work) {
        work->stgs->verbose = 0;
        work->stgs->feastol = work->stgs->abstol = work->stgs->reltol = tolerance;
    }
    return work;
}

void peer_ecos_solve(pwork *work, double *x, double *multipliers) {
    ECOS_solve(work);
    memcpy(x, work->x, work->n * sizeof *x);
    memcpy(multipliers, work->z, work->m * sizeof *multipliers);
}

void peer_ecos_free(pwork *work) { ECOS_cleanup(work, 0); }
