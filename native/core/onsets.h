/* Where a pitch is struck, and whether it is sure to be a note. A judged method reports attacks.
 * Other frames, the tuner's or a user's, are read by their levels. */
#pragma once

/* -- C only -- */

#include <stdbool.h>

#define PP_MAX_LEVELS 128

typedef struct {
    double time_s, level_db;
} pp_level;

typedef struct {
    double start_s;
    bool by_attack, sure;
    /* By attack: */
    double trust, evidence, peak, trough, rising_s;
    /* By level: */
    double peak_db, old_peak_db; /* in all, and before the recent levels */
    int first, count;
    pp_level levels[PP_MAX_LEVELS];
} pp_onsets;

/* `returning` says that a note of this pitch has just ended. [audio thread] */
void pp_onsets_begin(pp_onsets *onsets, double start_s, bool by_attack, double level_db,
                     bool returning);

/* Take the pitch's next frame. If it is struck again, return when; else NaN. [audio thread] */
double pp_onsets_update(pp_onsets *onsets, double time_s, double step_s, double confidence,
                        double level_db, double attack);

/* The pitch goes unheard until `next_s` at least. [audio thread] */
void pp_onsets_miss(pp_onsets *onsets, double next_s);
