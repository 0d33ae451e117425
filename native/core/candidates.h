/* The rows that estimators, the judge and Python pass to one another. A frame's list ends at its
 * first row with hz = 0, or when it is full. */
#pragma once

#define PP_MAX_CANDIDATES 24

typedef struct {
    float hz;
    float strength; /* in the estimator's own measure; rows come best first */
    float chosen;   /* 1 if the estimator's own rule for the polyphony keeps it, else 0 */
    float tag;      /* passed on to the pitch: a voice or a pan angle */
    float attack;   /* its probability, from an estimator that needs no weighing */
} pp_candidate;

/* A pitch that the judge has kept. */
typedef struct {
    float hz, confidence, level_db, tag, attack;
} pp_detection;

/* -- C only -- */

#include <math.h>
#include <stdbool.h>

/* The fewest candidates to propose. With a given polyphony the post-filter gets four spare ones to
 * choose from. */
static inline int pp_min_candidates(int polyphony) { return polyphony ? polyphony + 4 : 0; }

static inline float pp_logistic(float logit) { return 1 / (1 + expf(logit > -30 ? -logit : 30)); }

/* Within about 60 cents. */
static inline bool pp_same_pitch(float a_hz, float b_hz) {
    return a_hz < 1.035f * b_hz && b_hz < 1.035f * a_hz;
}
