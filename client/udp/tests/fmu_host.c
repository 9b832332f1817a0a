/* Closes the slide's loop through an FMU that it is linked with, and prints where the slide ends.
 * Usage: fmu_host GUID RESOURCES_URI [SERVER] */
#include "fmi2Functions.h"

#include <stdio.h>
#include <stdlib.h>

static void print(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status, fmi2String category,
                  fmi2String message, ...) {
    (void)environment;
    fprintf(stderr, "%s: %d: %s: %s\n", name, (int)status, category, message);
}

int main(int argc, char **argv) {
    const fmi2CallbackFunctions callbacks = {print, calloc, free, NULL, NULL};
    const fmi2ValueReference server = 0, budget = 0, signals[] = {2, 3, 4}, input = 5;
    double values[] = {0, 0, 4}, force = 0, ample = 60;
    if (argc < 3) return 2;
    fmi2Component fmu = fmi2Instantiate("slide", fmi2CoSimulation, argv[1], argv[2], &callbacks, fmi2False, fmi2True);
    if (!fmu) return 1;

    int failed = argc > 3 && fmi2SetString(fmu, &server, 1, (const fmi2String *)&argv[3]) != fmi2OK;
    failed |= fmi2SetReal(fmu, &budget, 1, &ample) != fmi2OK;
    failed |= fmi2EnterInitializationMode(fmu) != fmi2OK;
    failed |= fmi2ExitInitializationMode(fmu) != fmi2OK;
    for (int k = 0; k < 1000 && !failed; k++) {
        failed |= fmi2SetReal(fmu, signals, 3, values) != fmi2OK;
        failed |= fmi2DoStep(fmu, 0.01 * k, 0.01, fmi2True) != fmi2OK;
        failed |= fmi2GetReal(fmu, &input, 1, &force) != fmi2OK;
        values[0] += 0.01 * values[1];
        values[1] += 0.01 * (2 * force - 0.4 * values[1]);
    }
    fmi2Terminate(fmu);
    fmi2FreeInstance(fmu);
    printf("position %.3f\n", values[0]);
    return failed;
}
