#include "postfilter.h"

#include <math.h>
#include <string.h>

#include "platform.h"

#define SILENCE_DB -100.0f
#define CARRY_S 0.07f /* a pitch that the estimator drops is still judged for this long */
#define GIVEN_HABIT 1.05f
#define MAX_ODDS 10.0f
#define CHOSEN_SHARE 0.3f
#define MAX_PAST 16 /* spectra; the longer lag at the shortest hop needs 12 */

static const float LAG_S[PP_LAGS] = {0.012f, 0.058f};

struct pp_postfilter {
    pp_postfilter_config config;
    pp_spectrum_view view;
    pp_scene scene;
    float quick, slow; /* one hop's share in the running means */
    float odds;
    float *log;
    int count;
    pp_track *tracks, *previous;
    pp_track storage[2][PP_MAX_CANDIDATES];
    pp_classifier_row classifier_rows[PP_MAX_CANDIDATES];
    pp_hum hum;
    unsigned tracks_begun;
    int newest;      /* of the past spectra */
    float past_db[]; /* [MOST_PAST][bins] */
};

pp_postfilter *pp_postfilter_create(const pp_postfilter_config *config) {
    size_t past = MAX_PAST * (size_t)config->bins * sizeof(float);
    pp_postfilter *postfilter =
        config->bins <= PP_MAX_BINS ? pp_alloc_prefaulted(sizeof *postfilter + past) : NULL;
    if (!postfilter) return NULL;
    postfilter->config = *config;
    if (config->stages.paper) {
        /* Every probability is then 0 or 1, and a pitch gains nothing by having sounded before. */
        postfilter->config.weights = NULL;
        postfilter->config.start = postfilter->config.stop = 0.5f;
    }
    postfilter->view.bins = config->bins;
    postfilter->view.bin_hz = config->bin_hz;
    postfilter->quick = 1 - expf(-config->hop_s / 0.03f);
    postfilter->slow = 1 - expf(-config->hop_s / 0.12f);
    postfilter->tracks = postfilter->storage[0];
    postfilter->previous = postfilter->storage[1];
    pp_postfilter_limit(postfilter, config->limits);
    pp_postfilter_reset(postfilter);
    return postfilter;
}

void pp_postfilter_destroy(pp_postfilter *postfilter) { free(postfilter); }

void pp_postfilter_reset(pp_postfilter *postfilter) {
    postfilter->count = 0;
    postfilter->scene =
        (pp_scene){&postfilter->view, {0}, postfilter->config.hop_s, SILENCE_DB, SILENCE_DB};
    postfilter->hum = (pp_hum){0};
    for (int i = 0; i < MAX_PAST * postfilter->config.bins; i++)
        postfilter->past_db[i] = 3 * SILENCE_DB;
}

void pp_postfilter_limit(pp_postfilter *postfilter, pp_postfilter_limits limits) {
    postfilter->config.limits = limits;
    postfilter->odds = powf(MAX_ODDS, 2 * limits.sensitivity - 1);
}

void pp_postfilter_log_to(pp_postfilter *postfilter, float *log) { postfilter->log = log; }

static int find(const pp_track *tracks, int count, float hz) {
    for (int t = 0; t < count; t++)
        if (pp_same_pitch(tracks[t].tone.hz, hz)) return t;
    return -1;
}

static bool in_range(const pp_postfilter *postfilter, const pp_track *track) {
    return track->tone.hz > 0.99f * postfilter->config.limits.fmin_hz;
}

static int count_in_range(const pp_postfilter *postfilter) {
    int count = 0;
    for (int t = 0; t < postfilter->count; t++)
        count += in_range(postfilter, &postfilter->tracks[t]);
    return count;
}

/* Read a candidate's partials and list it, unless it is out of range or listed already. */
static void admit(pp_postfilter *postfilter, pp_candidate candidate, int previous_count) {
    const pp_postfilter_config *config = &postfilter->config;
    if (postfilter->count == PP_MAX_CANDIDATES) return;
    pp_tone tone;
    pp_tone_read(&tone, &postfilter->view, candidate.hz);
    if (!(tone.hz > 0.99f * config->limits.lowest_hz && tone.hz < 1.01f * config->limits.fmax_hz))
        return;
    if (find(postfilter->tracks, postfilter->count, tone.hz) >= 0) return;
    int room = PP_MAX_CANDIDATES - config->min_count; /* for notes that will not be reported */
    if (tone.hz <= 0.99f * config->limits.fmin_hz &&
        postfilter->count - count_in_range(postfilter) >= room)
        return;

    pp_track *track = &postfilter->tracks[postfilter->count++];
    float level_db = pp_tone_level_db(&tone);
    int past = find(postfilter->previous, previous_count, tone.hz);
    if (past >= 0) *track = postfilter->previous[past];
    else
        *track = (pp_track){.id = postfilter->tracks_begun++,
                            .top_db = level_db,
                            .smooth_db = level_db,
                            .smooth_hz = tone.hz};
    track->tone = tone;
    track->candidate = candidate;
    track->level_db = level_db;
    track->absent_s = candidate.strength > 0 ? 0 : track->absent_s + config->hop_s;
}

