/* Computes the features that pitch_features.h describes. The divisors and limits that are applied
 * to each result only scale it to the range on which the classifier was fitted. A "track" is a
 * candidate pitch that is followed from frame to frame. */
#include "pitch_features.h"

#include <math.h>

#include "hann.h"
#include "platform.h"

#define LOW PP_LOW_PARTIALS
#define RISE_FLOOR_DB 60 /* changes further than this below the spectrum's peak are ignored */

_Static_assert(sizeof(pp_features) == PP_FEATURES * sizeof(float), "PP_FEATURES is out of date");

/* Multiples of a pitch at which a note an octave, a fifth or a twelfth lower has partials. */
static const float GAP_RATIOS[PP_GAPS] = {0.5f, 1.5f, 2.0f / 3, 4.0f / 3, 2.5f};

/* Return 1 at the spectrum's peak, and 0 at 30 dB below it. */
static float relative_level(const pp_spectrum_view *view, float db) {
    return 1 + (db - view->peak_db) / 30;
}

static int nearest_bin(const pp_spectrum_view *view, float bin) {
    return (int)pp_clampf(bin + 0.5f, 0, (float)(view->bins - 1));
}

static void describe_partials(const pp_spectrum_view *view, const pp_tone *tone,
                              pp_partial_features *features) {
    for (int i = 0; i < LOW; i++) {
        features->level[i] = relative_level(view, tone->partials[i].db);
        features->prominence[i] = tone->partials[i].prominence_db / 25;
    }
    /* Only the first four partials have a deviation feature. */
    for (int i = 0; i < 4; i++)
        features->deviation[i] = pp_clampf(tone->partials[i].deviation, 0, 2);
    features->high_prominence = 0;
    for (int i = LOW; i < PP_PARTIALS; i++)
        features->high_prominence += tone->partials[i].prominence_db / 80;
    for (int i = 0; i < PP_GAPS; i++)
        features->gap_level[i] = relative_level(
            view, view->db[nearest_bin(view, GAP_RATIOS[i] * tone->hz / view->bin_hz)]);
}

/* Return how likely a track is to be a note, from 0 to 1, judged by the estimator's strengths. */
static float credibility_of(const pp_track *track) {
    return 0.5f * (track->candidate.strength + track->recent_strength);
}

/* Return the mean height in dB of every `step`th partial above its two neighbours. */
static float excess_db(const pp_tone *tone, int step) {
    /* The count starts above zero so that the result is 0 if there is no such partial. */
    float total = 0, count = 1e-3f;
    for (int i = step - 1; i + 1 < tone->count; i += step) {
        total += tone->partials[i].db - (tone->partials[i - 1].db + tone->partials[i + 1].db) / 2;
        count++;
    }
    return total / count;
}

