/* Tells mains hum from notes. Hum lies on a harmonic of 50 or 60 Hz, and its level and frequency
 * stay constant. The nearest notes, G1 and B1, are 35 and 49 cents away. */
#pragma once

/* -- C only -- */

#include <stdbool.h>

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

/* Update a pitch's steadiness with one more frame, and return whether the pitch is hum. `age_s` is
 * the time since the pitch began, and `peak_db` is the input's recent peak level. [audio thread] */
bool pp_is_hum(pp_hum *hum, pp_steadiness *steadiness, float hz, float level_db, float age_s,
               float peak_db, float hop_s);
