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
static void design_filter(pp_framer *self, double cutoff) {
    const int taps = self->taps;
    for (int phase = 0; phase < self->phases; phase++) {
        float *row = self->filter + phase * taps;
        double sum = 0;
        for (int tap = 0; tap < taps; tap++) {
            double offset = tap - (taps / 2 - 1) - (double)phase / self->phases;
            double angle = 2 * PP_PI * cutoff * offset, edge = 2 * offset / taps;
            row[tap] = (float)((angle ? sin(angle) / angle : 1) *
                               bessel_i0(KAISER_BETA * sqrt(1 - edge * edge)));
            sum += row[tap];
        }
        for (int tap = 0; tap < taps; tap++) row[tap] = (float)(row[tap] / sum);
    }
}

pp_framer *pp_framer_create(const pp_framer_config *config) {
    pp_framer *self = pp_alloc_prefaulted(sizeof *self);
    if (!self) return NULL;
    const double ratio = (double)config->input_rate / config->rate;
    const int phases = config->rate / gcd(config->input_rate, config->rate);
    self->config = *config;
    self->hop = config->hop_s * config->rate;
    self->phases = phases < MAX_PHASES ? phases : MAX_PHASES;
    /* When downsampling, the filter spans about 21 output samples, rounded up to the multiple of 8
     * taps that `dot` needs. When upsampling, images of the input would fall inside the passband,
     * so the filter is made long to give it a steep edge. */
    self->taps = ratio >= 1 ? 8 * (int)ceil(2.6 * config->input_rate / config->rate) : 64;
    /* The 2 hops and the 4 samples are margins for rounding. */
    self->max_input = (int)((PP_MAX_FRAMES - 2) * config->hop_s * config->input_rate);
    self->max_output = (int)(self->max_input / ratio) + 4;
    self->capacity = 2 * (config->before + config->after) + self->max_output;
    const size_t filter_size = (size_t)(self->phases * self->taps), channels = config->channels;
    const size_t input_size = (size_t)(self->max_input + self->taps);
    const size_t channel_size = input_size + (size_t)self->capacity;
    /* One allocation holds the filter, and then each channel's input and history. */
    self->filter = pp_alloc_prefaulted((filter_size + channels * channel_size) * sizeof(float));
    if (!self->filter) {
        free(self);
        return NULL;
    }
    for (size_t c = 0; c < channels; c++) {
        self->channel[c].input = self->filter + filter_size + c * channel_size;
        self->channel[c].history = self->channel[c].input + input_size;
    }
    /* Cut off at half the analysis rate or, when upsampling, just below half the input rate. */
    design_filter(self, ratio >= 1 ? 0.5 / ratio : 0.46);
    pp_framer_reset(self);
    return self;
}

void pp_framer_destroy(pp_framer *self) {
    if (self) free(self->filter);
    free(self);
}

double pp_framer_latency(const pp_framer *self) {
    return (double)self->config.after / self->config.rate +
           self->taps / 2.0 / self->config.input_rate;
}

int pp_framer_max_input(const pp_framer *self) { return self->max_input; }

void pp_framer_reset(pp_framer *self) {
    const pp_framer_config *config = &self->config;
    self->input_count = self->taps / 2 - 1;
    self->history_count = config->before;
    self->origin = -config->before;
    self->remainder = 0;
    self->first = self->next = 0;
    pp_mixer_reset(&self->mixer, config->input_channels, config->input_rate);
    for (int c = 0; c < config->channels; c++) {
        memset(self->channel[c].input, 0, (size_t)self->input_count * sizeof(float));
        memset(self->channel[c].history, 0, (size_t)self->history_count * sizeof(float));
        self->channel[c].dc = 0;
    }
}

/* Return the index in the history just past the last sample of frame number `frame`. */
static int64_t frame_end_index(const pp_framer *self, int64_t frame) {
    return (int64_t)((double)frame * self->hop + 0.5) + self->config.after - self->origin;
}

/* Sanitize the samples, mix or de-interleave them, and append them to each channel's input. */
static void take_input(pp_framer *self, const float *samples, int frames) {
    enum { CLEAN_SAMPLES = 8 * PP_MAX_INPUT_CHANNELS };
    const int channels = self->config.input_channels;
    if (channels == 1) {
        pp_kernels.sanitize(samples, self->channel[0].input + self->input_count, frames);
        self->input_count += frames;
        return;
    }
    for (int piece; frames; frames -= piece) {
        float clean[CLEAN_SAMPLES];
        piece = frames < CLEAN_SAMPLES / channels ? frames : CLEAN_SAMPLES / channels;
        pp_kernels.sanitize(samples, clean, piece * channels);
        const int end = self->input_count;
        if (self->config.channels == 1)
            pp_mixer_run(&self->mixer, clean, piece, self->channel[0].input + end);
        else
            for (int i = 0; i < 2 * piece; i++) self->channel[i % 2].input[end + i / 2] = clean[i];
        samples += piece * channels;
        self->input_count += piece;
    }
}

/* If the next output might not fit, keep only the last frame's length of history. */
static void drop_old_history(pp_framer *self) {
    int keep = self->config.before + self->config.after, drop = self->history_count - keep;
    if (self->history_count + self->max_output <= self->capacity) return;
    for (int c = 0; c < self->config.channels; c++) {
        float *history = self->channel[c].history;
        memmove(history, history + drop, (size_t)keep * sizeof(float));
    }
    self->history_count = keep;
    self->origin += drop;
}

/* Move all the input that the filter can cover into the history, and remove its DC offset. */
static void resample(pp_framer *self) {
    const pp_framer_config config = self->config;
    const int taps = self->taps, input_count = self->input_count;
    const int whole_step = config.input_rate / config.rate;
    const int remainder_step = config.input_rate % config.rate;
    const double to_phase = (double)self->phases / config.rate;
    /* The DC estimate is a one-pole low-pass filter, whose gain is 2 pi corner / rate. */
    const float dc_gain = 6.2831853f * DC_CORNER_HZ / (float)config.rate;
    int at = 0, history_count = 0, remainder = 0;
    for (int c = 0; c < config.channels; c++) {
        channel_state *state = &self->channel[c];
        float dc = state->dc;
        at = 0;
        history_count = self->history_count;
        remainder = self->remainder;
        while (at + taps <= input_count) {
            const float *filter = self->filter + (int)((remainder + 0.5) * to_phase) * taps;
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
        memmove(state->input, state->input + at, (size_t)(input_count - at) * sizeof(float));
    }
    self->input_count -= at;
    self->history_count = history_count;
    self->remainder = remainder;
}

int pp_framer_push(pp_framer *self, const float *samples, int frames) {
    take_input(self, samples, frames);
    drop_old_history(self);
    resample(self);
    self->first = self->next;
    while (frame_end_index(self, self->next) <= self->history_count) self->next++;
    return (int)(self->next - self->first);
}

int pp_framer_input_until_frame(const pp_framer *self) {
    /* Find `at`, the input index at which the filter starts for the frame's last sample. */
    const int64_t outputs_left = frame_end_index(self, self->next) - self->history_count - 1;
    const int64_t at =
        (self->remainder + outputs_left * self->config.input_rate) / self->config.rate;
    const int64_t wanted = at + self->taps - self->input_count;
    return wanted < self->max_input ? (int)wanted : self->max_input;
}

const float *pp_framer_end(const pp_framer *self, int frame, int channel) {
    if (self->first + frame >= self->next || channel >= self->config.channels) return NULL;
    return self->channel[channel].history + frame_end_index(self, self->first + frame);
}
