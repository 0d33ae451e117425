#include "postfilter.h"

#include <math.h>
#include <string.h>

#include "platform.h"

#define SILENCE_DB -100.0f
#define CARRY_S 0.07f /* a pitch that the estimator drops is still judged for this long */
#define GIVEN_HABIT 1.05f
#define MOST_ODDS 10.0f
#define CHOSEN_SHARE 0.3f
#define MOST_PAST 16 /* spectra; the longer lag at the shortest hop needs 12 */

static const float LAG_S[PP_LAGS] = {0.012f, 0.058f};

struct pp_judge {
    pp_judge_config config;
    pp_view view;
    pp_scene scene;
    float quick, slow; /* one hop's share in the running means */
    float odds;
    float *log;
    int count;
    pp_track *tracks, *previous;
    pp_track storage[2][PP_MOST_CANDIDATES];
    pp_weighing weighings[PP_MOST_CANDIDATES];
    pp_hum hum;
    unsigned tracks_begun;
    int newest;      /* of the past spectra */
    float past_db[]; /* [MOST_PAST][bins] */
};

pp_judge *pp_judge_create(const pp_judge_config *config) {
    size_t past = MOST_PAST * (size_t)config->bins * sizeof(float);
    pp_judge *judge = config->bins <= PP_MOST_BINS ? pp_claim(sizeof *judge + past) : NULL;
    if (!judge) return NULL;
    judge->config = *config;
    judge->view.bins = config->bins;
    judge->view.bin_hz = config->bin_hz;
    judge->quick = 1 - expf(-config->hop_s / 0.03f);
    judge->slow = 1 - expf(-config->hop_s / 0.12f);
    judge->tracks = judge->storage[0];
    judge->previous = judge->storage[1];
    pp_judge_limit(judge, config->limits);
    pp_judge_reset(judge);
    return judge;
}

void pp_judge_destroy(pp_judge *judge) { free(judge); }

void pp_judge_reset(pp_judge *judge) {
    judge->count = 0;
    judge->scene = (pp_scene){&judge->view, {0}, judge->config.hop_s, SILENCE_DB, SILENCE_DB};
    judge->hum = (pp_hum){0};
    for (int i = 0; i < MOST_PAST * judge->config.bins; i++) judge->past_db[i] = 3 * SILENCE_DB;
}

void pp_judge_limit(pp_judge *judge, pp_judge_limits limits) {
    judge->config.limits = limits;
    judge->odds = powf(MOST_ODDS, 2 * limits.sensitivity - 1);
}

void pp_judge_log_to(pp_judge *judge, float *log) { judge->log = log; }

static int find(const pp_track *tracks, int count, float hz) {
    for (int t = 0; t < count; t++)
        if (pp_same_pitch(tracks[t].tone.hz, hz)) return t;
    return -1;
}

static bool in_range(const pp_judge *judge, const pp_track *track) {
    return track->tone.hz > 0.99f * judge->config.limits.fmin_hz;
}

static int count_in_range(const pp_judge *judge) {
    int count = 0;
    for (int t = 0; t < judge->count; t++) count += in_range(judge, &judge->tracks[t]);
    return count;
}

/* Read a candidate's partials and list it, unless it is out of range or listed already. */
static void admit(pp_judge *judge, pp_candidate candidate, int previous_count) {
    const pp_judge_config *config = &judge->config;
    if (judge->count == PP_MOST_CANDIDATES) return;
    pp_tone tone;
    pp_tone_read(&tone, &judge->view, candidate.hz);
    if (!(tone.hz > 0.99f * config->limits.lowest_hz && tone.hz < 1.01f * config->limits.fmax_hz))
        return;
    if (find(judge->tracks, judge->count, tone.hz) >= 0) return;
    int room = PP_MOST_CANDIDATES - config->fewest; /* for notes that will not be reported */
    if (tone.hz <= 0.99f * config->limits.fmin_hz && judge->count - count_in_range(judge) >= room)
        return;

    pp_track *track = &judge->tracks[judge->count++];
    float level_db = pp_tone_level_db(&tone);
    int past = find(judge->previous, previous_count, tone.hz);
    if (past >= 0) *track = judge->previous[past];
    else
        *track = (pp_track){.id = judge->tracks_begun++,
                            .top_db = level_db,
                            .smooth_db = level_db,
                            .smooth_hz = tone.hz};
    track->tone = tone;
    track->candidate = candidate;
    track->level_db = level_db;
    track->absent_s = candidate.strength > 0 ? 0 : track->absent_s + config->hop_s;
}

