/* The hum filter of the post-filter. See hum.h. */
#include "hum.h"

#include <math.h>

#define SETTLED_TOLERANCE 0.005f /* relative; for the mains' drift and a settled estimate's error  \
                                  */
#define FRAME_TOLERANCE 0.012f   /* the same for a single frame's estimate */
#define STEADY_DB 2.5f           /* the level of hum stays within this */
#define SETTLE_S 0.15f           /* a new sound takes this long to fill the window */
#define RECOGNISE_S 1.2f         /* a pitch must be steady for this long to be recognised as hum */
#define REMEMBER_S 30.0f
#define LEVEL_FALL_DB_PER_S 3 /* how fast the remembered level follows hum that gets quieter */
#define MARGIN_DB 5.0f        /* a pitch this much louder than the remembered hum is a note */
#define HARMONICS 8
/* Only the lowest harmonics are evidence of hum, because some higher ones are notes in tune. */
#define LOW_HARMONICS 3
/* A louder tone on any harmonic but the first is taken to be played on purpose. */
#define QUIET_DB -30.0f

static const float MAINS_HZ[] = {50, 60};

static bool on_harmonic(float hz, float mains_hz, int max_harmonic, float tolerance) {
    float number = roundf(hz / mains_hz);
    return number <= (float)max_harmonic && fabsf(hz - number * mains_hz) < tolerance * hz;
}

/* Return the mains frequency on one of whose harmonics `hz` lies, or 0. */
static float mains_of(float hz, int max_harmonic, float tolerance) {
    for (int i = 0; i < 2; i++)
        if (on_harmonic(hz, MAINS_HZ[i], max_harmonic, tolerance)) return MAINS_HZ[i];
    return 0;
}

/* Extend the steady time by one frame, or restart it if the pitch is new or has changed. */
static void update_steadiness(pp_steadiness *steadiness, float hz, float level_db, float age_s,
                              float hop_s) {
    bool settled = age_s > SETTLE_S;
    bool changed = fabsf(level_db - steadiness->level_db) > STEADY_DB ||
                   fabsf(hz - steadiness->hz) > 2 * FRAME_TOLERANCE * hz;
    if (!settled || changed) {
        *steadiness = (pp_steadiness){.hz = hz, .level_db = level_db, .played = settled};
        return;
    }
    steadiness->steady_s = fminf(steadiness->steady_s + hop_s, 2 * RECOGNISE_S);
    steadiness->hz += (hz - steadiness->hz) * hop_s / (steadiness->steady_s + hop_s);
}

/* Remember a steady pitch as hum, if it lies on a low harmonic of the mains. */
static void recognise(pp_hum *hum, float hz, float level_db, float hop_s) {
    float mains_hz = mains_of(hz, level_db < QUIET_DB ? LOW_HARMONICS : 1, SETTLED_TOLERANCE);
    bool known = hum->remaining_s > 0 && hum->mains_hz == mains_hz;
    if (known) level_db = fmaxf(level_db, hum->level_db - LEVEL_FALL_DB_PER_S * hop_s);
    if (mains_hz > 0) *hum = (pp_hum){mains_hz, level_db, REMEMBER_S};
}

void pp_hum_advance(pp_hum *hum, float hop_s) {
    hum->remaining_s = fmaxf(hum->remaining_s - hop_s, 0);
}

bool pp_is_hum(pp_hum *hum, pp_steadiness *steadiness, float hz, float level_db, float age_s,
               float peak_db, float hop_s) {
    if (hz > (HARMONICS + 1) * MAINS_HZ[1]) return false;
    update_steadiness(steadiness, hz, level_db, age_s, hop_s);
    float mean_hz = steadiness->hz;
    if (steadiness->steady_s > RECOGNISE_S) recognise(hum, mean_hz, level_db, hop_s);
    float tolerance = steadiness->steady_s > SETTLE_S ? SETTLED_TOLERANCE : FRAME_TOLERANCE;
    if (hum->remaining_s > 0 && level_db < hum->level_db + MARGIN_DB) {
        /* The higher harmonics count as hum only while nothing louder is being played. */
        int max_harmonic = peak_db < hum->level_db + MARGIN_DB ? HARMONICS : LOW_HARMONICS;
        if (on_harmonic(mean_hz, hum->mains_hz, max_harmonic, tolerance)) return true;
    }
    /* On a quiet input, a pitch on the first two harmonics is hum until it changes as notes do. */
    return !steadiness->played && peak_db < QUIET_DB && mains_of(mean_hz, 2, tolerance) > 0;
}
