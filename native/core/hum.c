/* The hum filter of the post-filter. See hum.h. */
#include "hum.h"

#include <math.h>

#define SETTLED_ERROR_HZ 0.05f /* the error of a frequency that is the mean of many frames */
#define FRAME_ERROR 0.008f     /* the error of a single frame's frequency, as a fraction of it */
#define STEADY_RATIO 0.024f    /* the frequency of hum stays within this fraction of its mean */
#define STEADY_DB 2.5f         /* the level of hum stays within this many dB */
#define SETTLE_S 0.15f         /* a new sound takes this long to fill the window */
#define RECOGNISE_S 1.2f       /* a pitch must be steady for this long to be recognised as hum */
#define REMEMBER_S 30.0f       /* recognised hum is remembered for this long */
#define LEVEL_FALL_DB_PER_S 3  /* how fast the remembered level follows hum that gets quieter */
#define MARGIN_DB 5.0f         /* a pitch this much louder than the remembered hum is a note */
/* A louder tone on any harmonic but the first is taken to be played on purpose. */
#define QUIET_DB -30.0f

const float pp_mains_hz[PP_MAINS_COUNT] = {50, 60};
const float pp_mains_drift = 0.004f; /* grids stay within 0.2 Hz */

static bool on_harmonic(float hz, float mains_hz, int max_harmonic, float error_hz) {
    float number = roundf(hz / mains_hz), harmonic_hz = number * mains_hz;
    if (number < 1 || number > (float)max_harmonic) return false;
    return fabsf(hz - harmonic_hz) < pp_mains_drift * harmonic_hz + error_hz;
}

float pp_mains_of(float hz, int max_harmonic, float error_hz) {
    for (int i = 0; i < PP_MAINS_COUNT; i++)
        if (on_harmonic(hz, pp_mains_hz[i], max_harmonic, error_hz)) return pp_mains_hz[i];
    return 0;
}

/* Extend the steady time by one frame, or restart it if the pitch is new or has changed. */
static void update_steadiness(pp_steadiness *steadiness, float hz, float level_db, float age_s,
                              float hop_s) {
    bool settled = age_s > SETTLE_S;
    bool changed = fabsf(level_db - steadiness->level_db) > STEADY_DB ||
                   fabsf(hz - steadiness->hz) > STEADY_RATIO * hz;
    if (!settled || changed) {
        *steadiness = (pp_steadiness){.hz = hz, .level_db = level_db, .played = settled};
        return;
    }
    steadiness->steady_s = fminf(steadiness->steady_s + hop_s, 2 * RECOGNISE_S);
    steadiness->hz += (hz - steadiness->hz) * hop_s / (steadiness->steady_s + hop_s);
}

/* Remember a steady pitch as hum, if it lies on a low harmonic of the mains. */
static void recognise(pp_hum *hum, float hz, float level_db, float hop_s) {
    int max_harmonic = level_db < QUIET_DB ? PP_HUM_LOW_HARMONICS : 1;
    float mains_hz = pp_mains_of(hz, max_harmonic, SETTLED_ERROR_HZ);
    bool known = hum->remaining_s > 0 && hum->mains_hz == mains_hz;
    if (known) level_db = fmaxf(level_db, hum->level_db - LEVEL_FALL_DB_PER_S * hop_s);
    if (mains_hz > 0) *hum = (pp_hum){mains_hz, level_db, REMEMBER_S};
}

void pp_hum_advance(pp_hum *hum, float hop_s) {
    hum->remaining_s = fmaxf(hum->remaining_s - hop_s, 0);
}

bool pp_is_hum(pp_hum *hum, pp_steadiness *steadiness, const pp_tone *tone, float level_db,
               float age_s, float peak_db, float hop_s) {
    const float hz = tone->hz;
    if (hz > (PP_HUM_HARMONICS + 1) * pp_mains_hz[PP_MAINS_COUNT - 1]) return false;
    update_steadiness(steadiness, hz, level_db, age_s, hop_s);
    float mean_hz = steadiness->hz;
    if (steadiness->steady_s > RECOGNISE_S) recognise(hum, mean_hz, level_db, hop_s);
    float error_hz = steadiness->steady_s > SETTLE_S ? SETTLED_ERROR_HZ : FRAME_ERROR * mean_hz;
    const float max_db = hum->level_db + MARGIN_DB;
    if (hum->remaining_s > 0 && pp_tone_level_db(tone, PP_HUM_LOW_HARMONICS) < max_db) {
        /* A note on one of the hum's higher harmonics raises its level and pulls its pitch. */
        if (level_db >= max_db && on_harmonic(hz, hum->mains_hz, 1, STEADY_RATIO * hz)) return true;
        /* The higher harmonics count as hum only while nothing louder is being played. */
        int max_harmonic = peak_db < max_db ? PP_HUM_HARMONICS : PP_HUM_LOW_HARMONICS;
        if (level_db < max_db && on_harmonic(mean_hz, hum->mains_hz, max_harmonic, error_hz))
            return true;
    }
    /* On a quiet input, a pitch on the first two harmonics is hum until it changes as notes do. */
    return !steadiness->played && peak_db < QUIET_DB && pp_mains_of(mean_hz, 2, error_hz) > 0;
}
