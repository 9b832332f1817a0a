/* The fbrs client for UDP: numbers, what reaches the plant, the exchange with the server, and the system's sockets.
 * It follows the rules for a safe client at the top of control.proto.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#if (defined(__linux__) || defined(__QNX__)) && !defined(_POSIX_C_SOURCE) && !defined(_GNU_SOURCE)
#define _POSIX_C_SOURCE 200809L /* -std=c99 hides the sockets and the clock. */
#endif
#if defined(_WIN32) && !defined(_WIN32_WINNT)
#define _WIN32_WINNT 0x0600 /* Older MinGW hides WSAPoll and inet_pton. */
#endif

#include "fbrs_udp.h"

#include <limits.h>
#include <string.h>

typedef char a_double_must_have_eight_octets[sizeof(double) == 8 && CHAR_BIT == 8 ? 1 : -1];

/* In place of a step, these begin the datagrams that are no samples or replies. The mark follows. */
#define GREETING (-1.0)
#define FAREWELL (-2.0)
#define MARK 1717727859.0

/* The places in a description. Six vectors follow, each with a number for each input. */
enum { AT_MARK = 1, AT_SIGNATURE, AT_PERIOD, AT_SIGNALS, AT_MEASUREMENTS, AT_REFERENCES, AT_DISTURBANCES,
       AT_INPUTS, AT_PLAN_LENGTH, AT_HAS_SAFE_INPUT, AT_AFTER, AT_LATCH, DESCRIPTION_SCALARS, DESCRIPTION_VECTORS = 6 };
/* The places in a reply: before its input, and after it. Two limits for each input follow, and then the plan. */
enum { AT_STEP, AT_SOURCE, REPLY_HEAD };
enum { AT_TRIPPED, AT_FAULTY, AT_REFUSED, AT_TURNAROUND, AT_RUN, AT_PLANNED, REPLY_STATUS };

/* No signal is this large, so as a limit it stands for none. */
#define HUGE_SIGNAL 1e18
#define NO_LIMIT 1e300
#define LARGEST_COUNT 9007199254740992.0
/* In seconds. A datagram is sent again after this long, which only a long timeout has room for. */
#define RESEND 0.1
#define LONGEST_TIMEOUT 3600.0

/* ---- Numbers. They are judged by their bits, since a rig may be compiled with -ffast-math. ---- */

static uint64_t bits_of(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static int is_below(double number, double size) {
    return (bits_of(number) & ~((uint64_t)1 << 63)) < bits_of(size);
}

static int are_usable(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!is_below(values[i], HUGE_SIGNAL)) return 0;
    }
    return 1;
}

static int is_between(double number, double least, double most) {
    return is_below(number, NO_LIMIT) && number >= least && number <= most;
}

static int is_count(double number, double most) {
    return is_between(number, 0, most) && number == (double)(uint64_t)number;
}

static double clamp(double value, double min, double max) {
    if (value < min) value = min;
    return value > max ? max : value;
}

/* Infinities and NaN come out as NO_LIMIT with their sign. */
static double number_at(const unsigned char *datagram, size_t index) {
    uint64_t bits = 0;
    double number;
    for (size_t i = 8; i > 0; i--) bits = bits << 8 | datagram[8 * index + i - 1];
    memcpy(&number, &bits, sizeof number);
    if (is_below(number, NO_LIMIT)) return number;
    return bits >> 63 ? -NO_LIMIT : NO_LIMIT;
}

/* Returns the index after them. */
static size_t read_numbers(const unsigned char *datagram, size_t index, double *values, size_t count) {
    for (size_t i = 0; i < count; i++) values[i] = number_at(datagram, index + i);
    return index + count;
}

static size_t read_limits(const unsigned char *datagram, size_t index, fbrs_udp_limits *limits, size_t count) {
    index = read_numbers(datagram, index, limits->min, count);
    return read_numbers(datagram, index, limits->max, count);
}

