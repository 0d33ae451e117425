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

static char words[256];
static atomic_int listener = -1;

static void speak_once(void) {
    int descriptor = atomic_exchange(&listener, -1);
    if (descriptor < 0) return;
    long written = write(descriptor, words, strlen(words));
    (void)written; /* there is nobody left to tell */
}

static void on_fatal_signal(int number) {
    speak_once();
    signal(number, SIG_DFL);
    raise(number);
}

void pp_set_crash_message(int descriptor, const char *line) {
    static bool installed;
    listener = -1;
    snprintf(words, sizeof words, "%s", line);
    listener = descriptor;
    if (installed) return;
    installed = true;
    atexit(speak_once);
    for (size_t i = 0; i < sizeof FATAL_SIGNALS / sizeof *FATAL_SIGNALS; i++)
        signal(FATAL_SIGNALS[i], on_fatal_signal);
}
