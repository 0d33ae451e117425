/* What the judge knows of a candidate: its partials, their rise, its rivals and its past. No cue
 * depends on the gain, and each lies roughly between -2 and 2. */
#pragma once

#define PP_FEATURES 78
#define PP_MEMORY_CELLS 32

/* -- C only -- */

#include <stddef.h>

#include "candidates.h"
#include "hum.h"
#include "partials.h"

#define PP_LOW_PARTIALS 6 /* these are described one by one */
#define PP_GAPS 5         /* places between partials, where a lower note would show */
#define PP_LAGS 2         /* earlier spectra that a rise is measured from */

/* A pitch that the estimator has proposed now or lately. */
typedef struct {
    pp_tone tone;
    pp_candidate
        candidate; /* strength is relative to the frame's best, and 0 if not proposed now */
    float level_db, probability, attack;
    /* Carried from frame to frame: */
    unsigned id;
    float age_s, absent_s;
    float recent, lasting, usually_chosen; /* running means of strength, presence and `chosen` */
    float top_db, smooth_db, smooth_hz;
    float memory[PP_MEMORY_CELLS];
    pp_steadiness steadiness;
    bool sounding;
} pp_track;

typedef struct {
    const pp_spectrum_view *view;
    const float *earlier_db[PP_LAGS];
    float hop_s, running_peak_db, smooth_peak_db;
} pp_scene;

typedef struct {
    float level[PP_LOW_PARTIALS], prominence[PP_LOW_PARTIALS], miss[4], high_prominence;
    float gap_level[PP_GAPS];
} pp_partial_features;

/* Which of its partials other candidates also explain, and what is left to it alone. */
typedef struct {
    float claim[PP_LOW_PARTIALS], alone;
    float parent, parent_number, above_parent; /* the strongest note that it is a partial of */
    float octave_above, crowding;
    float odd_excess,
        shared_excess; /* over their neighbours: its odd partials, and all over the parent's */
} pp_rival_features;

typedef struct {
    float partial[PP_LOW_PARTIALS], high, gap, unclaimed, everywhere;
} pp_rise_features;

typedef struct {
    float recent, lasting, usually_chosen, age, absence, fall, swell, drift;
} pp_past_features;

typedef struct {
    float height, strength, chosen, rank, under_loudest;
    float handover; /* a neighbour falls as it does when one player moves on to this note */
} pp_standing_features;

typedef struct {
    float chosen, lasting, contrast, under_peak, swell, hop, rumble, hiss;
} pp_scene_features;

typedef struct {
    pp_partial_features partials;
    pp_rival_features rivals;
    pp_rise_features rises[PP_LAGS];
    pp_past_features past;
    pp_standing_features standing;
    pp_scene_features scene;
} pp_features;

/* Describe `count` tracks, which come best first. Their cues lie `stride` bytes apart. [audio
 * thread] */
void pp_extract_features(const pp_scene *scene, const pp_track *tracks, int count,
                         pp_features *features, size_t stride);