/* Whether each pair leaves room for a usable number. */
static int are_sound(const fbrs_udp_limits *limits, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (limits->min[i] > limits->max[i] || limits->min[i] >= HUGE_SIGNAL || limits->max[i] <= -HUGE_SIGNAL) return 0;
    }
    return 1;
}

/* Returns the datagram's new size. */
static size_t append(unsigned char *datagram, size_t size, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = bits_of(values[i]);
        for (unsigned shift = 0; shift < 64; shift += 8) datagram[size++] = (unsigned char)(bits >> shift);
    }
    return size;
}

/* ---- What reaches the plant. ---- */

/* A reply, whose plan is still in the loop's buffer. */
typedef struct {
    uint64_t step;
    int source, tripped, faulty, refused;
    double turnaround;
    double input[FBRS_UDP_MAX_INPUTS];
    fbrs_udp_limits limits; /* in its own period */
    size_t planned, plan_index;
} server_reply;

/* As far as the hard limits allow. Where the two disagree, input limits beat move limits. */
static void move_to(fbrs_udp_loop *loop, const double *wanted) {
    for (size_t i = 0; i < loop->inputs; i++) {
        double last = loop->input[i];
        double next = clamp(wanted[i], last + loop->move_limits.min[i], last + loop->move_limits.max[i]);
        loop->input[i] = clamp(next, loop->input_limits.min[i], loop->input_limits.max[i]);
    }
}

/* A reply that only holds brings no plan, and leaves the one in hand. */
static void adopt_plan(fbrs_udp_loop *loop, const server_reply *reply) {
    if (reply->source == FBRS_UDP_HOLD) return;
    loop->plan_start = reply->step;
    loop->plan_periods = 1 + reply->planned;
    memcpy(loop->plan, reply->input, loop->inputs * sizeof(double));
    read_numbers(loop->received, reply->plan_index, loop->plan + loop->inputs, reply->planned * loop->inputs);
}

static const double *planned_input(const fbrs_udp_loop *loop) {
    uint64_t ahead = loop->steps - loop->plan_start;
    if (ahead >= loop->plan_periods) return NULL;
    const double *planned = loop->plan + (size_t)ahead * loop->inputs;
    return are_usable(planned, loop->inputs) ? planned : NULL;
}

/* Answers a step that has no fresh answer, and says from where. `limits` are this period's, if they are known. */
static int ride(fbrs_udp_loop *loop, const fbrs_udp_limits *limits) {
    const double *planned = planned_input(loop);
    int is_due = loop->after < 0 ? !planned : loop->steps - loop->unfresh_from >= (uint64_t)loop->after;
    loop->tripped = (loop->tripped || is_due) && loop->has_safe_input;
    if (loop->tripped) {
        move_to(loop, loop->safe_input);
        return FBRS_UDP_HOLD;
    }
    /* Even a held input must move, if the limits have left it outside. */
    double wanted[FBRS_UDP_MAX_INPUTS];
    for (size_t i = 0; i < loop->inputs; i++) {
        wanted[i] = planned ? planned[i] : loop->input[i];
        if (limits) wanted[i] = clamp(wanted[i], limits->min[i], limits->max[i]);
    }
    move_to(loop, wanted);
    return planned ? FBRS_UDP_PLAN : FBRS_UDP_HOLD;
}

/* Answers a step whose reply came in time, and says from where. */
static int obey(fbrs_udp_loop *loop, const server_reply *reply) {
    int is_solved = reply->source == FBRS_UDP_OPTIMUM || reply->source == FBRS_UDP_ITERATE;
    int is_latched = loop->tripped && loop->latches && !loop->resets;
    adopt_plan(loop, reply);
    if (!is_solved || is_latched) {
        loop->tripped |= reply->tripped;
        return ride(loop, &reply->limits);
    }
    loop->tripped = 0;
    loop->unfresh_from = reply->step + 1;
    move_to(loop, reply->input);
    return reply->source;
}

/* ---- The exchange with the server. ---- */

