#include "callbacks.h"

#include <string.h>

#include "ring.h"

enum { PA_CONTINUE = 0, PA_INPUT_OVERFLOW = 2 };

int pp_capture_callback(const void *input, void *output, unsigned long frames, const void *time,
                        unsigned long status, void *user) {
    (void)output, (void)time;
    if (status & PA_INPUT_OVERFLOW) pp_ring_mark_overrun(user);
    if (input) pp_ring_write(user, input, frames);
    return PA_CONTINUE;
}

int pp_playback_callback(const void *input, void *output, unsigned long frames, const void *time,
                         unsigned long status, void *user) {
    (void)input, (void)time, (void)status;
    uint64_t position;
    size_t played = pp_ring_read(user, output, frames, &position);
    memset((float *)output + played, 0, (frames - played) * sizeof(float));
    return PA_CONTINUE;
}
