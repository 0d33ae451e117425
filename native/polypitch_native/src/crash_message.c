/* Writes a prepared message from a signal or exit handler; see crash_message.h. */
#include "crash_message.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int FATAL_SIGNALS[] = {
    SIGABRT, SIGSEGV, SIGILL, SIGFPE,
#ifdef SIGBUS
    SIGBUS,
#endif
};

static char message[256];
static atomic_int message_descriptor = -1;

static void write_message_once(void) {
    int descriptor = atomic_exchange(&message_descriptor, -1);
    if (descriptor < 0) return;
    long written = write(descriptor, message, strlen(message));
    (void)written; /* a failure here cannot be reported */
}

static void on_fatal_signal(int number) {
    write_message_once();
    signal(number, SIG_DFL);
    raise(number);
}

void pp_set_crash_message(int descriptor, const char *line) {
    static bool installed;
    /* Disable the message while it changes, so that a handler never writes half of it. */
    message_descriptor = -1;
    snprintf(message, sizeof message, "%s", line);
    message_descriptor = descriptor;
    if (installed) return;
    installed = true;
    atexit(write_message_once);
    for (size_t i = 0; i < sizeof FATAL_SIGNALS / sizeof *FATAL_SIGNALS; i++)
        signal(FATAL_SIGNALS[i], on_fatal_signal);
}