/* A datagram in the loop's buffer, from its sending to its deadline. */
typedef struct {
    size_t size;
    double deadline, send_at;
    int has_expired;
} exchange;

static double read_clock(const fbrs_udp_loop *loop) {
    return loop->link.now(loop->link.context);
}

static exchange begin_exchange(size_t size, double started, double timeout) {
    exchange begun = {size, started + timeout, started, 0};
    return begun;
}

/* Sends the datagram if that is due, and waits for one. Returns its size, or 0. */
static size_t await_datagram(fbrs_udp_loop *loop, exchange *ongoing) {
    double now = read_clock(loop);
    if (now >= ongoing->send_at) {
        loop->link.send(loop->link.context, loop->sent, ongoing->size);
        ongoing->send_at = now + RESEND;
        now = read_clock(loop);
    }
    double wait = clamp(ongoing->deadline - now, 0, ongoing->send_at - now);
    size_t size = loop->link.receive(loop->link.context, loop->received, sizeof loop->received, wait > 0 ? wait : 0);
    ongoing->has_expired = read_clock(loop) >= ongoing->deadline;
    return size;
}

static int read_sizes(fbrs_udp_loop *loop, const double *head) {
    for (size_t i = AT_MEASUREMENTS; i <= AT_PLAN_LENGTH; i++) {
        if (!is_count(head[i], 65535)) return FBRS_UDP_UNREACHABLE;
    }
    double signals = head[AT_MEASUREMENTS] + head[AT_REFERENCES] + head[AT_DISTURBANCES] + head[AT_INPUTS];
    double reply_numbers = REPLY_HEAD + REPLY_STATUS + (3 + head[AT_PLAN_LENGTH]) * head[AT_INPUTS];
    if (head[AT_INPUTS] > FBRS_UDP_MAX_INPUTS || signals > FBRS_UDP_MAX_SIGNALS) return FBRS_UDP_TOO_LARGE;
    if (reply_numbers > FBRS_UDP_MAX_NUMBERS) return FBRS_UDP_TOO_LARGE;
    loop->measurements = (size_t)head[AT_MEASUREMENTS];
    loop->references = (size_t)head[AT_REFERENCES];
    loop->disturbances = (size_t)head[AT_DISTURBANCES];
    loop->inputs = (size_t)head[AT_INPUTS];
    loop->plan_length = (size_t)head[AT_PLAN_LENGTH];
    return loop->inputs > 0 ? FBRS_UDP_OK : FBRS_UDP_UNREACHABLE;
}

/* A datagram that is no description reads as FBRS_UDP_UNREACHABLE. */
static int read_description(fbrs_udp_loop *loop, size_t size) {
    const unsigned char *datagram = loop->received;
    double head[DESCRIPTION_SCALARS];
    if (size < 8 * AT_PERIOD) return FBRS_UDP_UNREACHABLE;
    read_numbers(datagram, 0, head, AT_PERIOD);
    if (head[0] != GREETING || head[AT_MARK] != MARK) return FBRS_UDP_UNREACHABLE;
    if (head[AT_SIGNATURE] == 0) return FBRS_UDP_BUSY;
    if (size < sizeof head) return FBRS_UDP_UNREACHABLE;

    size_t index = read_numbers(datagram, 0, head, DESCRIPTION_SCALARS);
    int status = read_sizes(loop, head);
    if (status != FBRS_UDP_OK) return status;
    if (size != 8 * (DESCRIPTION_SCALARS + DESCRIPTION_VECTORS * loop->inputs)) return FBRS_UDP_UNREACHABLE;
    loop->signature = head[AT_SIGNATURE];
    loop->period = head[AT_PERIOD];
    loop->signals = head[AT_SIGNALS];
    loop->has_safe_input = head[AT_HAS_SAFE_INPUT] != 0;
    loop->after = is_count(head[AT_AFTER], LARGEST_COUNT) ? (int64_t)head[AT_AFTER] : -1;
    loop->latches = head[AT_LATCH] != 0;
    index = read_numbers(datagram, index, loop->input, loop->inputs);
    index = read_limits(datagram, index, &loop->input_limits, loop->inputs);
    index = read_limits(datagram, index, &loop->move_limits, loop->inputs);
    read_numbers(datagram, index, loop->safe_input, loop->inputs);
    size_t count = loop->inputs;
    int is_sound = loop->period > 0 && are_usable(loop->input, count) && are_usable(loop->safe_input, count) &&
                   are_sound(&loop->input_limits, count) && are_sound(&loop->move_limits, count);
    return is_sound ? FBRS_UDP_OK : FBRS_UDP_UNREACHABLE;
}

