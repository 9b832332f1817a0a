/* Steps a heater at rest once for each letter on standard input, and prints how the step went.
 * w waits for the reply, b waits only briefly, r resets a trip and waits, and f waits with a faulty sensor.
 * Usage: outage SERVER CONTROLLER_FILE */
#define _POSIX_C_SOURCE 200809L
#include <fbrs.h>
#include <signal.h>
#include <stdio.h>

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    signal(SIGPIPE, SIG_DFL);
    fbrs_options options = FBRS_OPTIONS_INIT;
    options.servers = argv[1];
    options.controller_file = argv[2];
    fbrs_loop *loop;
    if (fbrs_open(&options, &loop) != FBRS_OK) return 1;

    for (int letter = getchar(); letter != EOF; letter = getchar()) {
        const double water = letter == 'f' ? 850 : 40;
        double power;
        fbrs_sample sample = FBRS_SAMPLE_INIT;
        fbrs_result result = FBRS_RESULT_INIT;
        sample.measurement = (fbrs_values){&water, 1};
        if (letter == 'r' && fbrs_reset_trip(loop) != FBRS_OK) return 1;
        if (fbrs_step(loop, &sample, letter == 'b' ? 0.002 : 60, &power, 1, &result) != FBRS_OK) return 1;
        printf("%d %d %u %.3f\n", result.source, result.tripped, result.faulty, power);
        fflush(stdout);
    }
    fbrs_close(&loop);
    return signal(SIGPIPE, SIG_DFL) == SIG_DFL ? 0 : 3;
}
