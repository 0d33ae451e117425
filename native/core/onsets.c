/* Detects the onsets of one pitch; see onsets.h. */
#include "onsets.h"

#include <math.h>

/* Detection by attack probability, which is the probability that a note starts in this frame. */

#define ONSET_ATTACK 0.5 /* the probability that restarts a sounding note */
/* Two onsets are separate if the probability between them dips below this fraction of both. */
#define ONSET_DIP_RATIO 0.55
#define MIN_ONSET_GAP_S 0.06
#define MAX_BACKDATE_S 0.03 /* how far an onset may precede the frame that reveals it */
#define CERTAIN_ATTACK 0.9  /* the probability that confirms a note in its first frame */
/* Otherwise the evidence must add up to 1. An attack probability of 1 gives that much in
 * ATTACK_EVIDENCE_S. The confidence counts by its log-odds, as in a sequential probability ratio
 * test: one unit above those of NEUTRAL_CONFIDENCE gives that much in LOG_ODDS_EVIDENCE_S. */
#define ATTACK_EVIDENCE_S 0.026
#define LOG_ODDS_EVIDENCE_S 0.25
#define MAX_CONFIDENCE 0.99    /* which bounds the log-odds, in both directions */
#define NEUTRAL_CONFIDENCE 0.6 /* a lower confidence counts against the note */
#define ECHO_WEIGHT 0.3        /* the weight of confidence if a note of this pitch has just ended */
/* A pitch that appears with no attack was masked, or swelled slowly. Its note began about this much
 * earlier. */
#define MISSED_ONSET_S 0.05

/* Detection by level. */

/* A note is confirmed on its second frame if it has this confidence, or else at this age. */
#define SURE_CONFIDENCE 0.75
#define SURE_AGE_S 0.045
/* A note is played again if its level dips by MIN_DIP_DB and then, within RISE_WINDOW_S, either
 * rises ONSET_RISE_DB above the levels before the dip in the last HISTORY_S, or rises out of a gap
 * that is TONGUED_GAP_DB deep, as between tongued notes on a wind instrument. */
#define MIN_DIP_DB 1.5
#define ONSET_RISE_DB 3.5
#define TONGUED_GAP_DB 10.0
#define RISE_WINDOW_S 0.09
#define HISTORY_S 0.22
#define MIN_RISE_DB 0.3        /* a smaller increase from one frame to the next is not a rise */
#define MAX_BELOW_PEAK_DB 15.0 /* no onset is sought further below the note's peak */

void pp_onsets_begin(pp_onsets *s, double start_s, bool by_attack, double level_db,
                     bool may_be_echo) {
    s->start_s = s->rise_start_s = start_s;
    s->by_attack = by_attack;
    s->confirmed = false;
    s->confidence_weight = may_be_echo ? ECHO_WEIGHT : 1;
    s->evidence = s->attack_peak = 0;
    s->attack_trough = 1;
    s->peak_db = s->old_peak_db = level_db;
    s->first = s->count = 0;
}

static double log_odds(double probability) {
    const double limited = fmin(fmax(probability, 1 - MAX_CONFIDENCE), MAX_CONFIDENCE);
    return log(limited / (1 - limited));
}

/* Return the time of a new onset, or NaN. Without one, add the frame to the evidence for the
 * note. */