/* With a polyphony given and too few candidates, the largest bins make up the number. */
static void make_up_number(pp_postfilter *postfilter, int previous_count) {
    const pp_postfilter_config *config = &postfilter->config;
    float ceiling = INFINITY;
    while (count_in_range(postfilter) < config->min_count) {
        float best = -1, best_hz = 0;
        for (float hz = config->limits.fmin_hz; hz < config->limits.fmax_hz; hz *= 1.01f) {
            float height =
                postfilter->view.magnitudes[(int)(hz / config->bin_hz + 0.5f)] * (1 + 1 / hz);
            if (height > best && height < ceiling &&
                find(postfilter->tracks, postfilter->count, hz) < 0) {
                best = height;
                best_hz = hz;
            }
        }
        if (best < 0) return;
        admit(postfilter, (pp_candidate){.hz = best_hz, .tag = NAN}, previous_count);
        ceiling = best;
    }
}

/* The longer a pitch has sounded, the longer it is judged after its estimator drops it. */
static float grace_s(const pp_track *track) {
    return CARRY_S * (track->lasting + CHOSEN_SHARE * track->usually_chosen);
}

static void follow(pp_postfilter *postfilter, const pp_candidate *candidates) {
    pp_track *previous = postfilter->tracks;
    int previous_count = postfilter->count;
    postfilter->tracks = postfilter->previous;
    postfilter->previous = previous;
    postfilter->count = 0;
    if (postfilter->view.peak_db < SILENCE_DB) return;

    int count = 0;
    float strongest = 1e-30f;
    for (; count < PP_MAX_CANDIDATES && candidates[count].hz > 0; count++)
        strongest = candidates[count].strength > strongest ? candidates[count].strength : strongest;
    for (int c = 0; c < count; c++) {
        pp_candidate candidate = candidates[c];
        candidate.strength =
            candidate.strength > 1e-3f * strongest ? candidate.strength / strongest : 1e-3f;
        admit(postfilter, candidate, previous_count);
    }
    for (int t = 0; t < previous_count; t++) {
        const pp_track *old = &previous[t];
        bool established = old->absent_s + postfilter->config.hop_s < grace_s(old);
        if (established && find(postfilter->tracks, postfilter->count, old->tone.hz) < 0)
            admit(postfilter, (pp_candidate){.hz = old->tone.hz, .tag = old->candidate.tag},
                  previous_count);
    }
    make_up_number(postfilter, previous_count);
}

static float *past_spectrum(pp_postfilter *postfilter, int frames_ago) {
    return postfilter->past_db +
           (postfilter->newest + 1 + MAX_PAST - frames_ago) % MAX_PAST * postfilter->config.bins;
}

static void describe(pp_postfilter *postfilter) {
    for (int lag = 0; lag < PP_LAGS; lag++) {
        int frames = (int)fminf(
            fmaxf(roundf(LAG_S[lag] / postfilter->config.hop_s), (float)(1 + lag)), MAX_PAST);
        postfilter->scene.earlier_db[lag] = past_spectrum(postfilter, frames);
    }
    pp_extract_features(&postfilter->scene, postfilter->tracks, postfilter->count,
                        &postfilter->classifier_rows->features, sizeof(pp_classifier_row));
    memcpy(past_spectrum(postfilter, 0), postfilter->view.db,
           (size_t)postfilter->config.bins * sizeof(float));
    postfilter->newest = (postfilter->newest + 1) % MAX_PAST;
}

static float with_odds(float probability, float odds) {
    return odds * probability / (odds * probability + (1 - probability));
}

static void classify(pp_postfilter *postfilter) {
    const pp_postfilter_config *config = &postfilter->config;
    if (config->weights || postfilter->log) describe(postfilter);
    if (config->weights)
        pp_classify((const pp_classifier_weights *)config->weights, postfilter->classifier_rows,
                    postfilter->tracks, postfilter->count);
    pp_hum_advance(&postfilter->hum, config->hop_s);
    for (pp_track *track = postfilter->tracks; track < postfilter->tracks + postfilter->count;
         track++) {
        if (!config->weights) {
            track->probability = track->candidate.chosen;
            track->attack = config->stages.paper ? NAN : track->candidate.attack;
        }
        bool hum = config->stages.hum_filter &&
                   pp_is_hum(&postfilter->hum, &track->steadiness, track->tone.hz, track->level_db,
                             track->age_s, postfilter->view.peak_db, config->hop_s);
        track->probability = hum ? 0 : with_odds(track->probability, postfilter->odds);
        track->attack = with_odds(track->attack, sqrtf(postfilter->odds));
    }
}

