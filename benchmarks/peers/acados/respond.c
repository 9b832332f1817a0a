/* Answers each sample on stdin with a line of inputs, so that a plant elsewhere can close the loop. */
#include <string.h>

#include "controller.h"

int main(int argc, char **argv) {
    FILE *out = take_stdout();
    bool converge = argc > 1 && strcmp(argv[1], "--converge") == 0;
    Controller controller = controller_create(converge);
    Sample sample;
    while (read_sample(stdin, &sample)) {
        Answer answer = controller_step(&controller, &sample);
        for (int i = 0; i < MPC_NU; i++) fprintf(out, "%.17g ", answer.input[i]);
        fputc('\n', out);
        fflush(out);
    }
    controller_free(&controller);
    return 0;
}
