/* PortAudio stream callbacks for interleaved float32. `user` is a pp_ring.
 * They have PaStreamCallback's signature, so PortAudio's header is not needed to build. */
#pragma once
#include <stddef.h>

/* Fill the ring from an input. No lock, no allocation, no Python. [audio thread] */
int pp_capture_callback(const void *input, void *output, unsigned long frames, const void *time,
                        unsigned long status, void *user);

/* Play a mono ring, and silence where it runs dry. [audio thread] */
int pp_playback_callback(const void *input, void *output, unsigned long frames, const void *time,
                         unsigned long status, void *user);
