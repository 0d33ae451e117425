/* The records that pass between an estimator, which finds possible pitches in a spectrum, the
 * post-filter (postfilter.h), which decides which of them to report, and Python. */
#pragma once

#define PP_MAX_CANDIDATES 24

/* A pitch that an estimator proposes. A frame's candidates are listed best first. The list ends at
 * its first row with hz = 0, or after PP_MAX_CANDIDATES rows. */
typedef struct {
    float hz;
    float strength; /* on the estimator's own scale */
    float chosen;   /* 1 if the estimator itself counts it as sounding, else 0 */
    float tag;      /* a voice or a pan angle, which is copied to the detection */
    float attack;   /* the probability of an onset, from an estimator that needs no classifier */
} pp_candidate;

/* A pitch that the post-filter reports. `confidence` is the probability that it sounds, and
 * `attack` is the probability that it has just begun. */
typedef struct {
    float hz, confidence, level_db, tag, attack;
} pp_detection;

/* Python binds only what stands above this line. */

#include <math.h>
#include <stdbool.h>

/* Return the fewest candidates to propose. `polyphony` is the number of pitches that the user has
 * fixed, or 0 to estimate it. If it is fixed, the post-filter gets four spare candidates. */
static inline int pp_min_candidates(int polyphony) { return polyphony ? polyphony + 4 : 0; }

/* Convert log-odds to a probability. The limit of 30 keeps expf from overflowing. */
static inline float pp_logistic(float logit) { return 1 / (1 + expf(logit > -30 ? -logit : 30)); }

/* Return whether two pitches are within about 60 cents of each other. */
static inline bool pp_same_pitch(float a_hz, float b_hz) {
    return a_hz < 1.035f * b_hz && b_hz < 1.035f * a_hz;
}
