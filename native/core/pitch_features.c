#include "pitch_features.h"

#include <math.h>

#include "platform.h"

#define LOW PP_LOW_PARTIALS
#define RISE_FLOOR_DB 60 /* under the peak */

_Static_assert(sizeof(pp_features) == PP_FEATURES * sizeof(float), "PP_CUES counts the cues");

static const float GAPS[PP_GAPS] = {0.5f, 1.5f, 2.0f / 3, 4.0f / 3, 2.5f};

static inline float larger(float a, float b) { return a > b ? a : b; }

static inline float limit(float value, float low, float high) {
    value = larger(value, low);
    return value < high ? value : high;
}

static float level_feature(const pp_spectrum_view *view, float db) {
    return 1 + (db - view->peak_db) / 30;
}

static int bin_at(const pp_spectrum_view *view, float bin) {
    return (int)limit(bin + 0.5f, 0, (float)(view->bins - 1));
}

static void describe_partials(const pp_spectrum_view *view, const pp_tone *tone,
                              pp_partial_features *features) {
    for (int i = 0; i < LOW; i++) {
        features->level[i] = level_feature(view, tone->partials[i].db);
        features->prominence[i] = tone->partials[i].prominence_db / 25;
    }
    for (int i = 0; i < 4; i++) features->miss[i] = limit(tone->partials[i].miss, 0, 2);
    features->high_prominence = 0;
    for (int i = LOW; i < PP_PARTIALS; i++)
        features->high_prominence += tone->partials[i].prominence_db / 80;
    for (int i = 0; i < PP_GAPS; i++)
        features->gap_level[i] =
            level_feature(view, view->db[bin_at(view, GAPS[i] * tone->hz / view->bin_hz)]);
}

static float credit_of(const pp_track *track) {
    return 0.5f * (track->candidate.strength + track->recent);
}

/* How far every `step`th partial stands above the partials on either side of it. */
static float excess_db(const pp_tone *tone, int step) {
    float total = 0, count = 1e-3f;
    for (int i = step - 1; i + 1 < tone->count; i += step) {
        total += tone->partials[i].db - (tone->partials[i - 1].db + tone->partials[i + 1].db) / 2;
        count++;
    }
    return total / count;
}

static void describe_rivals(const pp_spectrum_view *view, const pp_track *tracks, int count,
                            int own, pp_rival_features *features) {
    const pp_tone *tone = &tracks[own].tone;
    float claims[8] = {0}; /* LOW, in whole vectors */
    *features = (pp_rival_features){.odd_excess = limit(-excess_db(tone, 2) / 15, -2, 2)};
    for (int t = 0; t < count; t++) {
        if (t == own) continue;
        const pp_tone *other = &tracks[t].tone;
        float ratio = tone->hz / other->hz, credit = credit_of(&tracks[t]);
        float near = (2 * view->bin_hz + 0.004f * tone->hz) / other->hz;
        VECTOR_LOOP
        for (int i = 0; i < 8; i++) {
            float place = (float)(i + 1) * ratio, number = (float)(int)(place + 0.5f);
            float claim =
                ((number >= 1) & (fabsf(place - number) < near)) ? credit * 5 / (4 + number) : 0;
            claims[i] = larger(claim, claims[i]);
        }
        int number = (int)(ratio + 0.5f);
        if (number >= 2 && number < PP_PARTIALS && fabsf(ratio - (float)number) < near &&
            credit > features->parent) {
            /* A real note on a lower one's partial stands above that note's envelope. */
            float envelope_db = (other->partials[number - 2].db + other->partials[number].db) / 2;
            features->parent = credit;
            features->parent_number = 2 / (float)number;
            features->above_parent = limit((tone->partials[0].db - envelope_db) / 15, -2, 2);
            features->shared_excess = limit(excess_db(other, number) / 10, -2, 2);
        }
        if (fabsf(ratio - 0.5f) < 0.01f)
            features->octave_above = larger(credit, features->octave_above);
        if (ratio > 0.93f && ratio < 1.075f)
            features->crowding = larger(credit, features->crowding);
    }
    float alone = 0, total = 1e-20f;
    for (int i = 0; i < LOW; i++) {
        features->claim[i] = 2 * claims[i];
        alone += tone->partials[i].amplitude * limit(1 - 3 * claims[i], 0, 1);
        total += tone->partials[i].amplitude;
    }
    features->alone = alone / total;
}

static inline float rise_db(const pp_spectrum_view *view, const float *earlier_db, int bin) {
    float floor_db = view->peak_db - RISE_FLOOR_DB;
    return larger(view->db[bin], floor_db) - larger(earlier_db[bin], floor_db);
}

/* Near zero it is steep, as a new stroke on a sounding string adds little. */
static inline float rise_feature(float db) { return 2.5f * db / (fabsf(db) + 5); }

static float rise_everywhere(const pp_spectrum_view *view, const float *earlier_db) {
    enum { STEP = 5 };
    float total = 0;
    for (int bin = 0; bin < view->bins; bin += STEP) total += rise_db(view, earlier_db, bin);
    return rise_feature(total * STEP / (float)view->bins);
}

