#include "cues.h"

#include <math.h>

#define LOW 6 /* partials that are described one by one */

static inline float limit(float value, float low, float high) {
    value = value > low ? value : low;
    return value < high ? value : high;
}

static float *describe_partials(const pp_view *view, const pp_tone *tone, float *cue) {
    float high = 0;
    for (int i = 0; i < LOW; i++) {
        *cue++ = 1 + (tone->partials[i].db - view->peak_db) / 30;
        *cue++ = tone->partials[i].prominence_db / 25;
    }
    for (int i = 0; i < 4; i++) *cue++ = limit(tone->partials[i].miss, 0, 2);
    for (int i = LOW; i < PP_PARTIALS; i++) high += tone->partials[i].prominence_db;
    *cue++ = high / 80;
    /* Energy between its partials suggests a lower note. */
    static const float between[] = {0.5f, 1.5f, 2.0f / 3};
    for (int i = 0; i < 3; i++)
        *cue++ = 1 + (pp_view_partial(view, between[i] * tone->hz / view->bin_hz).db - view->peak_db) / 30;
    return cue;
}

/* Which of its partials other candidates also explain, and what is left to it alone. */
static float *describe_rivals(const pp_view *view, const pp_track *tracks, int count, int own, float *cue) {
    const pp_tone *tone = &tracks[own].tone;
    float claims[LOW] = {0}, parent = 0, parent_number = 0, excess_db = 0, crowding = 0;
    for (int t = 0; t < count; t++) {
        if (t == own) continue;
        const pp_tone *other = &tracks[t].tone;
        float ratio = tone->hz / other->hz, credit = 0.5f * (tracks[t].candidate.strength + tracks[t].recent);
        float near = (2 * view->bin_hz + 0.004f * tone->hz) / other->hz;
        for (int i = 0; i < LOW; i++) {
            float place = (float)(i + 1) * ratio, number = (float)(int)(place + 0.5f);
            float claim = number >= 1 && fabsf(place - number) < near ? credit * 5 / (4 + number) : 0;
            claims[i] = claim > claims[i] ? claim : claims[i];
        }
        int number = (int)(ratio + 0.5f);
        if (number >= 2 && number < PP_PARTIALS && fabsf(ratio - (float)number) < near && credit > parent) {
            /* A real note on a lower one's partial stands above that note's envelope. */
            parent = credit, parent_number = 2 / (float)number;
            excess_db = tone->partials[0].db - (other->partials[number - 2].db + other->partials[number].db) / 2;
        }
        if (ratio > 0.93f && ratio < 1.075f && credit > crowding) crowding = credit;
    }
    float alone = 0, total = 1e-20f;
    for (int i = 0; i < LOW; i++) {
        *cue++ = 2 * claims[i];
        alone += tone->partials[i].amplitude * limit(1 - 3 * claims[i], 0, 1);
        total += tone->partials[i].amplitude;
    }
    *cue++ = alone / total;
    *cue++ = parent;
    *cue++ = parent_number;
    *cue++ = limit(excess_db / 15, -2, 2);
    *cue++ = crowding;
    return cue;
}

static float *describe_past(const pp_track *track, float *cue) {
    *cue++ = track->recent;
    *cue++ = track->lasting;
    *cue++ = track->usually_chosen;
    *cue++ = 2 * track->age_s / (track->age_s + 0.1f);
    *cue++ = track->absent_s * 20;
    *cue++ = limit((track->level_db - track->top_db) / 12, -3, 0);
    *cue++ = limit((track->level_db - track->smooth_db) / 3, -3, 3);
    *cue++ = limit(fabsf(track->tone.hz / track->smooth_hz - 1) * 100, 0, 2);
    return cue;
}

void pp_cues(const pp_scene *scene, const pp_track *tracks, int count, float *cue) {
    const pp_view *view = scene->view;
    float chosen = 0, lasting = 0, loudest_db = -200;
    for (int t = 0; t < count; t++) {
        chosen += tracks[t].candidate.chosen;
        lasting += tracks[t].lasting * tracks[t].recent;
        loudest_db = tracks[t].level_db > loudest_db ? tracks[t].level_db : loudest_db;
    }
    for (int t = 0; t < count; t++) {
        const pp_track *track = &tracks[t];
        cue = describe_partials(view, &track->tone, cue);
        cue = describe_rivals(view, tracks, count, t, cue);
        cue = describe_past(track, cue);
        *cue++ = log2f(track->tone.hz / 262) / 1.5f;
        *cue++ = 2 * track->candidate.strength;
        *cue++ = track->candidate.chosen;
        *cue++ = 2 / (float)(t + 1);
        *cue++ = limit((track->level_db - loudest_db) / 15, -3, 0);
        *cue++ = limit(chosen / 4, 0, 3);
        *cue++ = lasting / 2;
        *cue++ = (view->peak_db - view->mean_db) / 25 - 1;
        *cue++ = limit((view->peak_db - scene->running_peak_db) / 15, -3, 0);
        *cue++ = limit((view->peak_db - scene->smooth_peak_db) / 4, -3, 3);
        *cue++ = limit(scene->hop_s * 25, 0, 2);
        *cue++ = limit(view->db[(int)(60 / view->bin_hz)] - view->peak_db, -60, 0) / 30 + 1; /* rumble */
        *cue++ = (view->floor_db[view->bins / PP_FLOOR_STEP / 2] - view->peak_db) / 30 + 2; /* hiss */
    }
}
