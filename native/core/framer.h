/* The first stage of every method. It removes invalid samples, mixes the channels, resamples to
 * the analysis rate, blocks DC, and cuts the stream into overlapping analysis frames.
 *
 * Frame k is centred on sample round(k * hop) at the analysis rate. The stream is taken to be
 * silent before its start. An "input frame" is one sample of each input channel. */
#pragma once
#include <stdint.h>

#define PP_MAX_FRAMES 32 /* the most analysis frames that one push can complete */

/* The top of the usable band, as a fraction of the analysis rate. Below it, the response is flat
 * and aliases are at least 70 dB down. */
extern const double pp_passband;

typedef struct pp_framer pp_framer;

typedef struct {
    int input_rate, rate;         /* in Hz; `rate` is the analysis rate */
    int input_channels, channels; /* `channels` is 1, or else both are 2 */
    int before, after;            /* a frame's samples before its centre, and from its centre on */
    double hop_s;
} pp_framer_config;

/* Return NULL if memory runs out. [not the audio thread] */
pp_framer *pp_framer_create(const pp_framer_config *config);
void pp_framer_destroy(pp_framer *framer);

/* Forget all past input. [audio thread] */
void pp_framer_reset(pp_framer *framer);

/* Return the seconds from a frame's centre to the input that completes it. [audio thread] */
double pp_framer_latency(const pp_framer *framer);

/* Return the most input frames that one push may take. [audio thread] */
int pp_framer_max_input(const pp_framer *framer);

/* Take `frames` interleaved input frames, and return how many analysis frames they complete.
 * Those can be read until the next push.
 * [audio thread] */
int pp_framer_push(pp_framer *framer, const float *samples, int frames);

/* Python binds only what stands above this line. */

/* Return how many input frames complete the next analysis frame exactly, or the most that one
 * push may take if that is fewer.
 * [audio thread] */
int pp_framer_input_until_frame(const pp_framer *framer);

/* Return a pointer just past the last sample of a frame that the last push completed, or NULL if
 * there is no such frame or channel.
 * [audio thread] */
const float *pp_framer_end(const pp_framer *framer, int frame, int channel);
