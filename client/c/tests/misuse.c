/* Every misuse must give a code and a message, and leave the loop working. Usage: misuse SERVER ABSENT_SERVER */
#include <fbrs.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Seconds that only a fault, and no slow machine, can use up. */
#define AMPLE 60.0

static int failures;

#define CHECK(condition) check(condition, #condition)

static void check(int holds, const char *condition) {
    if (holds) return;
    printf("expected %s\n", condition);
    failures++;
}

static void expect(int found, int code, const char *words) {
    if (found == code && strstr(fbrs_last_error(), words)) return;
    printf("expected %d with \"%s\", got %d with \"%s\"\n", code, words, found, fbrs_last_error());
    failures++;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    fbrs_loop *loop;
    fbrs_options options = FBRS_OPTIONS_INIT, blank = {0};
    expect(fbrs_open(NULL, &loop), FBRS_INVALID, "options is NULL");
    expect(fbrs_open(&options, NULL), FBRS_INVALID, "loop is NULL");
    expect(fbrs_open(&blank, &loop), FBRS_INVALID, "_INIT");
    expect(fbrs_open(&options, &loop), FBRS_INVALID, "controller_name");
    options.controller_name = "spacecraft";
    expect(fbrs_open(&options, &loop), FBRS_INVALID, "servers is NULL");
    options.servers = argv[2];
    expect(fbrs_open(&options, &loop), FBRS_UNREACHABLE, "cannot reach");
    options.servers = argv[1];
    expect(fbrs_open(&options, &loop), FBRS_OK, "");

    char name[FBRS_TEXT_SIZE], unit[FBRS_TEXT_SIZE];
    expect(fbrs_signal(loop, 9, 0, name, unit, sizeof name), FBRS_INVALID, "kind");
    expect(fbrs_signal(loop, FBRS_INPUTS, 3, name, unit, sizeof name), FBRS_INVALID, "no signal 3");
    expect(fbrs_signal(loop, FBRS_INPUTS, 0, name, unit, 2), FBRS_INVALID, "needs 3 bytes");
    expect(fbrs_signal(loop, FBRS_INPUTS, 0, name, unit, sizeof name), FBRS_OK, "");
    CHECK(strcmp(name, "u1") == 0);
    CHECK(strcmp(unit, "N m") == 0);

    double x[6] = {NAN, 0, 0, 0.3, 0, 0}, u[3] = {7, 7, 7};
    fbrs_sample sample = FBRS_SAMPLE_INIT;
    fbrs_result result = FBRS_RESULT_INIT;
    expect(fbrs_step(loop, NULL, 0, u, 3, NULL), FBRS_INVALID, "sample is NULL");
    sample.measurement = (fbrs_values){x, 5};
    expect(fbrs_step(loop, &sample, 0, u, 3, NULL), FBRS_INVALID, "measurement has 5 values, expected 6");
    sample.measurement = (fbrs_values){NULL, 6};
    expect(fbrs_step(loop, &sample, 0, u, 3, NULL), FBRS_INVALID, "measurement is NULL");
    sample.measurement.values = x;
    expect(fbrs_step(loop, &sample, 0, NULL, 3, NULL), FBRS_INVALID, "input is NULL");
    expect(fbrs_step(loop, &sample, 0, u, 2, NULL), FBRS_INVALID, "expected 3");
    expect(fbrs_step(loop, &sample, NAN, u, 3, NULL), FBRS_INVALID, "timeout");
    CHECK(u[0] == 7);
    expect(fbrs_step(loop, &sample, AMPLE, u, 3, &result), FBRS_REFUSED, "measurement: entry 0 is NaN");
    CHECK(u[0] == 0);
    CHECK(result.source == FBRS_HOLD);
    x[0] = 0;
    expect(fbrs_step(loop, &sample, AMPLE, u, 3, &result), FBRS_OK, "");
    CHECK(u[0] <= -0.99);
    CHECK(result.source == FBRS_OPTIMUM);
    CHECK(result.connected);
    CHECK(result.round_trip > result.solve);

    /* Release 0.1's result ends before `prepare`, so what lies there is the caller's own. */
    result.prepare = -1;
    result.size = offsetof(fbrs_result, prepare);
    expect(fbrs_step(loop, &sample, AMPLE, u, 3, &result), FBRS_OK, "");
    CHECK(result.prepare == -1);
    result.size--;
    expect(fbrs_step(loop, &sample, AMPLE, u, 3, &result), FBRS_INVALID, "_INIT");
    result.size = sizeof result;
    expect(fbrs_step(loop, &sample, AMPLE, u, 3, &result), FBRS_OK, "");
    CHECK(result.prepare == 0);

    /* A timeout of 0 is the period of 2 s, and not no time at all: a step may be late only after that long. */
    expect(fbrs_step(loop, &sample, 0, u, 3, &result), FBRS_OK, "");
    CHECK(!result.late || result.round_trip >= 2);

    fbrs_close(&loop);
    fbrs_close(&loop);
    fbrs_close(NULL);
    expect(fbrs_step(loop, &sample, 0, u, 3, NULL), FBRS_INVALID, "closed");
    return failures;
}
