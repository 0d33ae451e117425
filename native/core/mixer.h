/* Mixes channels to mono without losing a lone channel or a pair in opposite polarity. */
#pragma once

/* -- C only -- */

#define PP_MAX_CHANNELS 128

typedef struct {
    float weight, sign;
    double energy, agreement, others_energy; /* leaky sums; agreement is with the other channels */
} pp_mixer_channel;

typedef struct {
    int channels, filled;
    double leak;
    pp_mixer_channel channel[PP_MAX_CHANNELS];
} pp_mixer;

/* Start afresh. [audio thread] */
void pp_mixer_reset(pp_mixer *mixer, int channels, int rate);

/* Mix `frames` interleaved frames into `out`. [audio thread] */
void pp_mixer_run(pp_mixer *mixer, const float *samples, int frames, float *out);
