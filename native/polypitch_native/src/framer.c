#include "framer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "mixer.h"

#define DC_CORNER_HZ 8.0f

typedef struct {
    float *input;   /* at the input's rate, waiting for the filter */
    float *history; /* at the analysis rate */
    float dc;
} lane;

struct pp_framer {
    pp_framer_config config;
    int most_output, capacity;
    int waiting;     /* samples in each lane's input */
    int remainder;   /* the next output lies remainder / rate of a sample past the filter's centre */
    int held;        /* samples in each history */
    int64_t origin;  /* the stream position of history[0] */
    int64_t first, next; /* frames completed by the last push */
    float *clean;
    pp_mixer mixer;
    lane lanes[2];
};

pp_framer *pp_framer_create(const pp_framer_config *config) {
    pp_framer *framer = calloc(1, sizeof *framer);
    if (!framer) return NULL;
    framer->config = *config;
    framer->most_output = (int)((int64_t)config->most_input * config->rate / config->input_rate) + 4;
    framer->capacity = 2 * (config->before + config->after) + framer->most_output;
    size_t clean = (size_t)config->most_input * (size_t)config->input_channels;
    size_t input = (size_t)(config->most_input + config->taps), history = (size_t)framer->capacity;
    framer->clean = malloc((clean + 2 * (input + history)) * sizeof(float));
    if (!framer->clean) {
        free(framer);
        return NULL;
    }
    for (size_t c = 0; c < 2; c++) {
        framer->lanes[c].input = framer->clean + clean + c * (input + history);
        framer->lanes[c].history = framer->lanes[c].input + input;
    }
    pp_framer_reset(framer);
    return framer;
}

void pp_framer_destroy(pp_framer *framer) {
    free(framer->clean);
    free(framer);
}

void pp_framer_reset(pp_framer *framer) {
    const pp_framer_config *config = &framer->config;
    framer->waiting = config->taps / 2 - 1;
    framer->held = config->before;
    framer->origin = -config->before;
    framer->remainder = 0;
    framer->first = framer->next = 0;
    pp_mixer_reset(&framer->mixer, config->input_channels, config->input_rate);
    for (int c = 0; c < 2; c++) {
        memset(framer->lanes[c].input, 0, (size_t)framer->waiting * sizeof(float));
        memset(framer->lanes[c].history, 0, (size_t)framer->capacity * sizeof(float));
        framer->lanes[c].dc = 0;
    }
}

static int64_t end_of(const pp_framer *framer, int64_t frame) {
    return (int64_t)((double)frame * framer->config.hop + 0.5) + framer->config.after - framer->origin;
}

static void take_input(pp_framer *framer, const float *samples, int frames) {
    const pp_framer_config *config = &framer->config;
    float *left = framer->lanes[0].input + framer->waiting;
    float *right = framer->lanes[1].input + framer->waiting;
    framer->waiting += frames;
    if (config->input_channels == 1) {
        pp_kernels.sanitize(samples, left, frames);
        return;
    }
    pp_kernels.sanitize(samples, framer->clean, frames * config->input_channels);
    if (config->channels == 1) {
        pp_mixer_run(&framer->mixer, framer->clean, frames, left);
        return;
    }
    for (int i = 0; i < frames; i++) {
        left[i] = framer->clean[2 * i];
        right[i] = framer->clean[2 * i + 1];
    }
}

static void drop_old_history(pp_framer *framer) {
    int keep = framer->config.before + framer->config.after, drop = framer->held - keep;
    if (framer->held + framer->most_output <= framer->capacity) return;
    for (int c = 0; c < framer->config.channels; c++) {
        float *history = framer->lanes[c].history;
        memmove(history, history + drop, (size_t)keep * sizeof(float));
    }
    framer->held = keep;
    framer->origin += drop;
}

static void resample(pp_framer *framer) {
    const pp_framer_config config = framer->config;
    const int whole_step = config.input_rate / config.rate, part_step = config.input_rate % config.rate;
    const double to_phase = (double)config.phases / config.rate;
    const float dc_share = 6.2831853f * DC_CORNER_HZ / (float)config.rate;
    int at = 0, held = 0, remainder = 0;
    for (int c = 0; c < config.channels; c++) {
        lane *lane = &framer->lanes[c];
        float dc = lane->dc;
        at = 0, held = framer->held, remainder = framer->remainder;
        while (at + config.taps <= framer->waiting) {
            const float *filter = config.filter + (int)((remainder + 0.5) * to_phase) * config.taps;
            float sample = pp_kernels.dot(lane->input + at, filter, config.taps) - dc;
            sample = fabsf(sample) > 1e-12f ? sample : 0; /* or silence would decay into denormals */
            dc += dc_share * sample;
            lane->history[held++] = sample;
            at += whole_step, remainder += part_step;
            if (remainder >= config.rate) at++, remainder -= config.rate;
        }
        lane->dc = dc;
        memmove(lane->input, lane->input + at, (size_t)(framer->waiting - at) * sizeof(float));
    }
    framer->waiting -= at;
    framer->held = held;
    framer->remainder = remainder;
}

int pp_framer_push(pp_framer *framer, const float *samples, int frames) {
    take_input(framer, samples, frames);
    drop_old_history(framer);
    resample(framer);
    framer->first = framer->next;
    while (end_of(framer, framer->next) <= framer->held) framer->next++;
    return (int)(framer->next - framer->first);
}

void pp_framer_cut(const pp_framer *framer, int first, int count, const float *restrict window, int length,
                   float *restrict out, int stride) {
    for (int64_t frame = framer->first + first; count-- && frame < framer->next; frame++) {
        for (int c = 0; c < framer->config.channels; c++, out += stride) {
            const float *samples = framer->lanes[c].history + end_of(framer, frame) - length;
            for (int i = 0; i < length; i++) out[i] = samples[i] * window[i];
        }
    }
}
