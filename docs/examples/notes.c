/* Reads mono 32-bit floats at 48 kHz from the standard input, and prints the start, the end and the
 * frequency of each note. ../reference/c.md says how to build it. */
#include <polypitch.h>
#include <stdio.h>

static void print_ended(void *user, const pp_frame *frame) {
    for (int i = 0; i < frame->ended_count; i++) {
        const pp_note *note = &frame->ended[i];
        fprintf(user, "%.3f %.3f %.1f\n", note->start_s, note->end_s, note->hz);
    }
}

int main(void) {
    pp_settings settings = pp_default_settings(PP_LEARNED, 48000);
    pp_stream *stream = pp_stream_create(&settings);
    if (!stream) return 1;
    float block[256];
    for (size_t count; (count = fread(block, sizeof *block, 256, stdin));)
        pp_stream_process(stream, block, count, print_ended, stdout);
    pp_stream_finish(stream, print_ended, stdout);
    pp_stream_destroy(stream);
    return 0;
}
