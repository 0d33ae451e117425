/* A polyphase resampler that feeds a sliding buffer of frames; see framer.h. */
#include "framer.h"

#include <math.h>
#include <string.h>

#include "kernels.h"
#include "mixer.h"
#include "platform.h"

#define DC_CORNER_HZ 8.0f
/* Rates that would need more filter phases have their timing rounded to 1/1024 of a sample. */
#define MAX_PHASES 1024
#define KAISER_BETA 7.2 /* gives a stop band about 70 dB down */

const double pp_passband = 0.39;

typedef struct {
    float *input;   /* samples at the input rate that wait for the filter */
    float *history; /* resampled samples, from which frames are read */
    float dc;       /* the running estimate of the DC offset */
} channel_state;

struct pp_framer {
    pp_framer_config config;
    double hop;                /* in samples at the analysis rate */
    int max_input, max_output; /* samples of each channel that one push can take and produce */
    int capacity;              /* of each channel's history */
    int phases, taps;
    float *filter;   /* [phases][taps], centred on tap taps / 2 - 1 */
    int input_count; /* samples in each channel's input */
    /* The next output lies `remainder / rate` input samples past the filter's centre. */
    int remainder;
    int history_count;   /* samples in each channel's history */
    int64_t origin;      /* the stream position of history[0] */
    int64_t first, next; /* the last push completed frames `first` to `next - 1` */
    pp_mixer mixer;
    channel_state channel[2];
};

/* Return the greatest common divisor. */
static int gcd(int a, int b) { return b ? gcd(b, a % b) : a; }

/* Return the modified Bessel function I0(x), by its power series. */
static double bessel_i0(double x) {
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-9 * sum; k++) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

/* Fill the filter with Kaiser-windowed sincs of unit gain, one row for each fractional delay.
 * `cutoff` is in cycles per input sample. */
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
    const int phases = config->rate / gcd(config->input_rate, config->rate);
    framer->config = *config;
    framer->hop = config->hop_s * config->rate;
    framer->phases = phases < MAX_PHASES ? phases : MAX_PHASES;
    /* When upsampling, images of the input would fall inside the passband, so the filter is made
     * long to give it a steep edge. */
    framer->taps = ratio >= 1 ? 8 * (int)ceil(2.6 * config->input_rate / config->rate) : 64;
    framer->max_input = (int)((PP_MAX_FRAMES - 2) * config->hop_s * config->input_rate);
    framer->max_output = (int)(framer->max_input / ratio) + 4;
    framer->capacity = 2 * (config->before + config->after) + framer->max_output;
    const size_t filter_size = (size_t)(framer->phases * framer->taps), channels = config->channels;
    const size_t input_size = (size_t)(framer->max_input + framer->taps);
    const size_t channel_size = input_size + (size_t)framer->capacity;
    /* One allocation holds the filter, and then each channel's input and history. */
    framer->filter = pp_alloc_prefaulted((filter_size + channels * channel_size) * sizeof(float));
    if (!framer->filter) {
        free(framer);
        return NULL;
    }
    for (size_t c = 0; c < channels; c++) {
        framer->channel[c].input = framer->filter + filter_size + c * channel_size;
        framer->channel[c].history = framer->channel[c].input + input_size;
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
    framer->input_count = framer->taps / 2 - 1;
    framer->history_count = config->before;
    framer->origin = -config->before;
    framer->remainder = 0;
    framer->first = framer->next = 0;
    pp_mixer_reset(&framer->mixer, config->input_channels, config->input_rate);
    for (int c = 0; c < config->channels; c++) {
        memset(framer->channel[c].input, 0, (size_t)framer->input_count * sizeof(float));
        memset(framer->channel[c].history, 0, (size_t)framer->history_count * sizeof(float));
        framer->channel[c].dc = 0;
    }
}

/* Return the index in the history just past the last sample of frame number `frame`. */
static int64_t frame_end_index(const pp_framer *framer, int64_t frame) {
    return (int64_t)((double)frame * framer->hop + 0.5) + framer->config.after - framer->origin;
}

