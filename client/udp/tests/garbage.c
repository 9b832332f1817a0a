/* With no sockets: misuse is refused, and whatever a server sends, each input is finite and inside its limits. */
#include "fbrs_udp.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(holds) ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #holds), exit(1)))
/* One input between -1 and 2 that moves by 0.5 at most, one measurement, and a plan of two periods. */
static const double DESCRIPTION[] = {-1, 1717727859, 7, 1, 7, 1, 0, 0, 1, 2, 1, 3, 0, 0, -1, 2, -0.5, 0.5, 0.25};
enum { SAMPLE_NUMBERS = 11, SAMPLE_RUN = 7, REPLY_NUMBERS = 13, REPLY_RUN = 7 };

static double clock_seconds, sample_sent[SAMPLE_NUMBERS];
static int is_greeted, spoils_description;

static unsigned pick(unsigned count) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)(state >> 33) % count;
}

static void spoil(double *number) {
    /* NaN, both infinities, 1e19, -1, 0, 0.5, 3, 4, 200 and the least above 0. */
    static const uint64_t odd[] = {0x7ff8000000000000u, 0x7ff0000000000000u, 0xfff0000000000000u, 0x43e158e460913d00u,
                                   0xbff0000000000000u, 0,                   0x3fe0000000000000u, 0x4008000000000000u,
                                   0x4010000000000000u, 0x4069000000000000u, 1};
    memcpy(number, &odd[pick(sizeof odd / sizeof *odd)], sizeof *number);
}

static void take(void *context, const unsigned char *bytes, size_t size) {
    (void)context;
    is_greeted = size == 16;
    if (size == sizeof sample_sent) memcpy(sample_sent, bytes, size);
}

static size_t give(void *context, unsigned char *bytes, size_t capacity, double seconds) {
    double step = sample_sent[0] - pick(2);
    double numbers[FBRS_UDP_MAX_NUMBERS + 1] = {step, 1 + pick(4), 1.5, 0, 0, 0, 0, 0, 2, -1, 2, -1, 1};
    size_t count = REPLY_NUMBERS;
    (void)context;
    CHECK(seconds >= 0 && seconds <= 0.1001);
    clock_seconds += seconds / (1 + pick(3)) + 1e-3;
    numbers[REPLY_RUN] = sample_sent[SAMPLE_RUN];
    if (is_greeted) {
        count = sizeof DESCRIPTION / sizeof *DESCRIPTION;
        memcpy(numbers, DESCRIPTION, sizeof DESCRIPTION);
    }
    size_t size = 8 * count;
    if (!is_greeted || spoils_description) {
        while (pick(2)) spoil(&numbers[pick((unsigned)count)]);
        if (pick(10) == 0) size = pick((unsigned)capacity + 1);
    }
    memcpy(bytes, numbers, size);
    return size;
}

static double now(void *context) {
    (void)context;
    return clock_seconds;
}

static int is_finite(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return (bits >> 52 & 0x7ff) != 0x7ff;
}

int main(void) {
    static fbrs_udp_loop loop;
    const fbrs_udp_link link = {NULL, take, give, now}, no_clock = {NULL, take, give, NULL};
    double pair[2] = {0, 0}, input = 9, last = 0;
    fbrs_udp_sample sample = {.measurement = {pair, 1}}, two = {.measurement = {pair, 2}};
    fbrs_udp_sample null = {.measurement = {NULL, 1}};
    fbrs_udp_result result;
    unsigned sources[5] = {0}, opened = 0;

    CHECK(fbrs_udp_open_link(&loop, no_clock, 1) == FBRS_UDP_INVALID);
    CHECK(fbrs_udp_step(&loop, &sample, 0, &input, 1, NULL) == FBRS_UDP_INVALID);
    CHECK(fbrs_udp_open_link(&loop, link, 1) == FBRS_UDP_OK);
    CHECK(fbrs_udp_step(&loop, &two, 0, &input, 1, NULL) == FBRS_UDP_INVALID);
    CHECK(fbrs_udp_step(&loop, &null, 0, &input, 1, NULL) == FBRS_UDP_INVALID);
    CHECK(fbrs_udp_step(&loop, &sample, -1, &input, 1, NULL) == FBRS_UDP_INVALID);
    CHECK(fbrs_udp_step(&loop, &sample, 0, pair, 2, NULL) == FBRS_UDP_INVALID);
    CHECK(input == 9 && loop.steps == 0);

    for (int k = 0; k < 200000; k++) {
        CHECK(fbrs_udp_step(&loop, &sample, 0.01, &input, 1, &result) >= 0);
        CHECK(is_finite(input) && input >= -1 && input <= 2 && input - last <= 0.5 && last - input <= 0.5);
        CHECK(result.round_trip < 0.012 && result.source >= 1 && result.source <= 4);
        sources[result.source]++;
        last = input;
    }
    CHECK(sources[1] && sources[2] && sources[3] && sources[4]);

    spoils_description = 1;
    for (int k = 0; k < 20000; k++) {
        fbrs_udp_close(&loop);
        if (fbrs_udp_open_link(&loop, link, 0) != FBRS_UDP_OK) continue;
        opened++;
        for (int step = 0; step < 5 && fbrs_udp_step(&loop, &sample, 0.01, &input, 1, NULL) >= 0; step++) {
            CHECK(is_finite(input) && input > -1e20 && input < 1e20);
        }
    }
    CHECK(opened > 0 && opened < 20000);
    return 0;
}
