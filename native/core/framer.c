#include "framer.h"

#include <math.h>
#include <string.h>

#include "kernels.h"
#include "mixer.h"
#include "platform.h"

#define DC_CORNER_HZ 8.0f
#define MAX_PHASES 1024 /* odd rates round their timing to this share of a sample */
#define KAISER_BETA 7.2

const double pp_passband = 0.39;

typedef struct {
    float *input;   /* at the input's rate, waiting for the filter */
    float *history; /* at the analysis rate */
    float dc;
} lane;

struct pp_framer {
    pp_framer_config config;
    double hop; /* in samples at the analysis rate */
    int max_input, most_output, capacity;
    int phases, taps;
    float *filter;  /* [phases][taps], centred on tap taps / 2 - 1 */
    int waiting;    /* samples in each lane's input */
    int remainder;  /* the next output lies remainder / rate of a sample past the filter's centre */
    int held;       /* samples in each history */
    int64_t origin; /* the stream position of history[0] */
    int64_t first, next; /* frames completed by the last push */
    pp_mixer mixer;
    lane lanes[2];
};

static int common_divisor(int a, int b) { return b ? common_divisor(b, a % b) : a; }

static double bessel_i0(double x) {
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-9 * sum; k++) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

/* Kaiser-windowed sincs, one row for each fraction of an input sample. `cutoff` is in cycles a
 * sample. */
static void design_filter(pp_framer *framer, double cutoff) {
    const int taps = framer->taps;
    for (int phase = 0; phase < framer->phases; phase++) {
        float *row = framer->filter + phase * taps;
        double sum = 0;
        for (int tap = 0; tap < taps; tap++) {
            double offset = tap - (taps / 2 - 1) - (double)phase / framer->phases;
            double angle = 2 * PP_PI * cutoff * offset, edge = 2 * offset / taps;
            row[tap] = (float)((angle ? sin(angle) / angle : 1) *
                               bessel_i0(KAISER_BETA * sqrt(1 - edge * edge)));
            sum += row[tap];
        }
        for (int tap = 0; tap < taps; tap++) row[tap] = (float)(row[tap] / sum);
    }
}

pp_framer *pp_framer_create(const pp_framer_config *config) {
    pp_framer *framer = pp_alloc_prefaulted(sizeof *framer);
    if (!framer) return NULL;
    const double ratio = (double)config->input_rate / config->rate;
    const int phases = config->rate / common_divisor(config->input_rate, config->rate);
    framer->config = *config;
    framer->hop = config->hop_s * config->rate;
    framer->phases = phases < MAX_PHASES ? phases : MAX_PHASES;
    /* Going up in rate, images of the input would fall inside the passband, so that edge is steep.
     */
    framer->taps = ratio >= 1 ? 8 * (int)ceil(2.6 * config->input_rate / config->rate) : 64;
    framer->max_input = (int)((PP_MAX_FRAMES - 2) * config->hop_s * config->input_rate);
    framer->most_output = (int)(framer->max_input / ratio) + 4;
    framer->capacity = 2 * (config->before + config->after) + framer->most_output;
    const size_t filter = (size_t)framer->phases * (size_t)framer->taps,
                 history = (size_t)framer->capacity;
    const size_t input = (size_t)(framer->max_input + framer->taps);
    framer->filter = pp_alloc_prefaulted((filter + (size_t)config->channels * (input + history)) *
                                         sizeof(float));
    if (!framer->filter) {
        free(framer);
        return NULL;
    }
    for (size_t c = 0; c < (size_t)config->channels; c++) {
        framer->lanes[c].input = framer->filter + filter + c * (input + history);
        framer->lanes[c].history = framer->lanes[c].input + input;
    }
    design_filter(framer, ratio >= 1 ? 0.5 / ratio : 0.46);
    pp_framer_reset(framer);
    return framer;
}

void pp_framer_destroy(pp_framer *framer) {
    if (framer) free(framer->filter);
    free(framer);
}

double pp_framer_latency(const pp_framer *framer) {
    return (double)framer->config.after / framer->config.rate +
           framer->taps / 2.0 / framer->config.input_rate;
}

int pp_framer_max_input(const pp_framer *framer) { return framer->max_input; }

void pp_framer_reset(pp_framer *framer) {
    const pp_framer_config *config = &framer->config;
    framer->waiting = framer->taps / 2 - 1;
    framer->held = config->before;
    framer->origin = -config->before;
    framer->remainder = 0;
    framer->first = framer->next = 0;
    pp_mixer_reset(&framer->mixer, config->input_channels, config->input_rate);
    for (int c = 0; c < config->channels; c++) {
        memset(framer->lanes[c].input, 0, (size_t)framer->waiting * sizeof(float));
        memset(framer->lanes[c].history, 0, (size_t)framer->held * sizeof(float));
        framer->lanes[c].dc = 0;
    }
}

static int64_t end_of(const pp_framer *framer, int64_t frame) {
    return (int64_t)((double)frame * framer->hop + 0.5) + framer->config.after - framer->origin;
}

static void take_input(pp_framer *framer, const float *samples, int frames) {
    enum { CLEAN = 8 * PP_MAX_CHANNELS };
    const int channels = framer->config.input_channels;
    if (channels == 1) {
        pp_kernels.sanitize(samples, framer->lanes[0].input + framer->waiting, frames);
        framer->waiting += frames;
        return;
    }
    for (int piece; frames; frames -= piece) {
        float clean[CLEAN];
        piece = frames < CLEAN / channels ? frames : CLEAN / channels;
        pp_kernels.sanitize(samples, clean, piece * channels);
        if (framer->config.channels == 1) {
            pp_mixer_run(&framer->mixer, clean, piece, framer->lanes[0].input + framer->waiting);
        } else {
            for (int i = 0; i < 2 * piece; i++)
                framer->lanes[i % 2].input[framer->waiting + i / 2] = clean[i];
        }
        samples += piece * channels;
        framer->waiting += piece;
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
    const int taps = framer->taps;
    const int whole_step = config.input_rate / config.rate,
              part_step = config.input_rate % config.rate;
    const double to_phase = (double)framer->phases / config.rate;
    const float dc_share = 6.2831853f * DC_CORNER_HZ / (float)config.rate;
    int at = 0, held = 0, remainder = 0;
    for (int c = 0; c < config.channels; c++) {
        lane *lane = &framer->lanes[c];
        float dc = lane->dc;
        at = 0;
        held = framer->held;
        remainder = framer->remainder;
        while (at + taps <= framer->waiting) {
            const float *filter = framer->filter + (int)((remainder + 0.5) * to_phase) * taps;
            float sample = pp_kernels.dot(lane->input + at, filter, taps) - dc;
            sample =
                fabsf(sample) > 1e-12f ? sample : 0; /* or silence would decay into denormals */
            dc += dc_share * sample;
            lane->history[held++] = sample;
            remainder += part_step;
            int carry = remainder >= config.rate;
            at += whole_step + carry;
            remainder -= carry * config.rate;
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

int pp_framer_wanted(const pp_framer *framer) {
    const int64_t further_outputs = end_of(framer, framer->next) - framer->held - 1;
    const int64_t at =
        (framer->remainder + further_outputs * framer->config.input_rate) / framer->config.rate;
    const int64_t wanted = at + framer->taps - framer->waiting;
    return wanted < framer->max_input ? (int)wanted : framer->max_input;
}

const float *pp_framer_end(const pp_framer *framer, int frame, int channel) {
    if (framer->first + frame >= framer->next || channel >= framer->config.channels) return NULL;
    return framer->lanes[channel].history + end_of(framer, framer->first + frame);
}