/* The loop is zeroed but for its link and its socket. */
static int greet(fbrs_udp_loop *loop, double timeout) {
    const double greeting[] = {GREETING, MARK};
    int status = FBRS_UDP_UNREACHABLE;
    if (!is_between(timeout, 0, LONGEST_TIMEOUT)) return FBRS_UDP_INVALID;
    loop->opened_at = read_clock(loop);
    exchange ongoing = begin_exchange(append(loop->sent, 0, greeting, 2), loop->opened_at, timeout);
    /* A rig that has just died holds its port a little longer, so a busy one is asked again. */
    while (!ongoing.has_expired && (status == FBRS_UDP_UNREACHABLE || status == FBRS_UDP_BUSY)) {
        int answer = read_description(loop, await_datagram(loop, &ongoing));
        if (answer != FBRS_UDP_UNREACHABLE) status = answer;
    }
    /* The clock's last digits differ from one start to the next. */
    loop->run = (double)(1 + bits_of(read_clock(loop)) % (((uint64_t)1 << 52) - 1));
    loop->is_open = status == FBRS_UDP_OK;
    return status;
}

FBRS_UDP_API int fbrs_udp_open_link(fbrs_udp_loop *loop, fbrs_udp_link link, double timeout) {
    if (!loop) return FBRS_UDP_INVALID;
    memset(loop, 0, sizeof *loop);
    if (!link.send || !link.receive || !link.now) return FBRS_UDP_INVALID;
    loop->link = link;
    return greet(loop, timeout);
}

/* Says whether the datagram is a reply of this run, to a step that has been sent and has had none. */
static int read_reply(const fbrs_udp_loop *loop, size_t size, server_reply *reply) {
    double head[REPLY_HEAD], status[REPLY_STATUS];
    if (size != 8 * (REPLY_HEAD + REPLY_STATUS + (3 + loop->plan_length) * loop->inputs)) return 0;
    size_t index = read_numbers(loop->received, 0, head, REPLY_HEAD);
    index = read_numbers(loop->received, index, reply->input, loop->inputs);
    index = read_numbers(loop->received, index, status, REPLY_STATUS);
    reply->plan_index = read_limits(loop->received, index, &reply->limits, loop->inputs);

    if (status[AT_RUN] != loop->run || !are_usable(reply->input, loop->inputs)) return 0;
    if (!are_sound(&reply->limits, loop->inputs)) return 0;
    if (!is_count(head[AT_STEP], (double)loop->steps) || head[AT_STEP] < (double)loop->unanswered_from) return 0;
    if (!is_count(head[AT_SOURCE], FBRS_UDP_HOLD) || head[AT_SOURCE] < FBRS_UDP_OPTIMUM) return 0;
    if (!is_count(status[AT_PLANNED], (double)loop->plan_length)) return 0;
    if (!is_count(status[AT_FAULTY], FBRS_UDP_MAX_SIGNALS)) return 0;
    reply->step = (uint64_t)head[AT_STEP];
    reply->source = (int)head[AT_SOURCE];
    reply->tripped = status[AT_TRIPPED] != 0;
    reply->faulty = (int)status[AT_FAULTY];
    reply->refused = status[AT_REFUSED] != 0;
    reply->turnaround = status[AT_TURNAROUND];
    reply->planned = (size_t)status[AT_PLANNED];
    return 1;
}