/* Describe how far the other tracks explain `tracks[own]`. */
static void describe_rivals(const pp_spectrum_view *view, const pp_track *tracks, int count,
                            int own, pp_rival_features *features) {
    const pp_tone *tone = &tracks[own].tone;
    /* A "claim" on a partial is how well another track's harmonic explains it. The 8 is LOW,
     * rounded up to whole vectors. */
    float claims[8] = {0};
    *features = (pp_rival_features){.odd_excess = pp_clampf(-excess_db(tone, 2) / 15, -2, 2)};
    for (int t = 0; t < count; t++) {
        if (t == own) continue;
        const pp_tone *other = &tracks[t].tone;
        float ratio = tone->hz / other->hz, credibility = credibility_of(&tracks[t]);
        /* A partial may lie 2 bins plus 0.4% of this pitch from a harmonic of `other`. The
         * tolerance is in multiples of `other->hz`. */
        float tolerance = (2 * view->bin_hz + 0.004f * tone->hz) / other->hz;
        VECTOR_LOOP
        for (int i = 0; i < 8; i++) {
            float multiple = (float)(i + 1) * ratio, harmonic = (float)(int)(multiple + 0.5f);
            bool coincides = (harmonic >= 1) & (fabsf(multiple - harmonic) < tolerance);
            /* A fundamental claims with its track's full credibility, and a 6th harmonic with
             * half. */
            claims[i] = pp_maxf(coincides ? credibility * 5 / (4 + harmonic) : 0, claims[i]);
        }
        /* `other` becomes the parent if this pitch is its harmonic and it is the most credible
         * yet. */
        int harmonic = (int)(ratio + 0.5f);
        if (harmonic >= 2 && harmonic < PP_PARTIALS && fabsf(ratio - (float)harmonic) < tolerance &&
            credibility > features->parent) {
            /* A real note at a lower note's harmonic stands above that note's spectral envelope.
             * The envelope is the mean of the partials on either side, whose indices count from
             * 0. */
            float envelope_db =
                (other->partials[harmonic - 2].db + other->partials[harmonic].db) / 2;
            features->parent = credibility;
            features->parent_harmonic = 2 / (float)harmonic;
            features->above_parent = pp_clampf((tone->partials[0].db - envelope_db) / 15, -2, 2);
            features->shared_excess = pp_clampf(excess_db(other, harmonic) / 10, -2, 2);
        }
        /* `other` may also lie an octave above, or within about a semitone. */
        if (fabsf(ratio - 0.5f) < 0.01f)
            features->octave_above = pp_maxf(credibility, features->octave_above);
        if (ratio > 0.93f && ratio < 1.075f)
            features->crowding = pp_maxf(credibility, features->crowding);
    }
    float unclaimed = 0, total = 1e-20f;
    for (int i = 0; i < LOW; i++) {
        features->claim[i] = 2 * claims[i];
        /* A claim of 1/3 or more takes the whole partial. */
        unclaimed += tone->partials[i].amplitude * pp_clampf(1 - 3 * claims[i], 0, 1);
        total += tone->partials[i].amplitude;
    }
    features->unclaimed_share = unclaimed / total;
}

static inline float rise_db(const pp_spectrum_view *view, const float *earlier_db, int bin) {
    float floor_db = view->peak_db - RISE_FLOOR_DB;
    return pp_maxf(view->db[bin], floor_db) - pp_maxf(earlier_db[bin], floor_db);
}

/* Compress a rise to within 2.5 of zero; 5 dB gives half of that. The curve is steep near zero,
 * because plucking a string that already sounds adds little to its level. */
static inline float compress_rise(float db) { return 2.5f * db / (fabsf(db) + 5); }

static float broadband_rise(const pp_spectrum_view *view, const float *earlier_db) {
    enum { STEP = 5 }; /* only every fifth bin is read */
    float total = 0;
    for (int bin = 0; bin < view->bins; bin += STEP) total += rise_db(view, earlier_db, bin);
    return compress_rise(total * STEP / (float)view->bins);
}

static void describe_rise(const pp_spectrum_view *view, const float *earlier_db,
                          const pp_tone *tone, const pp_rival_features *rivals,
                          pp_rise_features *features) {
    const pp_partial *partials = tone->partials;
    float rises[PP_PARTIALS] = {0}, unclaimed = 0, total_weight = 1e-3f, high = 0, skirts = 0;
    for (int i = 0; i < tone->count; i++)
        rises[i] = compress_rise(rise_db(view, earlier_db, nearest_bin(view, partials[i].bin)));
    for (int i = 0; i < LOW; i++) {
        /* Weight each partial by its prominence, from 1 to 25 dB, and by a factor that falls from 1
         * to 0.1 as other tracks claim it. */
        float weight = pp_clampf(1.1f - rivals->claim[i], 0.1f, 1) *
                       pp_clampf(partials[i].prominence_db, 1, 25);
        features->partial[i] = rises[i];
        unclaimed += weight * rises[i];
        total_weight += weight;
    }
    for (int i = LOW; i < PP_PARTIALS; i++) high += rises[i];
    /* A new onset breaks the phase, which widens each partial even if its peak stays as high. The
     * "skirts" are the 6 bins at both edges of the main lobes of the first 3 partials. */
    for (int i = 0; i < 3; i++)
        for (int side = -PP_LOBE_BINS; side <= PP_LOBE_BINS; side += 2 * PP_LOBE_BINS)
            skirts += rise_db(view, earlier_db, nearest_bin(view, partials[i].bin + (float)side));
    features->high = high / (PP_PARTIALS - LOW);
    features->skirts = compress_rise(skirts / 6);
    features->unclaimed = unclaimed / total_weight;
}

