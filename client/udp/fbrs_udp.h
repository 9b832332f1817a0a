/* The fbrs client for UDP, in C99. Compile fbrs_udp.c with your rig. It has no dependency, thread or allocation.
 *
 * A step returns an input by its deadline: the server's, the last plan's, or the safe one, always inside the hard
 * limits. A loop may be used from any thread, but from one at a time.
 *
 * Define FBRS_UDP_NO_SOCKETS to leave out the system's sockets and clock, and give your own to fbrs_udp_open_link.
 * With MinGW, link with -lws2_32.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef FBRS_UDP_H
#define FBRS_UDP_H

#include <stddef.h>
#include <stdint.h>

/* Define this as `static` to include fbrs_udp.c in a file of your own. */
#ifndef FBRS_UDP_API
#define FBRS_UDP_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Within these, a datagram fits in one Ethernet frame. The signals are those of all four kinds together. */
#define FBRS_UDP_MAX_INPUTS 24
#define FBRS_UDP_MAX_SIGNALS 172
#define FBRS_UDP_MAX_NUMBERS 181

/* What a call returns. fbrs_udp_message() has each in words. */
enum {
    FBRS_UDP_OK = 0,
    FBRS_UDP_REFUSED = 1, /* The server refused a sample. The input is written all the same, and is safe. */
    FBRS_UDP_INVALID = -1, /* A null pointer, a wrong length, a bad timeout, or a loop that is not open. */
    FBRS_UDP_BAD_ADDRESS = -2,
    FBRS_UDP_NO_SOCKET = -3,
    FBRS_UDP_UNREACHABLE = -4,
    FBRS_UDP_BUSY = -5, /* Another rig holds the port. */
    FBRS_UDP_TOO_LARGE = -6 /* The controller is beyond the limits above. */
};

/* Where an input came from. */
enum { FBRS_UDP_OPTIMUM = 1, FBRS_UDP_ITERATE = 2, FBRS_UDP_PLAN = 3, FBRS_UDP_HOLD = 4 };

/* The way to one server. Each function gets `context`. */
typedef struct {
    void *context;
    /* Sends one datagram without waiting. One that cannot be sent counts as lost. */
    void (*send)(void *context, const unsigned char *bytes, size_t size);
    /* Returns the size of one datagram from the server, cut to `capacity`, or 0 if there is none. It may wait for up
     * to `seconds`, which can be 0, and may return at once. */
    size_t (*receive)(void *context, unsigned char *bytes, size_t capacity, double seconds);
    /* A steady clock, in seconds. */
    double (*now)(void *context);
} fbrs_udp_link;

typedef struct {
    const double *values;
    size_t count;
} fbrs_udp_values;

/* Each has one value for each signal of its kind, in the order of `fbrs layout`. */
typedef struct {
    fbrs_udp_values measurement, reference, disturbance;
    fbrs_udp_values applied; /* the last period's input if it was not the one returned, and otherwise empty */
} fbrs_udp_sample;

typedef struct {
    int source;
    int late; /* whether the reply missed the timeout */
    int tripped; /* whether control is lost, so that the input is the safe one or on its way there */
    int faulty; /* how many measurements failed a check */
    double turnaround; /* the server's time in seconds, or 0 if the step was late */
    double round_trip; /* the whole call's */
} fbrs_udp_result;

typedef struct {
    double min[FBRS_UDP_MAX_INPUTS], max[FBRS_UDP_MAX_INPUTS];
} fbrs_udp_limits;

/* One loop, of about 5 kB. It must stay in its place while it is open. */
typedef struct {
    /* For the rig to read, once the loop is open. */
    double period; /* in seconds */
    size_t measurements, references, disturbances, inputs;
    double signals; /* a checksum of their names and units */
    double input[FBRS_UDP_MAX_INPUTS]; /* that of the last step, or what to apply before the first */
    uint64_t steps, missed;

    /* The rest is the client's own. */
    fbrs_udp_link link;
    int is_open, has_socket;
    uintptr_t socket;
    double signature, run, opened_at, sent_at, round_trip;
    fbrs_udp_limits input_limits, move_limits;
    double safe_input[FBRS_UDP_MAX_INPUTS];
    int has_safe_input, latches;
    int64_t after; /* negative if the loop trips when its plan runs out */
    int tripped, resets, was_refused;
    uint64_t unanswered_from, unfresh_from;
    size_t plan_length, plan_periods;
    uint64_t plan_start;
    double plan[FBRS_UDP_MAX_NUMBERS];
    unsigned char sent[8 * FBRS_UDP_MAX_NUMBERS], received[8 * FBRS_UDP_MAX_NUMBERS + 1];
} fbrs_udp_loop;

#ifndef FBRS_UDP_NO_SOCKETS
/* Opens a loop within `timeout` seconds. The address is in numbers: "10.0.0.2:50051" or "[::1]:50051". */
FBRS_UDP_API int fbrs_udp_open(fbrs_udp_loop *loop, const char *address, double timeout);
#endif

/* The same through a link of your own. */
FBRS_UDP_API int fbrs_udp_open_link(fbrs_udp_loop *loop, fbrs_udp_link link, double timeout);

/* Sends one period's sample and writes the input to apply, within `timeout` seconds (0: the period). A late reply or
 * a lost server is no error. `result` may be NULL. A negative return means that nothing was sent or written. */
FBRS_UDP_API int fbrs_udp_step(fbrs_udp_loop *loop, const fbrs_udp_sample *sample, double timeout, double *input,
                               size_t input_count, fbrs_udp_result *result);

/* Lets the next step end a latched trip. If that step has no fresh answer, the trip stays latched. */
FBRS_UDP_API void fbrs_udp_reset_trip(fbrs_udp_loop *loop);

/* Frees the server's port. It may be called again, and after an open that failed. */
FBRS_UDP_API void fbrs_udp_close(fbrs_udp_loop *loop);

FBRS_UDP_API const char *fbrs_udp_message(int status);

#ifdef __cplusplus
}
#endif
#endif