/* With a polyphony given and too few candidates, the largest bins make up the number. */
static void make_up_number(pp_judge *judge, int previous_count) {
    const pp_judge_config *config = &judge->config;
    float ceiling = INFINITY;
    while (count_in_range(judge) < config->fewest) {
        float best = -1, best_hz = 0;
        for (float hz = config->limits.fmin_hz; hz < config->limits.fmax_hz; hz *= 1.01f) {
            float height = judge->view.magnitudes[(int)(hz / config->bin_hz + 0.5f)] * (1 + 1 / hz);
            if (height > best && height < ceiling && find(judge->tracks, judge->count, hz) < 0) {
                best = height;
                best_hz = hz;
            }
        }
        if (best < 0) return;
        admit(judge, (pp_candidate){.hz = best_hz, .tag = NAN}, previous_count);
        ceiling = best;
    }
}

/* The longer a pitch has sounded, the longer it is judged after its estimator drops it. */
static float grace_s(const pp_track *track) {
    return CARRY_S * (track->lasting + CHOSEN_SHARE * track->usually_chosen);
}

static void follow(pp_judge *judge, const pp_candidate *candidates) {
    pp_track *previous = judge->tracks;
    int previous_count = judge->count;
    judge->tracks = judge->previous;
    judge->previous = previous;
    judge->count = 0;
    if (judge->view.peak_db < SILENCE_DB) return;

    int count = 0;
    float strongest = 1e-30f;
    for (; count < PP_MOST_CANDIDATES && candidates[count].hz > 0; count++)
        strongest = candidates[count].strength > strongest ? candidates[count].strength : strongest;
    for (int c = 0; c < count; c++) {
        pp_candidate candidate = candidates[c];
        candidate.strength =
            candidate.strength > 1e-3f * strongest ? candidate.strength / strongest : 1e-3f;
        admit(judge, candidate, previous_count);
    }
    for (int t = 0; t < previous_count; t++) {
        const pp_track *old = &previous[t];
        bool established = old->absent_s + judge->config.hop_s < grace_s(old);
        if (established && find(judge->tracks, judge->count, old->tone.hz) < 0)
            admit(judge, (pp_candidate){.hz = old->tone.hz, .tag = old->candidate.tag},
                  previous_count);
    }
    make_up_number(judge, previous_count);
}

static float *past_spectrum(pp_judge *judge, int frames_ago) {
    return judge->past_db +
           (judge->newest + 1 + MOST_PAST - frames_ago) % MOST_PAST * judge->config.bins;
}

static void describe(pp_judge *judge) {
    for (int lag = 0; lag < PP_LAGS; lag++) {
        int frames = (int)fminf(fmaxf(roundf(LAG_S[lag] / judge->config.hop_s), (float)(1 + lag)),
                                MOST_PAST);
        judge->scene.earlier_db[lag] = past_spectrum(judge, frames);
    }
    pp_describe(&judge->scene, judge->tracks, judge->count, &judge->weighings->cues,
                sizeof(pp_weighing));
    memcpy(past_spectrum(judge, 0), judge->view.db, (size_t)judge->config.bins * sizeof(float));
    judge->newest = (judge->newest + 1) % MOST_PAST;
}

static float with_odds(float probability, float odds) {
    return odds * probability / (odds * probability + (1 - probability));
}

static void weigh(pp_judge *judge) {
    const pp_judge_config *config = &judge->config;
    if (config->weights || judge->log) describe(judge);
    if (config->weights)
        pp_weigh((const pp_weights *)config->weights, judge->weighings, judge->tracks,
                 judge->count);
    pp_hum_advance(&judge->hum, config->hop_s);
    for (pp_track *track = judge->tracks; track < judge->tracks + judge->count; track++) {
        if (!config->weights) {
            track->probability = track->candidate.chosen;
            track->attack = track->candidate.attack;
        }
        bool hum = pp_is_hum(&judge->hum, &track->steadiness, track->tone.hz, track->level_db,
                             track->age_s, judge->view.peak_db, config->hop_s);
        track->probability = hum ? 0 : with_odds(track->probability, judge->odds);
        track->attack = with_odds(track->attack, sqrtf(judge->odds));
    }
}