/* Mark the tracks that sound, the likeliest first, and return their number. */
static int choose(pp_postfilter *postfilter, int *order) {
    const pp_postfilter_config *config = &postfilter->config;
    float margin[PP_MAX_CANDIDATES];
    /* With the count given, a pitch that stays keeps a likelier one out, so it is favoured less. */
    const float stop =
        config->min_count && !config->stages.paper ? config->start / GIVEN_HABIT : config->stop;
    int listed = 0;
    for (int t = 0; t < postfilter->count; t++) {
        pp_track *track = &postfilter->tracks[t];
        margin[t] = track->probability / (track->sounding ? stop : config->start);
        track->sounding = false;
        if (!in_range(postfilter, track)) continue;
        int at = listed++;
        for (; at && margin[order[at - 1]] < margin[t]; at--) order[at] = order[at - 1];
        order[at] = t;
    }
    int count = 0;
    while (count < listed && count < config->max_count &&
           (count < config->min_count || margin[order[count]] > 1))
        postfilter->tracks[order[count++]].sounding = true;
    return count;
}

/* Write the `count` chosen pitches that pass the gate, loudest first, and return their number. */
static int report(const pp_postfilter *postfilter, const int *order, int count,
                  pp_detection *pitches) {
    const pp_tone *sounding[PP_MAX_CANDIDATES];
    for (int i = 0; i < count; i++) sounding[i] = &postfilter->tracks[order[i]].tone;
    for (int i = 0; i < count; i++) {
        const pp_track *track = &postfilter->tracks[order[i]];
        float hz = pp_tone_refine(sounding[i], &postfilter->view, sounding, count);
        if (!pp_same_pitch(hz, track->tone.hz)) hz = track->tone.hz;
        hz = fminf(fmaxf(hz, postfilter->config.limits.fmin_hz), postfilter->config.limits.fmax_hz);
        int at = i;
        for (; at && pitches[at - 1].level_db < track->level_db; at--)
            pitches[at] = pitches[at - 1];
        pitches[at] = (pp_detection){hz, track->probability, track->level_db, track->candidate.tag,
                                     track->attack};
    }
    while (count && pitches[count - 1].level_db < postfilter->config.limits.gate_db) count--;
    return count;
}

static void remember(pp_postfilter *postfilter) {
    float quick = postfilter->quick, slow = postfilter->slow, hop_s = postfilter->config.hop_s;
    for (pp_track *track = postfilter->tracks; track < postfilter->tracks + postfilter->count;
         track++) {
        track->age_s = track->age_s < 10 ? track->age_s + hop_s : 10;
        track->recent += quick * (track->candidate.strength - track->recent);
        track->lasting += slow * ((track->candidate.strength > 0) - track->lasting);
        track->usually_chosen += slow * (track->candidate.chosen + 1e-6f - track->usually_chosen);
        track->top_db = fmaxf(track->level_db, track->top_db - 6 * hop_s);
        track->smooth_db += quick * (track->level_db - track->smooth_db);
        track->smooth_hz += quick * (track->tone.hz - track->smooth_hz);
    }
    pp_scene *scene = &postfilter->scene;
    float peak_db =
        fminf(fmaxf(postfilter->view.peak_db, SILENCE_DB), 6); /* a glitch must not deafen it */
    scene->running_peak_db = fmaxf(peak_db, scene->running_peak_db - 5 * hop_s);
    scene->smooth_peak_db =
        fmaxf(scene->smooth_peak_db + quick * (peak_db - scene->smooth_peak_db), peak_db - 12);
}

static void write_log(const pp_postfilter *postfilter, float *log) {
    for (int t = 0; t < PP_MAX_CANDIDATES; t++, log += 2 + PP_FEATURES) {
        log[0] = t < postfilter->count ? postfilter->tracks[t].tone.hz : 0;
        log[1] = (float)postfilter->tracks[t].id;
        memcpy(log + 2, &postfilter->classifier_rows[t].features, sizeof(pp_features));
    }
}

int pp_postfilter_run(pp_postfilter *postfilter, const float *magnitudes,
                      const pp_candidate *candidates, int rows, pp_detection *pitches,
                      int *counts) {
    int total = 0, order[PP_MAX_CANDIDATES];
    for (int row = 0; row < rows; row++) {
        pp_spectrum_view_load(&postfilter->view, magnitudes + row * postfilter->config.bins);
        follow(postfilter, candidates + row * PP_MAX_CANDIDATES);
        classify(postfilter);
        counts[row] = report(postfilter, order, choose(postfilter, order), pitches + total);
        total += counts[row];
        if (postfilter->log)
            write_log(postfilter, postfilter->log + row * PP_MAX_CANDIDATES * (2 + PP_FEATURES));
        remember(postfilter);
    }
    return total;
}
