/* Plays the samples of a recorded closed loop, and prints each step's time, state and input as JSON. */
#include <limits.h>
#include <malloc.h>
#include <stdlib.h>

#include "controller.h"

static Sample *read_samples(const char *path, int steps) {
    FILE *file = fopen(path, "r");
    if (file == NULL) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    Sample *samples = calloc(steps, sizeof(Sample));
    for (int step = 0; step < steps; step++) {
        if (!read_sample(file, &samples[step])) {
            fprintf(stderr, "%s: cannot read step %d\n", path, step);
            exit(EXIT_FAILURE);
        }
    }
    fclose(file);
    return samples;
}

/* Each pass has a new solver, so that it gives the very inputs of the recorded loop. */
static void play(Sample *samples, Answer *answers, int steps) {
    Controller controller = controller_create(false);
    for (int step = 0; step < steps; step++) answers[step] = controller_step(&controller, &samples[step]);
    controller_free(&controller);
}

static const char *comma(int index) { return index > 0 ? ", " : ""; }

static void print_row(FILE *out, int step, const double *values, int count) {
    fprintf(out, "%s[", comma(step));
    for (int i = 0; i < count; i++) fprintf(out, "%s%.17g", comma(i), values[i]);
    fputs("]", out);
}

static void print_run(FILE *out, const Sample *samples, const Answer *answers, int steps) {
    fputs("{\"step_us\": [", out);
    for (int step = 0; step < steps; step++) fprintf(out, "%s%.3f", comma(step), 1e6 * answers[step].seconds);
    fputs("], \"states\": [", out);
    for (int step = 0; step < steps; step++) print_row(out, step, samples[step].state, PLANT_STATES);
    fputs("], \"inputs\": [", out);
    for (int step = 0; step < steps; step++) print_row(out, step, answers[step].input, MPC_NU);
    fputs("]}\n", out);
}

int main(int argc, char **argv) {
    int steps = argc == 3 ? atoi(argv[2]) : 0;
    if (steps < 1) {
        fputs("usage: replay SAMPLES STEPS\n", stderr);
        return EXIT_FAILURE;
    }
    /* The second solver takes over the memory of the first, so that it is not charged for page faults. */
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, INT_MAX);

    FILE *out = take_stdout();
    Sample *samples = read_samples(argv[1], steps);
    Answer *answers = calloc(steps, sizeof(Answer));
    /* The first pass only loads the caches. */
    play(samples, answers, steps);
    play(samples, answers, steps);
    print_run(out, samples, answers, steps);
    free(answers);
    free(samples);
    return 0;
}