static void describe_rise(const pp_spectrum_view *view, const float *earlier_db,
                          const pp_tone *tone, const pp_rival_features *rivals,
                          pp_rise_features *features) {
    float rises[PP_PARTIALS], unclaimed = 0, weights = 1e-3f, high = 0, gap = 0;
    for (int i = 0; i < PP_PARTIALS; i++)
        rises[i] =
            i < tone->count
                ? rise_feature(rise_db(view, earlier_db, bin_at(view, tone->partials[i].bin)))
                : 0;
    for (int i = 0; i < LOW; i++) {
        float weight =
            limit(1.1f - rivals->claim[i], 0.1f, 1) * limit(tone->partials[i].prominence_db, 1, 25);
        features->partial[i] = rises[i];
        unclaimed += weight * rises[i];
        weights += weight;
    }
    for (int i = LOW; i < PP_PARTIALS; i++) high += rises[i];
    /* A break in phase widens each partial, though its peak may stay as high. */
    for (int i = 0; i < 3; i++)
        for (int side = -4; side <= 4; side += 8)
            gap += rise_db(view, earlier_db, bin_at(view, tone->partials[i].bin + (float)side));
    features->high = high / (PP_PARTIALS - LOW);
    features->gap = rise_feature(gap / 6);
    features->unclaimed = unclaimed / weights;
}

static pp_past_features describe_past(const pp_track *track) {
    return (pp_past_features){
        .recent = track->recent,
        .lasting = track->lasting,
        .usually_chosen = track->usually_chosen,
        .age = 2 * track->age_s / (track->age_s + 0.1f),
        .absence = track->absent_s * 20,
        .fall = limit((track->level_db - track->top_db) / 12, -3, 0),
        .swell = limit((track->level_db - track->smooth_db) / 3, -3, 3),
        .drift = limit(fabsf(track->tone.hz / track->smooth_hz - 1) * 100, 0, 2),
    };
}

static float handover(const pp_track *tracks, int count, int own) {
    float most = 0;
    for (int t = 0; t < count; t++) {
        float ratio = tracks[own].tone.hz / tracks[t].tone.hz;
        float fall = limit((tracks[t].smooth_db - tracks[t].level_db) / 2, 0, 2);
        if (t != own && ratio > 0.78f && ratio < 1.28f)
            most = larger(most, fall * tracks[t].usually_chosen);
    }
    return most;
}

static pp_scene_features describe_scene(const pp_scene *scene, const pp_track *tracks, int count) {
    const pp_spectrum_view *view = scene->view;
    float chosen = 0, lasting = 0;
    for (int t = 0; t < count; t++) {
        chosen += tracks[t].candidate.chosen;
        lasting += tracks[t].lasting * tracks[t].recent;
    }
    return (pp_scene_features){
        .chosen = limit(chosen / 4, 0, 3),
        .lasting = lasting / 2,
        .contrast = (view->peak_db - view->mean_db) / 25 - 1,
        .under_peak = limit((view->peak_db - scene->running_peak_db) / 15, -3, 0),
        .swell = limit((view->peak_db - scene->smooth_peak_db) / 4, -3, 3),
        .hop = limit(scene->hop_s * 25, 0, 2),
        .rumble = limit(level_feature(view, view->db[(int)(60 / view->bin_hz)]), -1, 1),
        .hiss = 1 + level_feature(view, view->floor_db[view->bins / PP_FLOOR_STEP / 2]),
    };
}

void pp_extract_features(const pp_scene *scene, const pp_track *tracks, int count,
                         pp_features *features, size_t stride) {
    const pp_spectrum_view *view = scene->view;
    const pp_scene_features common = describe_scene(scene, tracks, count);
    float loudest_db = -200, everywhere[PP_LAGS];
    for (int t = 0; t < count; t++) loudest_db = larger(tracks[t].level_db, loudest_db);
    for (int lag = 0; lag < PP_LAGS; lag++)
        everywhere[lag] = rise_everywhere(view, scene->earlier_db[lag]);
    for (int t = 0; t < count; t++, features = (pp_features *)((char *)features + stride)) {
        const pp_track *track = &tracks[t];
        describe_partials(view, &track->tone, &features->partials);
        describe_rivals(view, tracks, count, t, &features->rivals);
        for (int lag = 0; lag < PP_LAGS; lag++) {
            describe_rise(view, scene->earlier_db[lag], &track->tone, &features->rivals,
                          &features->rises[lag]);
            features->rises[lag].everywhere = everywhere[lag];
        }
        features->past = describe_past(track);
        features->standing = (pp_standing_features){
            .height = log2f(track->tone.hz / 262) / 1.5f,
            .strength = 2 * track->candidate.strength,
            .chosen = track->candidate.chosen,
            .rank = 2 / (float)(t + 1),
            .under_loudest = limit((track->level_db - loudest_db) / 15, -3, 0),
            .handover = handover(tracks, count, t),
        };
        features->scene = common;
    }
}