/* Says whether the present step's reply came, in time or not. */
static int await_reply(fbrs_udp_loop *loop, exchange *ongoing, server_reply *reply) {
    while (!ongoing->has_expired) {
        if (!read_reply(loop, await_datagram(loop, ongoing), reply)) continue;
        loop->unanswered_from = reply->step + 1;
        loop->was_refused |= reply->refused;
        if (reply->step == loop->steps) return 1;
        /* The input of a late reply is of no use, but its plan is the freshest there is. */
        adopt_plan(loop, reply);
    }
    return 0;
}

static size_t write_sample(fbrs_udp_loop *loop, const fbrs_udp_sample *sample, double started, double timeout) {
    const double step = (double)loop->steps;
    const double rest[] = {loop->tripped, loop->resets,         timeout,          started - loop->opened_at,
                           loop->run,     (double)loop->missed, loop->round_trip, loop->signature};
    size_t size = append(loop->sent, 0, &step, 1);
    size = append(loop->sent, size, sample->measurement.values, loop->measurements);
    size = append(loop->sent, size, sample->reference.values, loop->references);
    size = append(loop->sent, size, sample->disturbance.values, loop->disturbances);
    size = append(loop->sent, size, sample->applied.count ? sample->applied.values : loop->input, loop->inputs);
    return append(loop->sent, size, rest, sizeof rest / sizeof *rest);
}

static int has_count(fbrs_udp_values given, size_t count) {
    return given.count == count && (given.values || count == 0);
}

static int fits(const fbrs_udp_loop *loop, const fbrs_udp_sample *sample) {
    return has_count(sample->measurement, loop->measurements) && has_count(sample->reference, loop->references) &&
           has_count(sample->disturbance, loop->disturbances) &&
           (sample->applied.count == 0 || has_count(sample->applied, loop->inputs));
}

FBRS_UDP_API int fbrs_udp_step(fbrs_udp_loop *loop, const fbrs_udp_sample *sample, double timeout, double *input,
                               size_t input_count, fbrs_udp_result *result) {
    if (!loop || !loop->is_open || !sample || !fits(loop, sample)) return FBRS_UDP_INVALID;
    if (!input || input_count != loop->inputs || !is_between(timeout, 0, LONGEST_TIMEOUT)) return FBRS_UDP_INVALID;
    double started = read_clock(loop);
    if (timeout == 0) timeout = loop->period;
    exchange ongoing = begin_exchange(write_sample(loop, sample, started, timeout), started, timeout);
    /* The next move counts from what was really applied. */
    if (sample->applied.count && are_usable(sample->applied.values, loop->inputs)) {
        memmove(loop->input, sample->applied.values, loop->inputs * sizeof(double));
    }

    server_reply reply;
    fbrs_udp_result outcome = {0};
    int has_reply = await_reply(loop, &ongoing, &reply);
    outcome.late = ongoing.has_expired;
    if (outcome.late) {
        outcome.source = ride(loop, NULL);
        if (has_reply) adopt_plan(loop, &reply);
        loop->missed++;
    } else {
        outcome.source = obey(loop, &reply);
        outcome.faulty = reply.faulty;
        outcome.turnaround = reply.turnaround;
    }
    outcome.tripped = loop->tripped;
    outcome.round_trip = read_clock(loop) - started;
    memmove(input, loop->input, loop->inputs * sizeof(double));
    if (result) *result = outcome;

    int status = loop->was_refused ? FBRS_UDP_REFUSED : FBRS_UDP_OK;
    loop->round_trip = outcome.late ? 0 : outcome.round_trip;
    loop->was_refused = 0;
    loop->resets = 0;
    loop->steps++;
    return status;
}

FBRS_UDP_API void fbrs_udp_reset_trip(fbrs_udp_loop *loop) {
    if (loop) loop->resets = 1;
}

static void close_socket(fbrs_udp_loop *loop);

