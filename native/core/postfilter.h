/* The back end of the spectral methods. An estimator proposes pitches; the judge follows them from
 * frame to frame, gives each a probability of sounding and one of starting, and refines the ones
 * that it keeps. */
#pragma once
#include "candidates.h"
#include "classifier.h"

typedef struct pp_postfilter pp_postfilter;

typedef struct {
    float fmin_hz, fmax_hz;
    float lowest_hz;   /* a note from here to fmin is followed, to explain its partials, but not
                          reported */
    float sensitivity; /* 0 to 1: from a tenth of each pitch's odds to ten times them */
} pp_postfilter_limits;

typedef struct {
    int bins;
    float bin_hz, hop_s;
    pp_postfilter_limits limits;
    int min_count, most; /* pitches in a frame that is not silent */
    float start, stop;   /* the probabilities at which a pitch starts and stops sounding */
    /* A pp_weights that outlives the judge. NULL takes each candidate's `chosen` and `attack` as
     * they are. */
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
