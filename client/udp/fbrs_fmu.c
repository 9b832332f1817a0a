/* An FMI 2.0 co-simulation FMU around the fbrs client for UDP. Compile this file alone, with your FMI headers.
 *
 * Its functions' names begin with the model's identifier, as FMI asks of source. For a shared library, define
 * FMI2_OVERRIDE_FUNCTION_PREFIX. For a network stack of your own, define FBRS_UDP_NO_SOCKETS and provide fbrs_fmu_link.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#define FBRS_UDP_API static
#include "fbrs_udp.c"

#include "fbrs_model.h"
#if !defined(FMI2_FUNCTION_PREFIX) && !defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX MODEL_PREFIX
#endif
#include "fmi2Functions.h"

/* The share of a period by which a communication point may miss a sampling instant. */
#define ON_TIME 1e-4
/* In seconds. */
#define OPEN_TIMEOUT 5.0

enum { FIRST_REFERENCE = FIRST_SIGNAL + MEASUREMENTS, FIRST_DISTURBANCE = FIRST_REFERENCE + REFERENCES,
       FIRST_INPUT = FIRST_DISTURBANCE + DISTURBANCES, REALS = FIRST_INPUT + INPUTS, STRINGS = 1 };

typedef struct {
    fmi2CallbackLogger logger;
    fmi2CallbackFreeMemory free_memory;
    fmi2ComponentEnvironment environment;
    char name[128];
    int logs_warnings, logs_errors;

    fmi2Real reals[REALS];
    fmi2Integer integers[INTEGERS];
    fmi2Boolean booleans[BOOLEANS];
    char server[128];

    fbrs_udp_loop loop;
    /* The sampling instants on the host's clock begin at its first step. */
    double first_sample;
    int was_resetting, was_refused;
} instance;

#ifdef FBRS_UDP_NO_SOCKETS
/* Returns the link to `server`, which is that parameter's value. A link with a NULL function fails the start. */
fbrs_udp_link fbrs_fmu_link(const char *server);

static int open_loop(instance *fmu) {
    return fbrs_udp_open_link(&fmu->loop, fbrs_fmu_link(fmu->server), OPEN_TIMEOUT);
}
#else
static int open_loop(instance *fmu) {
    (void)fbrs_udp_open_link;
    return fbrs_udp_open(&fmu->loop, fmu->server, OPEN_TIMEOUT);
}
#endif

/* Logs a warning or an error, and returns its status. */
static fmi2Status report(const instance *fmu, fmi2Status status, const char *message) {
    int is_error = status == fmi2Error;
    if (fmu && fmu->logger && (is_error ? fmu->logs_errors : fmu->logs_warnings)) {
        fmu->logger(fmu->environment, fmu->name, status, is_error ? "logStatusError" : "logStatusWarning", message);
    }
    return status;
}

static void start_afresh(instance *fmu) {
    static const double start[] = MODEL_START;
    memcpy(fmu->reals + FIRST_SIGNAL, start, sizeof start);
    fmu->reals[BUDGET] = MODEL_PERIOD;
    fmu->reals[ROUND_TRIP] = 0;
    fmu->integers[SOURCE] = FBRS_UDP_HOLD;
    fmu->integers[FAULTY] = 0;
    memset(fmu->booleans, 0, sizeof fmu->booleans);
    memcpy(fmu->server, MODEL_SERVER, sizeof MODEL_SERVER);
    fmu->was_resetting = 0;
    fmu->was_refused = 0;
}

/* ---- An instance's life. ---- */

const char *fmi2GetTypesPlatform(void) {
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void) {
    return fmi2Version;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *host, fmi2Boolean is_visible, fmi2Boolean is_logging) {
    (void)resources;
    (void)is_visible;
    if (!host || !host->allocateMemory || !host->freeMemory) return NULL;
    instance *fmu = (instance *)host->allocateMemory(1, sizeof *fmu);
    if (!fmu) return NULL;
    memset(fmu, 0, sizeof *fmu);
    fmu->logger = host->logger;
    fmu->free_memory = host->freeMemory;
    fmu->environment = host->componentEnvironment;
    for (size_t i = 0; name && name[i] && i + 1 < sizeof fmu->name; i++) fmu->name[i] = name[i];
    fmu->logs_warnings = is_logging != 0;
    /* An error ends the host's run, and only its message says why. So errors are on until turned off by name. */
    fmu->logs_errors = 1;
    start_afresh(fmu);

    if (type != fmi2CoSimulation) {
        report(fmu, fmi2Error, "this FMU is for co-simulation only");
    } else if (!guid || strcmp(guid, MODEL_GUID) != 0) {
        report(fmu, fmi2Error, "these sources do not go with this model description");
    } else {
        return fmu;
    }
    host->freeMemory(fmu);
    return NULL;
}

