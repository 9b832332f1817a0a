/* Takes one step for each line on standard input: the timeout, whether to reset a trip, and the signals.
 * Prints the status, the source, late, tripped, the round trip and the inputs. Usage: play ADDRESS [OPEN_TIMEOUT] */
#include "fbrs_udp.h"

#include <stdio.h>
#include <stdlib.h>

static int read_numbers(double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (scanf("%lf", &values[i]) != 1) return 0;
    }
    return 1;
}

int main(int argc, char **argv) {
    static fbrs_udp_loop loop;
    double line[2 + FBRS_UDP_MAX_SIGNALS], input[FBRS_UDP_MAX_INPUTS];
    int status = fbrs_udp_open(&loop, argc > 1 ? argv[1] : NULL, argc > 2 ? atof(argv[2]) : 60);
    const double *signals = line + 2;
    const fbrs_udp_sample sample = {{signals, loop.measurements},
                                    {signals + loop.measurements, loop.references},
                                    {signals + loop.measurements + loop.references, loop.disturbances},
                                    {NULL, 0}};
    while (status >= 0 && read_numbers(line, 2 + loop.measurements + loop.references + loop.disturbances)) {
        fbrs_udp_result result;
        if (line[1] != 0) fbrs_udp_reset_trip(&loop);
        status = fbrs_udp_step(&loop, &sample, line[0], input, loop.inputs, &result);
        if (status < 0) break;
        printf("%d %d %d %d %.17g", status, result.source, result.late, result.tripped, result.round_trip);
        for (size_t i = 0; i < loop.inputs; i++) printf(" %.17g", input[i]);
        printf("\n");
        fflush(stdout);
    }
    fbrs_udp_close(&loop);
    if (status < 0) fprintf(stderr, "%s\n", fbrs_udp_message(status));
    return status < 0;
}
