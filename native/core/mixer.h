/* Mixes channels to mono. Unlike a plain average, it keeps the level of a sound that is on one
 * channel only, and does not cancel a pair of channels in opposite polarity. */
#pragma once

/* Python binds only what stands above this line. */

#include "settings.h"

typedef struct {
    float weight, sign; /* the gain in the mix, and -1 if the channel is inverted or else 1 */
    /* Decaying sums of products: this channel squared, this channel times the sum of the others,
     * and that sum squared. */
    double energy, cross_energy, others_energy;
} pp_mixer_channel;

typedef struct {
    int channels, frames_since_update;
    double decay; /* the factor applied to the sums at each update */
    pp_mixer_channel channel[PP_MAX_INPUT_CHANNELS];
} pp_mixer;

/* Start with equal weights and no history. `rate` is the sample rate in Hz. [audio thread] */
void pp_mixer_reset(pp_mixer *mixer, int channels, int rate);

/* Mix `frames` interleaved frames into as many mono samples in `out`. [audio thread] */
void pp_mixer_run(pp_mixer *mixer, const float *samples, int frames, float *out);
