/* Onset detection for one tracked pitch: whether it is certain to be a note, and when that note
 * is played again.
 *
 * Pitches from the post-filter carry an "attack" probability: the probability that a note starts in
 * this frame. It decides both questions. For other pitches, such as the tuner's or those that a
 * program supplies, the level and the confidence decide. */
#pragma once

/* Python binds only what stands above this line. */

#include <stdbool.h>

#define PP_MAX_LEVELS 128

typedef struct {
    double time_s, level_db;
} pp_level;

typedef struct {
    double start_s;
    bool by_attack; /* whether the pitch carries attack probabilities */
    bool confirmed; /* whether there is enough evidence that it is a note */

    /* Used with attack probabilities: */
    double evidence, confidence_weight; /* the note is confirmed at an `evidence` of 1 */
    double attack_peak, attack_trough;  /* the maximum at the note's start, and the minimum since */
    double rise_start_s;                /* when the attack probability began its present rise */

    /* Used without them: */
    double peak_db, old_peak_db; /* the note's peak level, and its peak before `levels` */
    int first, count; /* `levels` is a ring buffer of `count` levels, the oldest at `first` */
    pp_level levels[PP_MAX_LEVELS];
} pp_onsets;

/* Start a note at `start_s`. `may_be_echo` says that a note of this pitch has just ended.
 * [audio thread] */
void pp_onsets_begin(pp_onsets *onsets, double start_s, bool by_attack, double level_db,
                     bool may_be_echo);

/* Take the pitch's next frame, where `step_s` is the time between frames. Return the time of a
 * new onset if the note has been played again, or else NaN.
 * [audio thread] */
double pp_onsets_update(pp_onsets *onsets, double time_s, double step_s, double confidence,
                        double level_db, double attack);

/* Return how long the note had probably sounded before its first frame. [audio thread] */
double pp_onsets_lateness_s(const pp_onsets *onsets);

/* Record that the pitch is absent, and cannot return before `next_s`. [audio thread] */
void pp_onsets_mark_absent(pp_onsets *onsets, double next_s);
