/* Reads mono floats at 44.1 kHz from stdin, and prints each note's method, start, end and Hz. */
#include <stdio.h>

#include "polypitch.h"

enum { RATE = 44100, MAX_SAMPLES = 60 * RATE };

static void print_ended(void *method, const pp_frame *frame) {
    for (int i = 0; i < frame->ended_count; i++) {
        const pp_note *note = &frame->ended[i];
        printf("%d %.4f %.4f %.3f\n", *(int *)method, note->start_s, note->end_s, note->hz);
    }
}

int main(void) {
    static float samples[MAX_SAMPLES];
    size_t count = fread(samples, sizeof(float), MAX_SAMPLES, stdin);
    for (int method = PP_ITERATIVE; method <= PP_LEARNED; method++) {
        const pp_settings settings = pp_default_settings(method, RATE);
        pp_stream *stream = pp_stream_create(&settings);
        if (!stream) return 1;
        pp_stream_process(stream, samples, count, print_ended, &method);
        pp_stream_finish(stream, print_ended, &method);
        pp_stream_destroy(stream);
    }
    return 0;
}