static int has_category(const fmi2String *categories, size_t count, const char *wanted) {
    for (size_t i = 0; i < count; i++) {
        if (categories[i] && (!strcmp(categories[i], wanted) || !strcmp(categories[i], "logAll"))) return 1;
    }
    return 0;
}

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean is_on, size_t count, const fmi2String categories[]) {
    instance *fmu = (instance *)c;
    if (!fmu || (count && !categories)) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        if (!has_category(categories + i, 1, "logStatusWarning") && !has_category(categories + i, 1, "logStatusError")) {
            return report(fmu, fmi2Error, "there is no such log category");
        }
    }
    if (count == 0 || has_category(categories, count, "logStatusWarning")) fmu->logs_warnings = is_on != 0;
    if ((count == 0 && is_on) || has_category(categories, count, "logStatusError")) fmu->logs_errors = is_on != 0;
    /* So that a refusal which began unseen is told. */
    fmu->was_refused = 0;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    instance *fmu = (instance *)c;
    if (!fmu) return fmi2Error;
    const fbrs_udp_loop *loop = &fmu->loop;
    if (!is_between(fmu->reals[BUDGET], 1e-9, LONGEST_TIMEOUT)) {
        return report(fmu, fmi2Error, "budget must be a positive number of seconds, and an hour at most");
    }
    fbrs_udp_close(&fmu->loop);
    int status = open_loop(fmu);
    if (status != FBRS_UDP_OK) return report(fmu, fmi2Error, fbrs_udp_message(status));
    if (loop->measurements != MEASUREMENTS || loop->references != REFERENCES || loop->disturbances != DISTURBANCES ||
        loop->inputs != INPUTS || bits_of(loop->period) != bits_of(MODEL_PERIOD) || loop->signals != MODEL_SIGNALS) {
        fbrs_udp_close(&fmu->loop);
        return report(fmu, fmi2Error, "the server's controller has other signals or another period than this FMU");
    }
    memcpy(fmu->reals + FIRST_INPUT, loop->input, INPUTS * sizeof(double));
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    if (!c) return fmi2Error;
    fbrs_udp_close(&((instance *)c)->loop);
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c) {
    if (!c) return fmi2Error;
    fbrs_udp_close(&((instance *)c)->loop);
    start_afresh((instance *)c);
    return fmi2OK;
}

void fmi2FreeInstance(fmi2Component c) {
    if (!c) return;
    fbrs_udp_close(&((instance *)c)->loop);
    ((instance *)c)->free_memory(c);
}

/* ---- A step. ---- */

static fmi2Status take_sample(instance *fmu) {
    double *reals = fmu->reals;
    fbrs_udp_sample sample = {{reals + FIRST_SIGNAL, MEASUREMENTS}, {reals + FIRST_REFERENCE, REFERENCES},
                              {reals + FIRST_DISTURBANCE, DISTURBANCES}, {NULL, 0}};
    fbrs_udp_result result;
    int status = fbrs_udp_step(&fmu->loop, &sample, reals[BUDGET], reals + FIRST_INPUT, INPUTS, &result);
    if (status < 0) return report(fmu, fmi2Error, fbrs_udp_message(status));
    reals[ROUND_TRIP] = result.round_trip;
    fmu->integers[SOURCE] = result.source;
    fmu->integers[FAULTY] = result.faulty;
    fmu->booleans[LATE] = result.late;
    fmu->booleans[TRIPPED] = result.tripped;

    /* A refusal that lasts is logged only when it begins. A step with no reply does not show that it is over. */
    int is_refused = status == FBRS_UDP_REFUSED;
    if (is_refused && !fmu->was_refused) report(fmu, fmi2Warning, fbrs_udp_message(status));
    if (is_refused || !result.late) fmu->was_refused = is_refused;
    return is_refused ? fmi2Warning : fmi2OK;
}

/* Samples if `start` is a sampling instant, and otherwise holds. */
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real start, fmi2Real length, fmi2Boolean has_no_rollback) {
    instance *fmu = (instance *)c;
    (void)has_no_rollback;
    if (!fmu || !fmu->loop.is_open) return report(fmu, fmi2Error, "the FMU has not been initialised");
    if (fmu->loop.steps == 0) fmu->first_sample = start;
    /* Multiplied, since a running sum would drift from the host's clock over hours. */
    double due = fmu->first_sample + (double)fmu->loop.steps * MODEL_PERIOD;
    if (!is_between(length, 0, MODEL_PERIOD * (1 + ON_TIME)) || !is_between(start, -NO_LIMIT, NO_LIMIT) ||
        start >= due + MODEL_PERIOD) {
        return report(fmu, fmi2Error, "the communication step must not exceed the period");
    }
    /* Only its rise counts, or one that stuck would undo the latch. */
    if (fmu->booleans[RESET] && !fmu->was_resetting) fbrs_udp_reset_trip(&fmu->loop);
    fmu->was_resetting = fmu->booleans[RESET] != 0;
    return start < due - ON_TIME * MODEL_PERIOD ? fmi2OK : take_sample(fmu);
}

/* ---- Variables. All of a call's are checked first, so that a call that fails has changed nothing. ---- */

