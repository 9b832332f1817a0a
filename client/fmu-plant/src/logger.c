/* FMI's logger takes a format and its arguments, and stable Rust cannot define such a function. */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* As in log.rs. */
#define LOG_BYTES 512
#define STATUS_DISCARD 2

/* Adds the message of a failure to the text in `environment`, as far as there is room. */
void fbrs_fmu_log(void *environment, const char *instance, int status, const char *category, const char *format, ...) {
    char *text = environment;
    size_t used;
    va_list arguments;

    (void)instance;
    (void)category;
    if (!text || !format || status < STATUS_DISCARD) return;
    used = strlen(text);
    if (used + 2 >= LOG_BYTES) return;
    if (used > 0) text[used++] = ' ';
    va_start(arguments, format);
    vsnprintf(text + used, LOG_BYTES - used, format, arguments);
    va_end(arguments);
}
