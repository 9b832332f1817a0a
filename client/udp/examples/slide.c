/* Moves a simulated slide to position 4, over UDP. Usage: slide ADDRESS [TIMEOUT_SECONDS] */
#include "fbrs_udp.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    static fbrs_udp_loop loop;
    double state[2] = {0, 0}, reference = 4, force = 0;
    double timeout = argc > 2 ? atof(argv[2]) : 0;
    fbrs_udp_sample sample = {.measurement = {state, 2}, .reference = {&reference, 1}};

    int status = fbrs_udp_open(&loop, argc > 1 ? argv[1] : "127.0.0.1:50051", 5);
    for (int k = 0; k < 100 && status >= 0; k++) {
        fbrs_udp_result result;
        status = fbrs_udp_step(&loop, &sample, timeout, &force, 1, &result);
        if (status >= 0 && result.late) fprintf(stderr, "step %d was late\n", k);
        for (int part = 0; part < 10; part++) {
            state[0] += loop.period / 10 * state[1];
            state[1] += loop.period / 10 * (2 * force - 0.4 * state[1]);
        }
    }
    fbrs_udp_close(&loop);
    if (status < 0) {
        fprintf(stderr, "%s\n", fbrs_udp_message(status));
        return 1;
    }
    printf("position %.3f\n", state[0]);
    return 0;
}
