/* The fbrs client for C and C++. Link with -lfbrs_c.
 *
 * Every buffer belongs to the caller, and is not used after the call returns. Text is UTF-8. A loop may be
 * used from any thread, but from one at a time. Start each struct from its _INIT macro: its `size` lets a
 * later library add fields without breaking this program.
 */
#ifndef FBRS_H
#define FBRS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a call returns. For anything but FBRS_OK, fbrs_last_error() names the cause. */
enum {
    FBRS_OK = 0,
    FBRS_REFUSED = 1, /* The server refused a sample. The input is written all the same, and is safe. */
    FBRS_INVALID = -1, /* A null pointer, a wrong length, an unknown controller or a bad file. */
    FBRS_UNREACHABLE = -2,
    FBRS_UNAUTHENTICATED = -3,
    FBRS_EXHAUSTED = -4, /* The server has no room for this loop. */
    FBRS_INTERNAL = -5
};

/* Where an input came from. */
enum { FBRS_OPTIMUM = 1, FBRS_ITERATE = 2, FBRS_PLAN = 3, FBRS_HOLD = 4 };

/* The kinds of signal. */
enum { FBRS_MEASUREMENTS = 0, FBRS_REFERENCES = 1, FBRS_DISTURBANCES = 2, FBRS_INPUTS = 3 };

typedef struct fbrs_loop fbrs_loop;

/* NULL means absent. Give one of controller_name and controller_file. */
typedef struct {
    size_t size;
    const char *servers; /* http://HOST:PORT, https://HOST:PORT or unix:PATH; several with commas to fail over */
    const char *controller_name;
    const char *controller_file; /* a path on this machine */
    const char *token;
    const char *tls_ca, *tls_client_cert, *tls_client_key; /* paths of PEM files */
    const char *tls_server_name;
} fbrs_options;
#define FBRS_OPTIONS_INIT {sizeof(fbrs_options), NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL}

typedef struct {
    const double *values;
    size_t count;
} fbrs_values;

/* Only the measurement is needed. A reference or disturbance that is left out stays as it was last given, and
 * one with a multiple of the signals' count is a preview, period by period. */
typedef struct {
    size_t size;
    fbrs_values measurement, reference, disturbance;
    fbrs_values input_reference; /* what the input weight pulls toward */
    fbrs_values applied; /* the last period's input, if it was not the one returned */
    const uint32_t *missing; /* indices of measurements to ignore; needs an estimator */
    size_t missing_count;
} fbrs_sample;
#define FBRS_SAMPLE_INIT {sizeof(fbrs_sample), {NULL, 0}, {NULL, 0}, {NULL, 0}, {NULL, 0}, {NULL, 0}, NULL, 0}

/* Times are in seconds. The server's figures are zero if the step was late. */
typedef struct {
    size_t size;
    int32_t source;
    int32_t late; /* whether the reply missed the timeout */
    int32_t connected; /* if 0, fbrs_last_error() says why not */
    uint32_t iterations;
    double residual, slack;
    double solve, turnaround, round_trip;
    double prepare; /* the work done for this step before its sample came, which turnaround leaves out */
    int32_t tripped; /* whether control is lost, so that the input is the safe one or on its way there */
    uint32_t faulty; /* how many measurements failed a check; if any, fbrs_last_error() says which */
} fbrs_result;
#define FBRS_RESULT_INIT {sizeof(fbrs_result), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}

/* Opens a loop. On failure *loop is NULL. */
int fbrs_open(const fbrs_options *options, fbrs_loop **loop);

/* The sampling period in seconds, and the number of signals of a kind. */
int fbrs_period(const fbrs_loop *loop, double *seconds);
int fbrs_signal_count(const fbrs_loop *loop, int kind, size_t *count);

/* Copies a signal's name and unit. FBRS_TEXT_SIZE bytes are always enough for each. */
#define FBRS_TEXT_SIZE 257
int fbrs_signal(const fbrs_loop *loop, int kind, size_t index, char *name, char *unit, size_t size);

/* Sends one period's sample and writes the input to apply, within `timeout` seconds (0: the period).
 * A late reply or a lost server is no error: the input then comes from the last plan, or goes to the safe
 * one. `result` may be NULL. A negative return means that nothing was sent or written. */
int fbrs_step(fbrs_loop *loop, const fbrs_sample *sample, double timeout, double *input, size_t input_count,
              fbrs_result *result);

/* Lets the next step end a latched trip. If that step has no fresh answer, the trip stays latched. */
int fbrs_reset_trip(fbrs_loop *loop);

/* Closes *loop and sets it to NULL, so that a later use is an error and not a crash. */
void fbrs_close(fbrs_loop **loop);

/* The last message on this thread. It is valid until this thread's next call. */
const char *fbrs_last_error(void);

#ifdef __cplusplus
}
#endif
#endif
