#include "detector.h"

#include <math.h>

#include "front_end.h"
#include "iterative.h"
#include "platform.h"
#include "spectrum.h"
#include "weights.h"

#define RATE 11025 /* a quarter of the paper's keeps its frame lengths, and all below 4.3 kHz */

/* The probabilities at which a pitch starts and stops sounding. */
static const float THRESHOLDS[][2] = {[PP_ITERATIVE] = {0.58f, 0.28f},
                                      [PP_LEARNED] = {0.6f, 0.48f}};

struct pp_detector {
    pp_settings settings;
    pp_postfilter_stages stages;
    pp_framer *framer;
    pp_postfilter *postfilter;
    pp_spectrum *spectrum; /* with `iterative`, */
    pp_iterative *iterative;
    pp_front_end *front_end; /* or with `network` */
    pp_network *network;
    pp_candidate candidates[PP_MAX_CANDIDATES];
    float heard[PP_MAX_BINS]; /* magnitudes, or features */
};

_Static_assert(PP_MAX_BINS >= PP_AXIS_PLANES * PP_AXIS_BINS, "the features fit");

static pp_postfilter_limits limits_of(const pp_settings *s) {
    const float lowest_hz = fminf(s->fmin_hz, (float)pp_methods[s->method].lowest_hz);
    return (pp_postfilter_limits){s->fmin_hz, s->fmax_hz, lowest_hz, s->sensitivity, s->gate_db};
}

static bool add_framer_and_postfilter(pp_detector *detector, int rate, int before, int after,
                                      int size, const float *weights) {
    const pp_settings *s = &detector->settings;
    const double hop_s = s->hop_ms / 1000;
    detector->framer = pp_framer_create(&(pp_framer_config){
        .input_rate = s->sample_rate,
        .rate = rate,
        .input_channels = s->channels,
        .channels = 1,
        .before = before,
        .after = after,
        .hop_s = hop_s,
    });
    detector->postfilter = pp_postfilter_create(&(pp_postfilter_config){
        .bins = (int)(pp_passband * size),
        .bin_hz = (float)rate / (float)size,
        .hop_s = (float)hop_s,
        .limits = limits_of(s),
        .min_count = s->polyphony,
        .stages = detector->stages,
        .max_count = s->polyphony ? s->polyphony : PP_MOST_PITCHES,
        .start = THRESHOLDS[s->method][0],
        .stop = THRESHOLDS[s->method][1],
        .weights = weights,
    });
    return detector->framer && detector->postfilter;
}

static bool add_iterative(pp_detector *detector) {
    const pp_settings *s = &detector->settings;
    const int length = s->frame_ms == 46 ? 512 : 1024, size = 2 * length,
              bins = (int)(pp_passband * size);
    const pp_klapuri paper = pp_klapuri_constants(s->frame_ms);
    const pp_iterative_config config = pp_iterative_configure(s->frame_ms, s->polyphony);
    detector->spectrum = pp_hann_spectrum_create(length, size, bins);
    detector->iterative = pp_iterative_create(
        &(pp_salience_config){bins, (float)RATE / (float)size, limits_of(s).lowest_hz, s->fmax_hz,
                              paper.alpha_hz, paper.beta_hz},
        &config);
    const float *weights =
        s->frame_ms == 46 ? pp_postfilter_iterative_46 : pp_postfilter_iterative_93;
    return detector->spectrum && detector->iterative &&
           add_framer_and_postfilter(detector, RATE, length / 2, length / 2, size, weights);
}

static bool add_learned(pp_detector *detector) {
    detector->front_end = pp_front_end_create();
    detector->network = pp_network_create(pp_learned);
    return detector->front_end && detector->network &&
           add_framer_and_postfilter(detector, PP_FRONT_END_RATE, PP_FRONT_END_BEFORE,
                                     PP_FRONT_END_AFTER, PP_FRONT_END_SIZE, NULL);
}

pp_detector *pp_detector_create(const pp_settings *settings, pp_postfilter_stages stages) {
    pp_detector *detector = pp_alloc_prefaulted(sizeof *detector);
    if (!detector) return NULL;
    detector->stages = stages;
    detector->settings = *settings;
    if (settings->method == PP_LEARNED ? add_learned(detector) : add_iterative(detector))
        return detector;
    pp_detector_destroy(detector);
    return NULL;
}

void pp_detector_destroy(pp_detector *detector) {
    if (!detector) return;
    pp_framer_destroy(detector->framer);
    pp_postfilter_destroy(detector->postfilter);
    pp_spectrum_destroy(detector->spectrum);
    pp_iterative_destroy(detector->iterative);
    pp_front_end_destroy(detector->front_end);
    pp_network_destroy(detector->network);
    free(detector);
}

void pp_detector_reset(pp_detector *detector) {
    pp_framer_reset(detector->framer);
    pp_postfilter_reset(detector->postfilter);
    if (!detector->network) return;
    pp_front_end_reset(detector->front_end);
    pp_network_reset(detector->network);
}

void pp_detector_adjust(pp_detector *detector, const pp_settings *settings) {
    const pp_postfilter_limits limits = limits_of(settings);
    detector->settings = *settings;
    pp_postfilter_limit(detector->postfilter, limits);
    if (detector->iterative)
        pp_iterative_limit(detector->iterative, limits.lowest_hz, limits.fmax_hz);
}

const pp_framer *pp_detector_framer(const pp_detector *detector) { return detector->framer; }

pp_postfilter *pp_detector_postfilter(pp_detector *detector) { return detector->postfilter; }

/* Fill the candidates, and return the magnitudes that they are to be judged on. */
static const float *propose(pp_detector *detector, int frame) {
    const pp_settings *s = &detector->settings;
    if (detector->iterative) {
        pp_spectrum_run(detector->spectrum, detector->framer, frame, 1, detector->heard, NULL);
        pp_iterative_run(detector->iterative, detector->heard, 1, detector->candidates);
        return detector->heard;
    }
    const float *magnitudes =
        pp_front_end_run(detector->front_end, detector->framer, frame, detector->heard);
    const float *outputs = pp_network_step(detector->network, detector->heard);
    pp_network_candidates(outputs, s->fmin_hz, s->fmax_hz, pp_min_candidates(s->polyphony),
                          detector->candidates);
    return magnitudes;
}

int pp_detector_run(pp_detector *detector, const float *samples, int frames, pp_detection *pitches,
                    int *counts) {
    const uint64_t mode = pp_flush_denormals();
    const int completed = pp_framer_push(detector->framer, samples, frames);
    for (int frame = 0; frame < completed; frame++) {
        const float *magnitudes = propose(detector, frame);
        pitches += pp_postfilter_run(detector->postfilter, magnitudes, detector->candidates, 1,
                                     pitches, counts + frame);
    }
    pp_restore_mode(mode);
    return completed;
}