static pp_history_features describe_history(const pp_track *track) {
    return (pp_history_features){
        .recent_strength = track->recent_strength,
        .persistence = track->persistence,
        .mean_chosen = track->mean_chosen,
        /* The age is 1 after 0.1 s, and approaches 2. */
        .age = 2 * track->age_s / (track->age_s + 0.1f),
        .absence = track->absent_s * 20,
        .fall = pp_clampf((track->level_db - track->peak_db) / 12, -3, 0),
        .swell = pp_clampf((track->level_db - track->smooth_db) / 3, -3, 3),
        .drift = pp_clampf(fabsf(track->tone.hz / track->smooth_hz - 1) * 100, 0, 2),
    };
}

/* Return the fastest fade among the other notes within about four semitones of `tracks[own]`. That
 * interval is a frequency ratio of 0.78 to 1.28. */
static float handover(const pp_track *tracks, int count, int own) {
    float strongest = 0;
    for (int t = 0; t < count; t++) {
        float ratio = tracks[own].tone.hz / tracks[t].tone.hz;
        float fall = pp_clampf((tracks[t].smooth_db - tracks[t].level_db) / 2, 0, 2);
        if (t != own && ratio > 0.78f && ratio < 1.28f)
            strongest = pp_maxf(strongest, fall * tracks[t].mean_chosen);
    }
    return strongest;
}

static pp_scene_features describe_scene(const pp_frame_context *context, const pp_track *tracks,
                                        int count) {
    const pp_spectrum_view *view = context->view;
    float chosen = 0, persistence = 0;
    for (int t = 0; t < count; t++) {
        chosen += tracks[t].candidate.chosen;
        persistence += tracks[t].persistence * tracks[t].recent_strength;
    }
    return (pp_scene_features){
        .chosen = pp_clampf(chosen / 4, 0, 3),
        .persistence = persistence / 2,
        .contrast = (view->peak_db - view->mean_db) / 25 - 1,
        .under_peak = pp_clampf((view->peak_db - context->running_peak_db) / 15, -3, 0),
        .swell = pp_clampf((view->peak_db - context->smooth_peak_db) / 4, -3, 3),
        .hop = pp_clampf(context->hop_s * 25, 0, 2),
        /* The last two are the level at 60 Hz and the noise floor in the middle of the spectrum. */
        .rumble = pp_clampf(relative_level(view, view->db[(int)(60 / view->bin_hz)]), -1, 1),
        .hiss = 1 + relative_level(view, view->floor_db[view->bins / PP_FLOOR_STEP / 2]),
    };
}

void pp_extract_features(const pp_frame_context *context, const pp_track *tracks, int count,
                         pp_features *features, size_t stride) {
    const pp_spectrum_view *view = context->view;
    const pp_scene_features common = describe_scene(context, tracks, count);
    float loudest_db = -200, broadband[PP_LAGS];
    for (int t = 0; t < count; t++) loudest_db = pp_maxf(tracks[t].level_db, loudest_db);
    for (int lag = 0; lag < PP_LAGS; lag++)
        broadband[lag] = broadband_rise(view, context->earlier_db[lag]);
    for (int t = 0; t < count; t++, features = (pp_features *)((char *)features + stride)) {
        const pp_track *track = &tracks[t];
        describe_partials(view, &track->tone, &features->partials);
        describe_rivals(view, tracks, count, t, &features->rivals);
        for (int lag = 0; lag < PP_LAGS; lag++) {
            describe_rise(view, context->earlier_db[lag], &track->tone, &features->rivals,
                          &features->rises[lag]);
            features->rises[lag].broadband = broadband[lag];
        }
        features->history = describe_history(track);
        features->candidate = (pp_candidate_features){
            /* 262 Hz is middle C. */
            .log_frequency = log2f(track->tone.hz / 262) / 1.5f,
            .strength = 2 * track->candidate.strength,
            .chosen = track->candidate.chosen,
            .rank = 2 / (float)(t + 1),
            .under_loudest = pp_clampf((track->level_db - loudest_db) / 15, -3, 0),
            .handover = handover(tracks, count, t),
        };
        features->scene = common;
    }
}
