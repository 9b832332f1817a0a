/* Plays samples from standard input to a controller, and prints each input and the call's microseconds.
 * A sample is the measurement, the reference and the disturbance, as numbers between white space.
 * Usage: play SERVER CONTROLLER [PAUSE_MICROSECONDS] */
#define _POSIX_C_SOURCE 200809L
#include <fbrs.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MOST = 200 };

static double microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return 1e6 * now.tv_sec + 1e-3 * now.tv_nsec;
}

static int fail(void) {
    fprintf(stderr, "%s\n", fbrs_last_error());
    return 1;
}

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    fbrs_options options = FBRS_OPTIONS_INIT;
    options.servers = argv[1];
    options.controller_name = argv[2];
    const struct timespec pause = {0, argc > 3 ? 1000 * atol(argv[3]) : 0};
    fbrs_loop *loop;
    if (fbrs_open(&options, &loop) != FBRS_OK) return fail();

    static double values[4][MOST];
    size_t counts[4];
    for (int kind = FBRS_MEASUREMENTS; kind <= FBRS_INPUTS; kind++)
        if (fbrs_signal_count(loop, kind, &counts[kind]) != FBRS_OK) return fail();
    fbrs_sample sample = FBRS_SAMPLE_INIT;
    sample.measurement = (fbrs_values){values[0], counts[0]};
    sample.reference = (fbrs_values){values[1], counts[1]};
    sample.disturbance = (fbrs_values){values[2], counts[2]};

    for (;;) {
        for (int kind = FBRS_MEASUREMENTS; kind < FBRS_INPUTS; kind++)
            for (size_t i = 0; i < counts[kind]; i++)
                if (scanf("%lf", &values[kind][i]) != 1) {
                    fbrs_close(&loop);
                    return 0;
                }
        nanosleep(&pause, NULL);
        const double started = microseconds();
        if (fbrs_step(loop, &sample, 10, values[3], counts[3], NULL) != FBRS_OK) return fail();
        const double took = microseconds() - started;
        for (size_t i = 0; i < counts[3]; i++) printf("%.17g ", values[3][i]);
        printf("%.1f\n", took);
    }
}
