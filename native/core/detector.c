#include "detector.h"

#include <math.h>

#include "front_end.h"
#include "iterative.h"
#include "platform.h"
#include "postfilter.h"
#include "spectrum.h"
#include "weights.h"

#define RATE 11025   /* a quarter of the paper's keeps its frame lengths, and all below 4.3 kHz */
#define LOWEST_HZ 27 /* searched from, however high fmin is */
#define SPARES 4     /* candidates beyond a given polyphony, for the judge to choose from */

/* The probabilities at which a pitch starts and stops sounding. */
static const float THRESHOLDS[][2] = {[PP_ITERATIVE] = {0.58f, 0.28f},
                                      [PP_LEARNED] = {0.6f, 0.48f}};

struct pp_finder {
    pp_settings settings;
    pp_framer *framer;
    pp_judge *judge;
    pp_spectrum *spectrum; /* with `iterative`, */
    pp_iterative *iterative;
    pp_ears *ears; /* or with `network` */
    pp_network *network;
    pp_candidate candidates[PP_MOST_CANDIDATES];
    float heard[PP_MOST_BINS]; /* magnitudes, or features */
};

_Static_assert(PP_MOST_BINS >= PP_AXIS_PLANES * PP_AXIS_BINS, "the features fit");

static pp_judge_limits limits_of(const pp_settings *s) {
    return (pp_judge_limits){s->fmin_hz, s->fmax_hz, fminf(s->fmin_hz, LOWEST_HZ), s->sensitivity};
}

static int fewest_candidates(const pp_settings *s) {
    return s->polyphony ? s->polyphony + SPARES : 0;
}

static bool add_framer_and_judge(pp_finder *finder, int rate, int before, int after, int size,
                                 const float *weights) {
    const pp_settings *s = &finder->settings;
    const double hop_s = s->hop_ms / 1000;
    finder->framer = pp_framer_create(&(pp_framer_config){
        .input_rate = s->sample_rate,
        .rate = rate,
        .input_channels = s->channels,
        .channels = 1,
        .before = before,
        .after = after,
        .hop_s = hop_s,
    });
    finder->judge = pp_judge_create(&(pp_judge_config){
        .bins = (int)(pp_passband * size),
        .bin_hz = (float)rate / (float)size,
        .hop_s = (float)hop_s,
        .limits = limits_of(s),
        .fewest = s->polyphony,
        .most = s->polyphony ? s->polyphony : PP_MOST_PITCHES,
        .start = THRESHOLDS[s->method][0],
        .stop = THRESHOLDS[s->method][1],
        .weights = weights,
    });
    return finder->framer && finder->judge;
}

static bool add_iterative(pp_finder *finder) {
    const pp_settings *s = &finder->settings;
    const int length = s->frame_ms == 46 ? 512 : 1024, size = 2 * length,
              bins = (int)(pp_passband * size);
    const pp_klapuri paper = pp_klapuri_constants(s->frame_ms);
    finder->spectrum = pp_hann_spectrum_create(length, size, bins);
    finder->iterative = pp_iterative_create(
        &(pp_salience_config){bins, (float)RATE / (float)size, limits_of(s).lowest_hz, s->fmax_hz,
                              paper.alpha_hz, paper.beta_hz},
        &(pp_iterative_config){paper.d, paper.gamma, fewest_candidates(s)});
    const float *weights = s->frame_ms == 46 ? pp_judge_iterative_46 : pp_judge_iterative_93;
    return finder->spectrum && finder->iterative &&
           add_framer_and_judge(finder, RATE, length / 2, length / 2, size, weights);
}

static bool add_learned(pp_finder *finder) {
    finder->ears = pp_ears_create();
    finder->network = pp_network_create(pp_learned);
    return finder->ears && finder->network &&
           add_framer_and_judge(finder, PP_EARS_RATE, PP_EARS_BEFORE, PP_EARS_AFTER, PP_EARS_SIZE,
                                NULL);
}

pp_finder *pp_finder_create(const pp_settings *settings) {
    pp_finder *finder = pp_claim(sizeof *finder);
    if (!finder) return NULL;
    finder->settings = *settings;
    if (settings->method == PP_LEARNED ? add_learned(finder) : add_iterative(finder)) return finder;
    pp_finder_destroy(finder);
    return NULL;
}

void pp_finder_destroy(pp_finder *finder) {
    if (!finder) return;
    pp_framer_destroy(finder->framer);
    pp_judge_destroy(finder->judge);
    pp_spectrum_destroy(finder->spectrum);
    pp_iterative_destroy(finder->iterative);
    pp_ears_destroy(finder->ears);
    pp_network_destroy(finder->network);
    free(finder);
}

void pp_finder_reset(pp_finder *finder) {
    pp_framer_reset(finder->framer);
    pp_judge_reset(finder->judge);
    if (!finder->network) return;
    pp_ears_reset(finder->ears);
    pp_network_reset(finder->network);
}

void pp_finder_adjust(pp_finder *finder, const pp_settings *settings) {
    const pp_judge_limits limits = limits_of(settings);
    finder->settings = *settings;
    pp_judge_limit(finder->judge, limits);
    if (finder->iterative) pp_iterative_limit(finder->iterative, limits.lowest_hz, limits.fmax_hz);
}

const pp_framer *pp_finder_framer(const pp_finder *finder) { return finder->framer; }

/* Fill the candidates, and return the magnitudes that they are to be judged on. */
static const float *propose(pp_finder *finder, int frame) {
    const pp_settings *s = &finder->settings;
    if (finder->iterative) {
        pp_spectrum_run(finder->spectrum, finder->framer, frame, 1, finder->heard, NULL);
        pp_iterative_run(finder->iterative, finder->heard, 1, finder->candidates);
        return finder->heard;
    }
    const float *magnitudes = pp_ears_hear(finder->ears, finder->framer, frame, finder->heard);
    const float *outputs = pp_network_step(finder->network, finder->heard);
    pp_network_candidates(outputs, s->fmin_hz, s->fmax_hz, fewest_candidates(s),
                          finder->candidates);
    return magnitudes;
}

int pp_finder_run(pp_finder *finder, const float *samples, int frames, pp_verdict *pitches,
                  int *counts) {
    const uint64_t mode = pp_flush_denormals();
    const int completed = pp_framer_push(finder->framer, samples, frames);
    for (int frame = 0; frame < completed; frame++) {
        const float *magnitudes = propose(finder, frame);
        pitches +=
            pp_judge_run(finder->judge, magnitudes, finder->candidates, 1, pitches, counts + frame);
    }
    pp_restore_mode(mode);
    return completed;
}