/* Mark the tracks that sound, the likeliest first, and return their number. */
static int choose(pp_judge *judge, int *order) {
    const pp_judge_config *config = &judge->config;
    float margin[PP_MOST_CANDIDATES];
    /* With the count given, a pitch that stays keeps a likelier one out, so it is favoured less. */
    const float stop = config->fewest ? config->start / GIVEN_HABIT : config->stop;
    int listed = 0;
    for (int t = 0; t < judge->count; t++) {
        pp_track *track = &judge->tracks[t];
        margin[t] = track->probability / (track->sounding ? stop : config->start);
        track->sounding = false;
        if (!in_range(judge, track)) continue;
        int at = listed++;
        for (; at && margin[order[at - 1]] < margin[t]; at--) order[at] = order[at - 1];
        order[at] = t;
    }
    int count = 0;
    while (count < listed && count < config->most &&
           (count < config->fewest || margin[order[count]] > 1))
        judge->tracks[order[count++]].sounding = true;
    return count;
}

static void report(const pp_judge *judge, const int *order, int count, pp_verdict *pitches) {
    const pp_tone *sounding[PP_MOST_CANDIDATES];
    for (int i = 0; i < count; i++) sounding[i] = &judge->tracks[order[i]].tone;
    for (int i = 0; i < count; i++) {
        const pp_track *track = &judge->tracks[order[i]];
        float hz = pp_tone_refine(sounding[i], &judge->view, sounding, count);
        if (!pp_same_pitch(hz, track->tone.hz)) hz = track->tone.hz;
        hz = fminf(fmaxf(hz, judge->config.limits.fmin_hz), judge->config.limits.fmax_hz);
        int at = i;
        for (; at && pitches[at - 1].level_db < track->level_db; at--)
            pitches[at] = pitches[at - 1];
        pitches[at] = (pp_verdict){hz, track->probability, track->level_db, track->candidate.tag,
                                   track->attack};
    }
}

static void remember(pp_judge *judge) {
    float quick = judge->quick, slow = judge->slow, hop_s = judge->config.hop_s;
    for (pp_track *track = judge->tracks; track < judge->tracks + judge->count; track++) {
        track->age_s = track->age_s < 10 ? track->age_s + hop_s : 10;
        track->recent += quick * (track->candidate.strength - track->recent);
        track->lasting += slow * ((track->candidate.strength > 0) - track->lasting);
        track->usually_chosen += slow * (track->candidate.chosen + 1e-6f - track->usually_chosen);
        track->top_db = fmaxf(track->level_db, track->top_db - 6 * hop_s);
        track->smooth_db += quick * (track->level_db - track->smooth_db);
        track->smooth_hz += quick * (track->tone.hz - track->smooth_hz);
    }
    pp_scene *scene = &judge->scene;
    float peak_db =
        fminf(fmaxf(judge->view.peak_db, SILENCE_DB), 6); /* a glitch must not deafen it */
    scene->running_peak_db = fmaxf(peak_db, scene->running_peak_db - 5 * hop_s);
    scene->smooth_peak_db =
        fmaxf(scene->smooth_peak_db + quick * (peak_db - scene->smooth_peak_db), peak_db - 12);
}

static void write_log(const pp_judge *judge, float *log) {
    for (int t = 0; t < PP_MOST_CANDIDATES; t++, log += 2 + PP_CUES) {
        log[0] = t < judge->count ? judge->tracks[t].tone.hz : 0;
        log[1] = (float)judge->tracks[t].id;
        memcpy(log + 2, &judge->weighings[t].cues, sizeof(pp_cues));
    }
}

int pp_judge_run(pp_judge *judge, const float *magnitudes, const pp_candidate *candidates, int rows,
                 pp_verdict *pitches, int *counts) {
    int total = 0, order[PP_MOST_CANDIDATES];
    for (int row = 0; row < rows; row++) {
        pp_view_load(&judge->view, magnitudes + row * judge->config.bins);
        follow(judge, candidates + row * PP_MOST_CANDIDATES);
        weigh(judge);
        counts[row] = choose(judge, order);
        report(judge, order, counts[row], pitches + total);
        total += counts[row];
        if (judge->log) write_log(judge, judge->log + row * PP_MOST_CANDIDATES * (2 + PP_CUES));
        remember(judge);
    }
    return total;
}
