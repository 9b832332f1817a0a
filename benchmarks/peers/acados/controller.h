/* A generated acados solver as a controller: a sample goes in, and an input comes out. */
#pragma once
#include <stdbool.h>
#include <stdio.h>

#include "acados_solver_mpc.h"
#include "problem.h"

/* The targets are yref and the terminal yref of a least-squares cost, or the parameters of an external one. */
enum { TARGETS = MPC_NY + MPC_NYN + MPC_NP };

typedef struct {
    double state[MPC_NX];
    double targets[TARGETS];
} Sample;

typedef struct {
    double input[MPC_NU];
    /* By acados' own timer, summed over the step's iterations. */
    double seconds;
} Answer;

typedef struct {
    mpc_solver_capsule *solver;
    /* Whether every step is solved to convergence, to give the loop that the others are judged by. */
    bool converge;
    bool started;
} Controller;

/* Keeps stdout for the caller, and sends what acados prints to stderr. */
FILE *take_stdout(void);
bool read_sample(FILE *file, Sample *sample);

Controller controller_create(bool converge);
/* Ends the program if acados fails. */
Answer controller_step(Controller *controller, Sample *sample);
void controller_free(Controller *controller);