/* Sanitize the samples, mix or de-interleave them, and append them to each channel's input. */
static void take_input(pp_framer *framer, const float *samples, int frames) {
    enum { CLEAN_SAMPLES = 8 * PP_MAX_CHANNELS };
    const int channels = framer->config.input_channels;
    if (channels == 1) {
        pp_kernels.sanitize(samples, framer->channel[0].input + framer->input_count, frames);
        framer->input_count += frames;
        return;
    }
    for (int piece; frames; frames -= piece) {
        float clean[CLEAN_SAMPLES];
        piece = frames < CLEAN_SAMPLES / channels ? frames : CLEAN_SAMPLES / channels;
        pp_kernels.sanitize(samples, clean, piece * channels);
        const int end = framer->input_count;
        if (framer->config.channels == 1)
            pp_mixer_run(&framer->mixer, clean, piece, framer->channel[0].input + end);
        else
            for (int i = 0; i < 2 * piece; i++)
                framer->channel[i % 2].input[end + i / 2] = clean[i];
        samples += piece * channels;
        framer->input_count += piece;
    }
}

/* If the next output might not fit, keep only the last frame's length of history. */
static void drop_old_history(pp_framer *framer) {
    int keep = framer->config.before + framer->config.after, drop = framer->history_count - keep;
    if (framer->history_count + framer->max_output <= framer->capacity) return;
    for (int c = 0; c < framer->config.channels; c++) {
        float *history = framer->channel[c].history;
        memmove(history, history + drop, (size_t)keep * sizeof(float));
    }
    framer->history_count = keep;
    framer->origin += drop;
}

/* Move all the input that the filter can cover into the history, and remove its DC offset. */
static void resample(pp_framer *framer) {
    const pp_framer_config config = framer->config;
    const int taps = framer->taps;
    const int whole_step = config.input_rate / config.rate;
    const int remainder_step = config.input_rate % config.rate;
    const double to_phase = (double)framer->phases / config.rate;
    const float dc_gain = 6.2831853f * DC_CORNER_HZ / (float)config.rate;
    int at = 0, history_count = 0, remainder = 0;
    for (int c = 0; c < config.channels; c++) {
        channel_state *state = &framer->channel[c];
        float dc = state->dc;
        at = 0;
        history_count = framer->history_count;
        remainder = framer->remainder;
        while (at + taps <= framer->input_count) {
            const float *filter = framer->filter + (int)((remainder + 0.5) * to_phase) * taps;
            float sample = pp_kernels.dot(state->input + at, filter, taps) - dc;
            /* Without this threshold, silence would decay into denormal numbers. */
            sample = fabsf(sample) > 1e-12f ? sample : 0;
            dc += dc_gain * sample;
            state->history[history_count++] = sample;
            remainder += remainder_step;
            int carry = remainder >= config.rate;
            at += whole_step + carry;
            remainder -= carry * config.rate;
        }
        state->dc = dc;
        memmove(state->input, state->input + at,
                (size_t)(framer->input_count - at) * sizeof(float));
    }
    framer->input_count -= at;
    framer->history_count = history_count;
    framer->remainder = remainder;
}

int pp_framer_push(pp_framer *framer, const float *samples, int frames) {
    take_input(framer, samples, frames);
    drop_old_history(framer);
    resample(framer);
    framer->first = framer->next;
    while (frame_end_index(framer, framer->next) <= framer->history_count) framer->next++;
    return (int)(framer->next - framer->first);
}

int pp_framer_wanted(const pp_framer *framer) {
    const int64_t outputs_left = frame_end_index(framer, framer->next) - framer->history_count - 1;
    const int64_t at =
        (framer->remainder + outputs_left * framer->config.input_rate) / framer->config.rate;
    const int64_t wanted = at + framer->taps - framer->input_count;
    return wanted < framer->max_input ? (int)wanted : framer->max_input;
}

const float *pp_framer_end(const pp_framer *framer, int frame, int channel) {
    if (framer->first + frame >= framer->next || channel >= framer->config.channels) return NULL;
    return framer->channel[channel].history + frame_end_index(framer, framer->first + frame);
}