static int are_known(fmi2Component c, const fmi2ValueReference *references, size_t count, const void *values,
                     size_t variables) {
    int is_sound = c && (count == 0 || (references && values));
    for (size_t i = 0; is_sound && i < count; i++) is_sound = references[i] < variables;
    if (!is_sound) report((instance *)c, fmi2Error, "there is no variable with that reference");
    return is_sound;
}

#define GETTER(name, type, variables, value)                                                        \
    fmi2Status name(fmi2Component c, const fmi2ValueReference references[], size_t count, type values[]) { \
        if (!are_known(c, references, count, values, variables)) return fmi2Error;                  \
        for (size_t i = 0; i < count; i++) values[i] = ((instance *)c)->value;                      \
        return fmi2OK;                                                                              \
    }

GETTER(fmi2GetReal, fmi2Real, REALS, reals[references[i]])
GETTER(fmi2GetInteger, fmi2Integer, INTEGERS, integers[references[i]])
GETTER(fmi2GetBoolean, fmi2Boolean, BOOLEANS, booleans[references[i]])
GETTER(fmi2GetString, fmi2String, STRINGS, server)

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
    instance *fmu = (instance *)c;
    if (!are_known(c, references, count, values, REALS)) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        if (fmu->loop.is_open && references[i] == BUDGET && bits_of(values[i]) != bits_of(fmu->reals[BUDGET])) {
            return report(fmu, fmi2Error, "budget is fixed once the FMU has been initialised");
        }
    }
    for (size_t i = 0; i < count; i++) fmu->reals[references[i]] = values[i];
    return fmi2OK;
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Integer values[]) {
    if (!are_known(c, references, count, values, INTEGERS)) return fmi2Error;
    for (size_t i = 0; i < count; i++) ((instance *)c)->integers[references[i]] = values[i];
    return fmi2OK;
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Boolean values[]) {
    if (!are_known(c, references, count, values, BOOLEANS)) return fmi2Error;
    for (size_t i = 0; i < count; i++) ((instance *)c)->booleans[references[i]] = values[i];
    return fmi2OK;
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                         const fmi2String values[]) {
    instance *fmu = (instance *)c;
    if (!are_known(c, references, count, values, STRINGS)) return fmi2Error;
    if (count == 0) return fmi2OK;
    const char *server = values[count - 1] ? values[count - 1] : "";
    if (strlen(server) >= sizeof fmu->server) return report(fmu, fmi2Error, "server is beyond 127 characters");
    if (fmu->loop.is_open && strcmp(server, fmu->server) != 0) {
        return report(fmu, fmi2Error, "server is fixed once the FMU has been initialised");
    }
    memmove(fmu->server, server, strlen(server) + 1);
    return fmi2OK;
}

/* ---- What every FMU must export, and has nothing to do here or is not among this one's capabilities. ---- */

#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
#define FIXED(status, name, parameters) \
    fmi2Status name parameters {        \
        return c ? status : fmi2Error;  \
    }
typedef const fmi2ValueReference *reference_list;

FIXED(fmi2OK, fmi2SetupExperiment,
      (fmi2Component c, fmi2Boolean a, fmi2Real tolerance, fmi2Real start, fmi2Boolean b, fmi2Real stop))
FIXED(fmi2OK, fmi2EnterInitializationMode, (fmi2Component c))
FIXED(fmi2Discard, fmi2GetStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Status *value))
FIXED(fmi2Discard, fmi2GetRealStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Real *value))
FIXED(fmi2Discard, fmi2GetIntegerStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value))
FIXED(fmi2Discard, fmi2GetBooleanStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value))
FIXED(fmi2Discard, fmi2GetStringStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2String *value))
FIXED(fmi2Error, fmi2CancelStep, (fmi2Component c))
FIXED(fmi2Error, fmi2GetFMUstate, (fmi2Component c, fmi2FMUstate *state))
FIXED(fmi2Error, fmi2SetFMUstate, (fmi2Component c, fmi2FMUstate state))
FIXED(fmi2Error, fmi2FreeFMUstate, (fmi2Component c, fmi2FMUstate *state))
FIXED(fmi2Error, fmi2SerializedFMUstateSize, (fmi2Component c, fmi2FMUstate state, size_t *size))
FIXED(fmi2Error, fmi2SerializeFMUstate, (fmi2Component c, fmi2FMUstate state, fmi2Byte *bytes, size_t size))
FIXED(fmi2Error, fmi2DeSerializeFMUstate, (fmi2Component c, const fmi2Byte *bytes, size_t size, fmi2FMUstate *state))
FIXED(fmi2Error, fmi2GetDirectionalDerivative,
      (fmi2Component c, reference_list a, size_t m, reference_list b, size_t n, const fmi2Real *seed, fmi2Real *values))
FIXED(fmi2Error, fmi2SetRealInputDerivatives,
      (fmi2Component c, reference_list a, size_t n, const fmi2Integer *orders, const fmi2Real *values))
FIXED(fmi2Error, fmi2GetRealOutputDerivatives,
      (fmi2Component c, reference_list a, size_t n, const fmi2Integer *orders, fmi2Real *values))
