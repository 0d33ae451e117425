/* The back end of the spectral methods. An estimator proposes pitches; the judge follows them from
 * frame to frame, gives each a probability of sounding and one of starting, and refines the ones
 * that it keeps. */
#pragma once
#include "candidates.h"
#include "classifier.h"

typedef struct pp_postfilter pp_postfilter;

/* The settings that may change while the post-filter runs. */
typedef struct {
    float fmin_hz, fmax_hz;
    /* A note between this and fmin is tracked, so that its partials are not taken for notes, but
     * it is not reported. */
    float lowest_hz;
    float sensitivity; /* 0 divides each pitch's odds by ten, and 1 multiplies them by ten */
    float gate_db;     /* a quieter pitch is not reported */
} pp_postfilter_limits;

/* Which stages run. */
typedef struct {
    /* Report the candidates that the estimator's own rule chose, with no attack probability. The
     * classifier is not run. */
    bool paper;
    bool hum_filter; /* drop the pitches that hum.h takes for mains hum */
} pp_postfilter_stages;

typedef struct {
    int bins;
    float bin_hz, hop_s;
    pp_postfilter_limits limits;
    pp_postfilter_stages stages;
    int min_count, max_count; /* of the pitches in a frame that is not silent */
    float start, stop;        /* the probabilities at which a pitch starts and stops sounding */
    /* A pp_classifier_weights that outlives the post-filter. With NULL, each candidate's `chosen`
     * and `attack` are its probabilities. */
    const float *weights;
} pp_postfilter_config;

/* NULL if memory runs out. [not the audio thread] */
pp_postfilter *pp_postfilter_create(const pp_postfilter_config *config);
void pp_postfilter_destroy(pp_postfilter *postfilter);
void pp_postfilter_reset(pp_postfilter *postfilter);

/* [audio thread] */
void pp_postfilter_limit(pp_postfilter *postfilter, pp_postfilter_limits limits);

/* Judge `rows` frames of PP_MOST_CANDIDATES candidates. Each frame's pitches go to `pitches`,
 * loudest first and without gaps, and their number to `counts`. Returns their total. [audio thread]
 */
int pp_postfilter_run(pp_postfilter *postfilter, const float *magnitudes,
                      const pp_candidate *candidates, int rows, pp_detection *pitches, int *counts);

/* For fitting: have each run write [row][PP_MOST_CANDIDATES][2 + PP_CUES], the Hz, the track's
 * number and the cues of all that it judged, with Hz 0 for the rest. [audio thread] */
void pp_postfilter_log_to(pp_postfilter *postfilter, float *log);
