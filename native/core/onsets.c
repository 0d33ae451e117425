#include "onsets.h"

#include <math.h>

#define STRUCK 0.42     /* the attack that restarts a sounding note */
#define APART 0.55      /* between two strokes, the attack falls under this share of both */
#define QUICKEST_S 0.06 /* from one stroke to the next */
#define LEAD_S 0.03     /* by which a start may precede the frame that proves it */
#define AT_ONCE 0.9     /* an attack that starts a note in its first frame */
/* Otherwise evidence must add up to 1. Attack gives that in ATTACK_S, and full confidence in
 * HELD_S. */
#define ATTACK_S 0.026
#define HELD_S 0.25
#define DOUBTFUL 0.6
#define RETURN_SHARE 0.3 /* of that confidence counts for a pitch that has just ended */

/* By levels, a note begins on its second frame if its confidence is SURE, else after DOUBT_S. */
#define SURE 0.75
#define DOUBT_S 0.045
/* It is struck again when, after a fall of DIP_DB, it rises within STRIKE_S either to STRIKE_DB
 * above all of the last BEAT_S, or out of a gap that is TONGUE_DB deep. */
#define DIP_DB 1.5
#define STRIKE_DB 3.5
#define TONGUE_DB 10.0
#define STRIKE_S 0.09
#define BEAT_S 0.22
#define RISING_DB 0.3
#define FAINT_DB 15.0 /* under its peak, where no stroke is looked for */

void pp_onsets_begin(pp_onsets *s, double start_s, bool by_attack, double level_db,
                     bool returning) {
    s->start_s = s->rising_s = start_s;
    s->by_attack = by_attack;
    s->sure = false;
    s->trust = returning ? RETURN_SHARE : 1;
    s->evidence = s->peak = 0;
    s->trough = 1;
    s->peak_db = s->old_peak_db = level_db;
    s->first = s->count = 0;
}

static double by_attack(pp_onsets *s, double time_s, double step_s, double confidence,
                        double attack) {
    if (attack < STRUCK / 2 || attack <= s->trough) s->rising_s = time_s + step_s;
    if (attack >= STRUCK && s->trough < APART * fmin(attack, fmax(s->peak, STRUCK))) {
        double stroke_s = fmin(time_s, fmax(s->rising_s, time_s - LEAD_S));
        if (stroke_s - s->start_s >= QUICKEST_S) return stroke_s;
    }
    if (attack > s->peak && time_s - s->start_s < QUICKEST_S) s->peak = s->trough = attack;
    s->trough = fmin(s->trough, attack);
    double held = s->trust * (confidence - DOUBTFUL) / (1 - DOUBTFUL);
    s->evidence = fmax(0, s->evidence + step_s * (attack / ATTACK_S + held / HELD_S));
    s->sure |= attack >= AT_ONCE || (s->evidence >= 1 && time_s > s->start_s);
    return NAN;
}

static pp_level *level(pp_onsets *s, int number) {
    return &s->levels[(s->first + number) % PP_MAX_LEVELS];
}

static void remember(pp_onsets *s, pp_level now) {
    while (s->count == PP_MAX_LEVELS ||
           (s->count > 1 && now.time_s - level(s, 0)->time_s > BEAT_S)) {
        s->old_peak_db = fmax(s->old_peak_db, level(s, 0)->level_db);
        s->first = (s->first + 1) % PP_MAX_LEVELS;
        s->count--;
    }
    *level(s, s->count++) = now;
    s->peak_db = fmax(s->peak_db, now.level_db);
}

/* Partials shared with another note beat, and so rise too, but only to where they just were. */
static double by_level(pp_onsets *s, double time_s, double confidence, double level_db) {
    const double age_s = time_s - s->start_s;
    s->sure |= age_s > 0 && (confidence >= SURE || age_s >= DOUBT_S);
    remember(s, (pp_level){time_s, level_db});
    int lowest = s->count - 2;
    if (s->count < 3 || level_db < level(s, lowest)->level_db + RISING_DB ||
        level_db < s->peak_db - FAINT_DB)
        return NAN;
    for (int i = lowest - 1; i >= 0 && time_s - level(s, i)->time_s <= STRIKE_S; i--)
        if (level(s, i)->level_db <= level(s, lowest)->level_db) lowest = i;
    const pp_level dip = *level(s, lowest);
    double before_db = dip.level_db;
    for (int i = 0; i < lowest; i++) before_db = fmax(before_db, level(s, i)->level_db);
    if (dip.time_s - s->start_s < STRIKE_S / 2 ||
        dip.level_db > fmax(s->old_peak_db, before_db) - DIP_DB)
        return NAN;
    bool tongued = fmin(level_db, before_db) - dip.level_db > TONGUE_DB;
    return tongued || level_db - before_db > STRIKE_DB ? dip.time_s : NAN;
}

double pp_onsets_update(pp_onsets *s, double time_s, double step_s, double confidence,
                        double level_db, double attack) {
    if (s->by_attack) return by_attack(s, time_s, step_s, confidence, isnan(attack) ? 0 : attack);
    return by_level(s, time_s, confidence, level_db);
}

void pp_onsets_miss(pp_onsets *s, double next_s) {
    s->rising_s = next_s;
    s->trough = 0;
}
