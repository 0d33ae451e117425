/* The front end of every method: clean, mix, resample, block DC, and cut frames.
 *
 * Frame k is centred on sample round(k * hop) at the analysis rate, and spans `before` samples up
 * to its centre and `after` from it on. The stream is taken to be silent before its start. */
#pragma once
#include <stdint.h>

typedef struct pp_framer pp_framer;

typedef struct {
    int input_rate, rate;
    int input_channels, channels; /* they are equal, or `channels` is 1 */
    int before, after;
    double hop;
    int most_input; /* frames in one push */
    int phases, taps;
    const float *filter; /* [phases][taps], centred on tap taps / 2 - 1; outlives the framer */
} pp_framer_config;

/* NULL if memory runs out. [any thread] */
pp_framer *pp_framer_create(const pp_framer_config *config);
void pp_framer_destroy(pp_framer *framer);
void pp_framer_reset(pp_framer *framer);

/* Take interleaved samples; return how many frames they complete. These can be cut until the
 * next push. [analysis] */
int pp_framer_push(pp_framer *framer, const float *samples, int frames);

/* Write the last `length` samples of `count` completed frames from `first` on, times `window`, to
 * rows `stride` apart: one row for each frame and channel. [analysis] */
void pp_framer_cut(const pp_framer *framer, int first, int count, const float *window, int length,
                   float *out, int stride);
