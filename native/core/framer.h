/* The front end of every method: clean, mix, resample, block DC, and cut frames.
 *
 * Frame k is centred on sample round(k * hop) at the analysis rate, and spans `before` samples up
 * to its centre and `after` from it on. The stream is taken to be silent before its start. */
#pragma once
#include <stdint.h>

#define PP_MAX_FRAMES 32 /* completed by one push */

extern const double pp_passband; /* of the analysis rate: flat, and free of aliases to 70 dB */

typedef struct pp_framer pp_framer;

typedef struct {
    int input_rate, rate;
    int input_channels, channels; /* they are equal, or `channels` is 1 */
    int before, after;
    double hop_s;
} pp_framer_config;

/* NULL if memory runs out. [not the audio thread] */
pp_framer *pp_framer_create(const pp_framer_config *config);
void pp_framer_destroy(pp_framer *framer);
void pp_framer_reset(pp_framer *framer);

/* Seconds by which a frame's centre trails the input that completes it. [audio thread] */
double pp_framer_latency(const pp_framer *framer);

/* The most frames of input that one push may take. [audio thread] */
int pp_framer_max_input(const pp_framer *framer);

/* Take interleaved samples; return how many frames they complete. These can be read until the
 * next push. [audio thread] */
int pp_framer_push(pp_framer *framer, const float *samples, int frames);

/* -- C only -- */

/* How much input to push next, so as to complete at most one frame, with its last sample. [audio
 * thread] */
int pp_framer_wanted(const pp_framer *framer);

/* Just past the last sample of one of the completed frames; NULL if there is no such frame or
 * channel. [audio thread] */
const float *pp_framer_end(const pp_framer *framer, int frame, int channel);
