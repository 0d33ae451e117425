/* The PortAudio and libpulse callbacks; see callbacks.h. */
#include "callbacks.h"

#include <string.h>

/* PortAudio's paContinue and paInputOverflow. */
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
    const pp_playback *playback = user;
    float *samples = output;
    uint64_t position;
    size_t played = pp_ring_read(playback->ring, samples, frames, &position);
    memset(samples + played, 0, (frames - played) * sizeof(float));
    /* Copy each sample to all channels in place. Working backwards overwrites no unread sample. */
    for (size_t at = frames * playback->channels; at-- > 0;)
        samples[at] = samples[at / playback->channels];
    return PA_CONTINUE;
}

void pp_pulse_callback(void *stream, size_t bytes, void *user) {
    const pp_pulse_capture *capture = user;
    const void *data;
    while (capture->peek(stream, &data, &bytes) == 0 && bytes > 0) {
        if (data) pp_ring_write(capture->ring, data, bytes / sizeof(float) / capture->channels);
        else pp_ring_mark_overrun(capture->ring); /* libpulse reports lost audio as NULL */
        capture->drop(stream);
    }
}