FBRS_UDP_API void fbrs_udp_close(fbrs_udp_loop *loop) {
    if (!loop) return;
    if (loop->is_open) {
        const double farewell[] = {FAREWELL, MARK, loop->run, (double)loop->missed, loop->round_trip};
        loop->link.send(loop->link.context, loop->sent, append(loop->sent, 0, farewell, 5));
    }
    if (loop->has_socket) close_socket(loop);
    loop->is_open = 0;
    loop->has_socket = 0;
}

FBRS_UDP_API const char *fbrs_udp_message(int status) {
    switch (status) {
    case FBRS_UDP_OK: return "no fault";
    case FBRS_UDP_REFUSED: return "the server refused a sample, and its log says why";
    case FBRS_UDP_INVALID: return "a pointer is NULL, a count or the timeout is wrong, or the loop is not open";
    case FBRS_UDP_BAD_ADDRESS: return "expected an address in numbers, such as 10.0.0.2:50051 or [::1]:50051";
    case FBRS_UDP_NO_SOCKET: return "the system gave no socket to that address";
    case FBRS_UDP_UNREACHABLE: return "no server answered: it needs --udp, and this rig among any --udp-peers";
    case FBRS_UDP_BUSY: return "another rig holds the server's port";
    case FBRS_UDP_TOO_LARGE: return "the controller has more than 24 inputs or 172 signals";
    default: return "unknown status";
    }
}

/* ---- The system's sockets and clock. ---- */

#ifdef FBRS_UDP_NO_SOCKETS
static void close_socket(fbrs_udp_loop *loop) {
    (void)loop;
}
#else

#ifdef _WIN32
#include <winsock2.h>
#include <ws2tcpip.h>
#ifdef _MSC_VER
#pragma comment(lib, "ws2_32.lib")
#endif

typedef SOCKET system_socket;
typedef int system_size;
/* In seconds. A wait ends on a tick of 15.6 ms, so the last stretch before a deadline is polled instead. */
#define TIMER_SLACK 0.02

static int open_socket(fbrs_udp_loop *loop, int family) {
    WSADATA data;
    u_long never_blocks = 1;
    if (WSAStartup(MAKEWORD(2, 2), &data) != 0) return 0;
    SOCKET made = socket(family, SOCK_DGRAM, 0);
    loop->socket = (uintptr_t)made;
    loop->has_socket = 1;
    return made != INVALID_SOCKET && ioctlsocket(made, (long)FIONBIO, &never_blocks) == 0;
}

static void close_socket(fbrs_udp_loop *loop) {
    closesocket((SOCKET)loop->socket);
    WSACleanup();
}

static void wait_until_readable(SOCKET own, int milliseconds) {
    WSAPOLLFD wanted = {own, POLLRDNORM, 0};
    WSAPoll(&wanted, 1, milliseconds);
}

static void give_way(void) {
    SwitchToThread();
}

/* Windows fills the buffer from a longer datagram, but calls that an error. A large description is one. */
static int was_cut(void) {
    return WSAGetLastError() == WSAEMSGSIZE;
}

static double system_now(void *context) {
    LARGE_INTEGER ticks, rate;
    (void)context;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}
#else
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <sched.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

typedef int system_socket;
typedef size_t system_size;
/* In seconds. A wait can end this late, so the last stretch before a deadline is polled instead. */
#define TIMER_SLACK 0.001

static int open_socket(fbrs_udp_loop *loop, int family) {
    int made = socket(family, SOCK_DGRAM, 0);
    if (made < 0) return 0;
    loop->socket = (uintptr_t)made;
    loop->has_socket = 1;
    return fcntl(made, F_SETFL, O_NONBLOCK) == 0 && fcntl(made, F_SETFD, FD_CLOEXEC) == 0;
}

static void close_socket(fbrs_udp_loop *loop) {
    close((int)loop->socket);
}

static void wait_until_readable(int own, int milliseconds) {
    struct pollfd wanted = {.fd = own, .events = POLLIN};
    poll(&wanted, 1, milliseconds);
}

