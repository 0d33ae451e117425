/* Audio callbacks that move interleaved float32 samples into or out of a ring buffer, pp_ring.
 * They have the signatures that PortAudio and libpulse expect, so the build needs neither library's
 * header. */
#pragma once
#include <stddef.h>

#include "ring.h"

/* Copy a PortAudio input block into `user`, a pp_ring. This takes no lock, allocates nothing and
 * runs no Python.
 * [audio thread] */
int pp_capture_callback(const void *input, void *output, unsigned long frames, const void *time,
                        unsigned long status, void *user);

typedef struct {
    pp_ring *ring; /* mono */
    size_t channels;
} pp_playback;

/* Play the ring of `user`, a pp_playback, on every channel of a PortAudio output. Play silence
 * when the ring is empty.
 * [audio thread] */
int pp_playback_callback(const void *input, void *output, unsigned long frames, const void *time,
                         unsigned long status, void *user);

typedef struct {
    pp_ring *ring;
    size_t channels;
    int (*peek)(void *stream, const void **data, size_t *bytes); /* pa_stream_peek */
    int (*drop)(void *stream);                                   /* pa_stream_drop */
} pp_pulse_capture;

/* Move all that a libpulse stream has buffered into the ring of `user`, a pp_pulse_capture.
 * [audio thread] */
void pp_pulse_callback(void *stream, size_t bytes, void *user);
