/* The back end of the spectral methods. An estimator proposes pitches; the judge follows them from
 * frame to frame, gives each a probability of sounding, and refines the ones that it keeps. */
#pragma once
#include "candidates.h"
#include "cues.h"

#define PP_JUDGE_UNITS 32

typedef struct pp_judge pp_judge;

typedef struct {
    int bins;
    float bin_hz, hop_s, fmin_hz, fmax_hz;
    int fewest, most; /* pitches in a frame that is not silent */
    float start, stop; /* the probabilities at which a pitch starts and stops sounding */
    /* [PP_CUES + 1][PP_JUDGE_UNITS] with the bias last, then [PP_JUDGE_UNITS + 1]; outlives the
     * judge. NULL takes each candidate's `chosen` as its probability. */
    const float *weights;
} pp_judge_config;

/* NULL if memory runs out. [any thread] */
pp_judge *pp_judge_create(const pp_judge_config *config);
void pp_judge_destroy(pp_judge *judge);
void pp_judge_reset(pp_judge *judge);

/* Judge `rows` frames of PP_MOST_CANDIDATES candidates. Each frame's pitches go to `pitches`,
 * loudest first and without gaps, and their number to `counts`. Returns their total. [analysis] */
int pp_judge_run(pp_judge *judge, const float *magnitudes, const pp_candidate *candidates, int rows,
                 pp_pitch *pitches, int *counts);

/* For fitting: have each run write [row][PP_MOST_CANDIDATES][1 + PP_CUES], the Hz and the cues of
 * all that it judged, with Hz 0 for the rest. [analysis] */
void pp_judge_log_to(pp_judge *judge, float *log);
