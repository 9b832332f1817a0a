#include "controller.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

/* Iterating stops once no planned input changes by `change` of its range. */
typedef struct {
    int iterations;
    double change;
} Effort;

static const Effort REAL_TIME = {1, 0};
static const Effort FIRST_STEP = {100, 1e-3};
static const Effort CONVERGED = {1000, 1e-8};

static void fail(const char *what, int status) {
    fprintf(stderr, "acados: %s (status %d)\n", what, status);
    exit(EXIT_FAILURE);
}

FILE *take_stdout(void) {
    FILE *own = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    return own;
}

static bool read_numbers(FILE *file, double *numbers, int count) {
    for (int i = 0; i < count; i++)
        if (fscanf(file, "%lf", &numbers[i]) != 1) return false;
    return true;
}

bool read_sample(FILE *file, Sample *sample) {
    return read_numbers(file, sample->state, MPC_NX) && read_numbers(file, sample->targets, TARGETS);
}

static void get_plan(mpc_solver_capsule *solver, int stage, const char *field, double *value) {
    ocp_nlp_out_get(solver->nlp_config, solver->nlp_dims, solver->nlp_out, stage, field, value);
}

static void set_plan(mpc_solver_capsule *solver, int stage, const char *field, double *value) {
    ocp_nlp_out_set(solver->nlp_config, solver->nlp_dims, solver->nlp_out, stage, field, value);
}

static void set_first_limit(mpc_solver_capsule *solver, const char *field, double *value) {
    ocp_nlp_constraints_model_set(solver->nlp_config, solver->nlp_dims, solver->nlp_in, 0, field, value);
}

static void set_yref(mpc_solver_capsule *solver, int stage, double *value) {
    ocp_nlp_cost_model_set(solver->nlp_config, solver->nlp_dims, solver->nlp_in, stage, "yref", value);
}

Controller controller_create(bool converge) {
    mpc_solver_capsule *solver = mpc_acados_create_capsule();
    int status = mpc_acados_create(solver);
    if (status != ACADOS_SUCCESS) fail("cannot create the solver", status);

    /* Without this, the real-time iteration ignores the QP solver's warm start. */
    bool warm_start = true;
    ocp_nlp_solver_opts_set(solver->nlp_config, solver->nlp_opts, "warm_start_first_qp", &warm_start);

    /* acados applies nonlinear limits at stage 0 too, where the state is given and may be just outside. */
#if MPC_NH > 0
    double lower[] = OPEN_LOWER;
    double upper[] = OPEN_UPPER;
    set_first_limit(solver, "lh", lower);
    set_first_limit(solver, "uh", upper);
#endif

    /* The first plan stays at the initial state, which the generated code has set, with the initial input. */
    double input[] = INITIAL_INPUT;
    for (int stage = 0; stage < MPC_N; stage++) set_plan(solver, stage, "u", input);
    return (Controller){.solver = solver, .converge = converge};
}

void controller_free(Controller *controller) {
    mpc_acados_free(controller->solver);
    mpc_acados_free_capsule(controller->solver);
}

static void set_sample(mpc_solver_capsule *solver, Sample *sample) {
    set_first_limit(solver, "lbx", sample->state);
    set_first_limit(solver, "ubx", sample->state);
    if (MPC_NP > 0) {
        for (int stage = 0; stage <= MPC_N; stage++) mpc_acados_update_params(solver, stage, sample->targets, MPC_NP);
        return;
    }
    for (int stage = 0; stage < MPC_N; stage++) set_yref(solver, stage, sample->targets);
    if (MPC_NYN > 0) set_yref(solver, MPC_N, sample->targets + MPC_NY);
}

/* Moves a field of stages `first` to `last` one stage earlier. The last keeps its value. */
static void shift_field(mpc_solver_capsule *solver, const char *field, int first, int last) {
    /* The longest field is the multipliers of both sides of every limit. */
    double value[2 * (MPC_NX + MPC_NU + MPC_NH)];
    for (int stage = first; stage < last; stage++) {
        get_plan(solver, stage + 1, field, value);
        set_plan(solver, stage, field, value);
    }
}

static void shift_plan(mpc_solver_capsule *solver) {
    shift_field(solver, "x", 0, MPC_N);
    shift_field(solver, "u", 0, MPC_N - 1);
    /* An exact Hessian uses the multipliers. Stage 0 has other limits than the rest. */
    shift_field(solver, "pi", 0, MPC_N - 1);
    shift_field(solver, "lam", 1, MPC_N - 1);
}

/* One preparation and one feedback phase. Returns their time. */
static double iterate(mpc_solver_capsule *solver) {
    int status = mpc_acados_solve(solver);
    if (status != ACADOS_SUCCESS) fail("an iteration failed", status);
    double seconds;
    ocp_nlp_get(solver->nlp_config, solver->nlp_solver, "time_tot", &seconds);
    return seconds;
}

/* Brings `inputs` up to date with the plan, and returns the largest change as a share of the input's range. */
static double update_inputs(mpc_solver_capsule *solver, double inputs[MPC_N][MPC_NU]) {
    const double range[] = INPUT_RANGE;
    double largest = 0;
    for (int stage = 0; stage < MPC_N; stage++) {
        double planned[MPC_NU];
        get_plan(solver, stage, "u", planned);
        for (int i = 0; i < MPC_NU; i++) {
            if (!isfinite(planned[i])) fail("the plan is not finite", ACADOS_SUCCESS);
            largest = fmax(largest, fabs(planned[i] - inputs[stage][i]) / range[i]);
            inputs[stage][i] = planned[i];
        }
    }
    return largest;
}

Answer controller_step(Controller *controller, Sample *sample) {
    mpc_solver_capsule *solver = controller->solver;
    Effort effort = controller->started ? REAL_TIME : FIRST_STEP;
    if (controller->converge) effort = CONVERGED;
    if (controller->started) shift_plan(solver);
    controller->started = true;
    set_sample(solver, sample);

    Answer answer = {0};
    double inputs[MPC_N][MPC_NU] = {0};
    double change = INFINITY;
    update_inputs(solver, inputs);
    for (int i = 0; i < effort.iterations && change >= effort.change; i++) {
        answer.seconds += iterate(solver);
        change = update_inputs(solver, inputs);
    }
    if (controller->converge && change >= effort.change)
        fprintf(stderr, "acados: a step stopped short of convergence, its inputs changing by %.1e\n", change);
    get_plan(solver, 0, "u", answer.input);
    return answer;
}
