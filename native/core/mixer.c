/* An adaptive mono mix; see mixer.h. */
#include "mixer.h"

#include <math.h>

#define UPDATE_FRAMES 64 /* fixed, so that the result does not depend on block sizes */
#define TIME_CONSTANT_S 0.5
/* A channel is inverted when its correlation with the sum of the others falls below this. */
#define INVERT_CORRELATION -0.6

void pp_mixer_reset(pp_mixer *mixer, int channels, int rate) {
    *mixer =
        (pp_mixer){.channels = channels, .decay = exp(-UPDATE_FRAMES / (TIME_CONSTANT_S * rate))};
    for (int c = 0; c < channels; c++)
        mixer->channel[c] = (pp_mixer_channel){.weight = 1.0f / (float)channels, .sign = 1};
}

static void invert_one_opposed_channel(pp_mixer *mixer) {
    for (int c = mixer->channels - 1; c >= 0; c--) {
        pp_mixer_channel *channel = &mixer->channel[c];
        double full_correlation = sqrt(channel->energy * channel->others_energy);
        if (channel->cross_energy < INVERT_CORRELATION * full_correlation) {
            channel->sign = -channel->sign;
            for (int i = 0; i < mixer->channels; i++) mixer->channel[i].cross_energy = 0;
            return;
        }
    }
}

/* Move the weights towards a gain that preserves the level both of a sound on one channel and of
 * the same sound on all channels. Each update covers a quarter of the remaining distance. */
static void update_weights(pp_mixer *mixer) {
    invert_one_opposed_channel(mixer);
    double total = 0, loudest = 0;
    for (int c = 0; c < mixer->channels; c++) {
        total += sqrt(mixer->channel[c].energy);
        loudest = fmax(loudest, sqrt(mixer->channel[c].energy));
    }
    if (total < 1e-12) return;
    for (int c = 0; c < mixer->channels; c++) {
        pp_mixer_channel *channel = &mixer->channel[c];
        channel->weight += 0.25f * (channel->sign * (float)(loudest / total) - channel->weight);
        /* The tiny offset keeps the sums from decaying into denormal numbers. */
        channel->energy = channel->energy * mixer->decay + 1e-40;
        channel->others_energy = channel->others_energy * mixer->decay + 1e-40;
        channel->cross_energy = channel->cross_energy * mixer->decay + 1e-40;
    }
}

void pp_mixer_run(pp_mixer *mixer, const float *samples, int frames, float *out) {
    for (int i = 0; i < frames; i++, samples += mixer->channels) {
        float mix = 0;
        double signed_sum = 0;
        for (int c = 0; c < mixer->channels; c++) {
            mix += mixer->channel[c].weight * samples[c];
            signed_sum += mixer->channel[c].sign * samples[c];
        }
        for (int c = 0; c < mixer->channels; c++) {
            pp_mixer_channel *channel = &mixer->channel[c];
            double own = channel->sign * samples[c], others = signed_sum - own;
            channel->energy += own * own;
            channel->others_energy += others * others;
            channel->cross_energy += own * others;
        }
        out[i] = mix;
        if (++mixer->frames_since_update == UPDATE_FRAMES) {
            mixer->frames_since_update = 0;
            update_weights(mixer);
        }
    }
}
