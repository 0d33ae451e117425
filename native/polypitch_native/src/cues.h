/* What the judge knows of a candidate: its partials, its rivals and its past. No cue depends on
 * the gain, and each lies roughly between -2 and 2. */
#pragma once

#define PP_CUES 52

/* -- C only -- */

#include "candidates.h"
#include "partials.h"

/* A pitch that the estimator has proposed now or lately. */
typedef struct {
    pp_tone tone;
    pp_candidate candidate; /* strength is relative to the frame's best, and 0 if not proposed now */
    float level_db;
    /* Carried from frame to frame: */
    float age_s, absent_s;
    float recent, lasting, usually_chosen; /* running means of strength, presence and `chosen` */
    float top_db, smooth_db, smooth_hz;
    bool sounding;
} pp_track;

typedef struct {
    const pp_view *view;
    float hop_s, running_peak_db, smooth_peak_db;
} pp_scene;

/* Fill PP_CUES cues for each of `count` tracks, which come best first. */
void pp_cues(const pp_scene *scene, const pp_track *tracks, int count, float *cues);
