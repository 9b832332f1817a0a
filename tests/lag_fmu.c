/* A plant FMU with bad habits: x' = (k u - x)/2 in global variables, and chatter on standard output.
 * A step fails with the status `fails` once x is above 0.5, and hangs if that is negative.
 * It insists on the standard's order of calls. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fmi2Functions.h"

enum { U, X, K, FAILS, LOAD };
enum Phase { ABSENT, NEW, INITIALISING, STEPPED, SET, ENDED, FATAL };
static double values[5];
static enum Phase phase;
static double now;
static const fmi2CallbackFunctions *host;

static void insist(int holds) {
    if (!holds) abort();
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logs) {
    insist(phase == ABSENT && type == fmi2CoSimulation && !strcmp(guid, "{lag}"));
    insist(!strncmp(resources, "file:///", 8) && !strchr(resources, ' '));
    puts("chatter");
    host = functions;
    memset(values, 0, sizeof values);
    values[K] = 1;
    now = 0;
    phase = NEW;
    return values;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean a, fmi2Real b, fmi2Real start, fmi2Boolean d, fmi2Real e) {
    insist(phase == NEW && start == 0);
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    phase = STEPPED;
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real given[]) {
    for (size_t i = 0; i < count; i++) {
        insist(references[i] != X && phase != ENDED && phase != FATAL);
        values[references[i]] = given[i];
    }
    if (phase == STEPPED) phase = SET;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real found[]) {
    insist(phase == STEPPED);
    for (size_t i = 0; i < count; i++) found[i] = values[references[i]];
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real length, fmi2Boolean is_final) {
    insist(phase == SET && fabs(time - now) < 1e-9);
    while (values[FAILS] < 0) pause();
    if (values[FAILS] > 0 && values[X] > 0.5) {
        fmi2Status status = (fmi2Status)values[FAILS];
        host->logger(host->componentEnvironment, "lag", status, "error", "%s is above %.1f", "x", 0.5);
        phase = status == fmi2Fatal ? FATAL : ENDED;
        return status;
    }
    values[X] += (values[K] * values[U] - values[X]) * (1 - exp(-length / 2));
    now += length;
    phase = STEPPED;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    insist(phase == STEPPED);
    return fmi2OK;
}

void fmi2FreeInstance(fmi2Component c) {
    insist(phase != FATAL);
    phase = ABSENT;
}