static void give_way(void) {
    sched_yield();
}

static int was_cut(void) {
    return 0;
}

static double system_now(void *context) {
    struct timespec time;
    (void)context;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}
#endif

/* In seconds. Most replies come this soon, and a thread that sleeps for them wakes late. */
#define FIRST_POLL 300e-6

static system_socket socket_of(void *loop) {
    return (system_socket)((fbrs_udp_loop *)loop)->socket;
}

static void system_send(void *loop, const unsigned char *bytes, size_t size) {
    ((fbrs_udp_loop *)loop)->sent_at = system_now(loop);
    /* The first try may only report that an earlier datagram found no server. */
    for (int tries = 0; tries < 2; tries++) {
        if (send(socket_of(loop), (const char *)bytes, (system_size)size, 0) >= 0) return;
    }
}

static size_t system_receive(void *loop, unsigned char *bytes, size_t capacity, double seconds) {
    int milliseconds = (int)(1e3 * (seconds - TIMER_SLACK));
    int has_just_sent = system_now(loop) - ((fbrs_udp_loop *)loop)->sent_at < FIRST_POLL;
    if (milliseconds > 0 && !has_just_sent) wait_until_readable(socket_of(loop), milliseconds);
    long size = (long)recv(socket_of(loop), (char *)bytes, (system_size)capacity, 0);
    if (size >= 0) return (size_t)size;
    if (was_cut()) return capacity;
    /* The server may be waiting for this core. */
    give_way();
    return 0;
}

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} socket_address;

/* Returns 0 if the text is no port. */
static uint16_t parse_port(const char *text) {
    long port = 0;
    for (; *text; text++) {
        if (*text < '0' || *text > '9') return 0;
        port = 10 * port + (*text - '0');
        if (port > 65535) return 0;
    }
    return (uint16_t)port;
}

/* Returns the address's size, or 0. Names are not looked up, since that allocates and can take seconds. */
static socklen_t parse_address(const char *text, socket_address *address) {
    char host[64] = "";
    if (strncmp(text, "udp://", 6) == 0) text += 6;
    const char *colon = strrchr(text, ':');
    size_t length = colon ? (size_t)(colon - text) : 0;
    if (length < 2 || length >= sizeof host || !parse_port(colon + 1)) return 0;
    memset(address, 0, sizeof *address);
    if (text[0] == '[' && colon[-1] == ']') {
        memcpy(host, text + 1, length - 2);
        address->v6.sin6_family = AF_INET6;
        address->v6.sin6_port = htons(parse_port(colon + 1));
        return inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1 ? sizeof address->v6 : 0;
    }
    memcpy(host, text, length);
    address->v4.sin_family = AF_INET;
    address->v4.sin_port = htons(parse_port(colon + 1));
    const char *numbers = strcmp(host, "localhost") == 0 ? "127.0.0.1" : host;
    return inet_pton(AF_INET, numbers, &address->v4.sin_addr) == 1 ? sizeof address->v4 : 0;
}

FBRS_UDP_API int fbrs_udp_open(fbrs_udp_loop *loop, const char *address, double timeout) {
    socket_address server;
    if (!loop) return FBRS_UDP_INVALID;
    memset(loop, 0, sizeof *loop);
    if (!address) return FBRS_UDP_INVALID;
    socklen_t size = parse_address(address, &server);
    if (!size) return FBRS_UDP_BAD_ADDRESS;

    fbrs_udp_link link = {loop, system_send, system_receive, system_now};
    int status = FBRS_UDP_NO_SOCKET;
    loop->link = link;
    /* A connected socket takes datagrams from the server alone. */
    if (open_socket(loop, server.any.sa_family) && connect(socket_of(loop), &server.any, size) == 0) {
        status = greet(loop, timeout);
    }
    if (status != FBRS_UDP_OK) fbrs_udp_close(loop);
    return status;
}
#endif
