/* Drives a damped slide to 4 m with examples/controllers/slide.toml.
 * Usage: slide SERVER CONTROLLER_FILE [TIMEOUT_SECONDS]
 * Each step waits for its reply for one period, or for the timeout if one is given. */
#include <fbrs.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    if (argc != 3 && argc != 4) {
        fprintf(stderr, "usage: %s SERVER CONTROLLER_FILE [TIMEOUT_SECONDS]\n", argv[0]);
        return 2;
    }
    fbrs_options options = FBRS_OPTIONS_INIT;
    options.servers = argv[1];
    options.controller_file = argv[2];
    fbrs_loop *loop;
    double period;
    if (fbrs_open(&options, &loop) != FBRS_OK || fbrs_period(loop, &period) != FBRS_OK) {
        fprintf(stderr, "%s\n", fbrs_last_error());
        return 1;
    }
    const double timeout = argc == 4 ? atof(argv[3]) : period;

    double state[2] = {0, 0}, reference[1] = {4}, force[1] = {0};
    fbrs_sample sample = FBRS_SAMPLE_INIT;
    sample.measurement = (fbrs_values){state, 2};
    sample.reference = (fbrs_values){reference, 1};
    for (int k = 0; k < 100; k++) {
        fbrs_result result = FBRS_RESULT_INIT;
        if (fbrs_step(loop, &sample, timeout, force, 1, &result) != FBRS_OK) fprintf(stderr, "%s\n", fbrs_last_error());
        if (result.late) fprintf(stderr, "step %d was late, so its input is from the last plan\n", k);

        /* A rig would drive its actuator here, wait for the next period and measure again. */
        for (int i = 0; i < 100; i++) {
            state[0] += period / 100 * state[1];
            state[1] += period / 100 * (2 * force[0] - 0.4 * state[1]);
        }
    }
    printf("position %.3f\n", state[0]);
    fbrs_close(&loop);
    return 0;
}
