/* Tells mains hum from notes. Hum lies on a harmonic of 50 or 60 Hz, and its level and frequency
 * stay constant. The nearest notes, G1 and B1, are 35 and 49 cents away.
 *
 * The first part defines hum for the whole project. Python reads it in polypitch/dsp/mains.py. */
#pragma once

#define PP_MAINS_COUNT 2
extern const float pp_mains_hz[PP_MAINS_COUNT];
/* How far the mains frequency may be off, as a fraction of its nominal value. */
extern const float pp_mains_drift;

/* Hum may lie on any of this many harmonics. */
#define PP_HUM_HARMONICS 8
/* Only the lowest harmonics are evidence of hum, because some higher ones are notes in tune. */
#define PP_HUM_LOW_HARMONICS 3

/* If `hz` lies on one of the first `max_harmonic` harmonics of a mains frequency, return that
 * frequency, or else 0. `hz` may be off by the drift plus `error_hz`, which is the error of the
 * caller's estimate. [any thread] */
float pp_mains_of(float hz, int max_harmonic, float error_hz);

/* Python binds only what stands above this line. */

#include <stdbool.h>

#include "partials.h"

/* How long one pitch has kept its frequency and level. Initialise it with zeros. */
typedef struct {
    float hz;       /* the mean over the steady time */
    float level_db; /* at the start of the steady time */
    float steady_s;
    bool played; /* its level or frequency has changed since it settled, as a note's does */
} pp_steadiness;

/* The hum that was last recognised. It is remembered so that it can be dropped at once when the
 * music stops. Initialise it with zeros. */
typedef struct {
    float mains_hz, level_db;
    float remaining_s; /* until it is forgotten */
} pp_hum;

/* Age the remembered hum. Call this once in each frame. [audio thread] */
void pp_hum_advance(pp_hum *hum, float hop_s);

/* Update a pitch's steadiness with one more frame, and return whether the pitch is hum. `level_db`
 * is the level of all the tone's partials, `age_s` is the time since the pitch began, and `peak_db`
 * is the level of this frame's highest bin.
 * [audio thread] */
bool pp_is_hum(pp_hum *hum, pp_steadiness *steadiness, const pp_tone *tone, float level_db,
               float age_s, float peak_db, float hop_s);