static double detect_by_attack(pp_onsets *s, double time_s, double step_s, double confidence,
                               double attack) {
    /* A rise has not begun while the probability is below half the threshold or at a new
     * minimum. */
    if (attack < ONSET_ATTACK / 2 || attack <= s->attack_trough) s->rise_start_s = time_s + step_s;
    const double lower_peak = fmin(attack, fmax(s->attack_peak, ONSET_ATTACK));
    if (attack >= ONSET_ATTACK && s->attack_trough < ONSET_DIP_RATIO * lower_peak) {
        double onset_s = fmin(time_s, fmax(s->rise_start_s, time_s - MAX_BACKDATE_S));
        if (onset_s - s->start_s >= MIN_ONSET_GAP_S) return onset_s;
    }
    if (attack > s->attack_peak && time_s - s->start_s < MIN_ONSET_GAP_S)
        s->attack_peak = s->attack_trough = attack;
    s->attack_trough = fmin(s->attack_trough, attack);
    double support = s->confidence_weight * (log_odds(confidence) - log_odds(NEUTRAL_CONFIDENCE));
    double evidence_per_s = attack / ATTACK_EVIDENCE_S + support / LOG_ODDS_EVIDENCE_S;
    s->evidence = fmax(0, s->evidence + step_s * evidence_per_s);
    s->confirmed |= attack >= CERTAIN_ATTACK || (s->evidence >= 1 && time_s > s->start_s);
    return NAN;
}

/* Return one of the recent levels, where index 0 is the oldest. */
static pp_level *level_at(pp_onsets *s, int index) {
    return &s->levels[(s->first + index) % PP_MAX_LEVELS];
}

static void record_level(pp_onsets *s, pp_level now) {
    while (s->count == PP_MAX_LEVELS ||
           (s->count > 1 && now.time_s - level_at(s, 0)->time_s > HISTORY_S)) {
        s->old_peak_db = fmax(s->old_peak_db, level_at(s, 0)->level_db);
        s->first = (s->first + 1) % PP_MAX_LEVELS;
        s->count--;
    }
    *level_at(s, s->count++) = now;
    s->peak_db = fmax(s->peak_db, now.level_db);
}

/* Partials that are shared with another note beat, so their level rises too. But it rises only
 * to where it recently was, which is why an onset must exceed the recent levels. */
static double detect_by_level(pp_onsets *s, double time_s, double confidence, double level_db) {
    const double age_s = time_s - s->start_s;
    s->confirmed |= age_s > 0 && (confidence >= SURE_CONFIDENCE || age_s >= SURE_AGE_S);
    record_level(s, (pp_level){time_s, level_db});
    /* Search back from the previous frame for the lowest level within RISE_WINDOW_S. */
    int lowest = s->count - 2;
    if (s->count < 3 || level_db < level_at(s, lowest)->level_db + MIN_RISE_DB ||
        level_db < s->peak_db - MAX_BELOW_PEAK_DB)
        return NAN;
    for (int i = lowest - 1; i >= 0 && time_s - level_at(s, i)->time_s <= RISE_WINDOW_S; i--)
        if (level_at(s, i)->level_db <= level_at(s, lowest)->level_db) lowest = i;
    const pp_level dip = *level_at(s, lowest);
    double before_db = dip.level_db;
    for (int i = 0; i < lowest; i++) before_db = fmax(before_db, level_at(s, i)->level_db);
    /* Ignore a dip that is too near the note's start, or too shallow. */
    if (dip.time_s - s->start_s < RISE_WINDOW_S / 2 ||
        dip.level_db > fmax(s->old_peak_db, before_db) - MIN_DIP_DB)
        return NAN;
    bool tongued = fmin(level_db, before_db) - dip.level_db > TONGUED_GAP_DB;
    return tongued || level_db - before_db > ONSET_RISE_DB ? dip.time_s : NAN;
}

double pp_onsets_update(pp_onsets *s, double time_s, double step_s, double confidence,
                        double level_db, double attack) {
    if (s->by_attack)
        return detect_by_attack(s, time_s, step_s, confidence, isnan(attack) ? 0 : attack);
    return detect_by_level(s, time_s, confidence, level_db);
}

double pp_onsets_lateness_s(const pp_onsets *s) {
    return s->by_attack ? MISSED_ONSET_S * fmax(0, 1 - s->attack_peak / CERTAIN_ATTACK) : 0;
}

void pp_onsets_mark_absent(pp_onsets *s, double next_s) {
    s->rise_start_s = next_s;
    s->attack_trough = 0;
}
