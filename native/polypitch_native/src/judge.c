#include "judge.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SILENCE_DB -100.0f
#define CARRY_S 0.07f /* a pitch that the estimator drops is still judged for this long */

struct pp_judge {
    pp_judge_config config;
    pp_view view;
    pp_scene scene;
    float quick, slow; /* one hop's share in the running means */
    float *log;
    int count;
    pp_track *tracks, *previous;
    pp_track storage[2][PP_MOST_CANDIDATES];
    float cues[PP_MOST_CANDIDATES * PP_CUES], probability[PP_MOST_CANDIDATES];
};

pp_judge *pp_judge_create(const pp_judge_config *config) {
    pp_judge *judge = config->bins <= PP_MOST_BINS ? calloc(1, sizeof *judge) : NULL;
    if (!judge) return NULL;
    judge->config = *config;
    judge->view.bins = config->bins;
    judge->view.bin_hz = config->bin_hz;
    judge->quick = 1 - expf(-config->hop_s / 0.03f);
    judge->slow = 1 - expf(-config->hop_s / 0.12f);
    judge->tracks = judge->storage[0];
    judge->previous = judge->storage[1];
    pp_judge_reset(judge);
    return judge;
}

void pp_judge_destroy(pp_judge *judge) { free(judge); }

void pp_judge_reset(pp_judge *judge) {
    judge->count = 0;
    judge->scene = (pp_scene){&judge->view, judge->config.hop_s, SILENCE_DB, SILENCE_DB};
}

void pp_judge_log_to(pp_judge *judge, float *log) { judge->log = log; }

static int find(const pp_track *tracks, int count, float hz) {
    for (int t = 0; t < count; t++)
        if (pp_same_pitch(tracks[t].tone.hz, hz)) return t;
    return -1;
}

/* Read a candidate's partials and list it, unless it is out of range or listed already. */
static void admit(pp_judge *judge, pp_candidate candidate, int previous_count) {
    const pp_judge_config *config = &judge->config;
    if (judge->count == PP_MOST_CANDIDATES) return;
    pp_tone tone;
    pp_tone_read(&tone, &judge->view, candidate.hz);
    if (!(tone.hz > 0.99f * config->fmin_hz && tone.hz < 1.01f * config->fmax_hz)) return;
    if (find(judge->tracks, judge->count, tone.hz) >= 0) return;

    pp_track *track = &judge->tracks[judge->count++];
    float level_db = pp_tone_level_db(&tone);
    int past = find(judge->previous, previous_count, tone.hz);
    if (past >= 0) *track = judge->previous[past];
    else *track = (pp_track){.top_db = level_db, .smooth_db = level_db, .smooth_hz = tone.hz};
    track->tone = tone;
    track->candidate = candidate;
    track->level_db = level_db;
    track->absent_s = candidate.strength > 0 ? 0 : track->absent_s + config->hop_s;
}

/* With a polyphony given and too few candidates, the largest bins make up the number. */
static void make_up_number(pp_judge *judge, int previous_count) {
    const pp_judge_config *config = &judge->config;
    float ceiling = INFINITY;
    while (judge->count < config->fewest) {
        float best = -1, best_hz = 0;
        for (float hz = config->fmin_hz; hz < config->fmax_hz; hz *= 1.01f) {
            float height = judge->view.magnitudes[(int)(hz / config->bin_hz + 0.5f)] * (1 + 1 / hz);
            if (height > best && height < ceiling && find(judge->tracks, judge->count, hz) < 0) best = height, best_hz = hz;
        }
        if (best < 0) return;
        admit(judge, (pp_candidate){.hz = best_hz, .tag = NAN}, previous_count);
        ceiling = best;
    }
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
        candidate.strength = candidate.strength > 1e-3f * strongest ? candidate.strength / strongest : 1e-3f;
        admit(judge, candidate, previous_count);
    }
    for (int t = 0; t < previous_count; t++) {
        const pp_track *old = &previous[t];
        bool established = old->absent_s + judge->config.hop_s < CARRY_S * old->lasting + 0.3f * CARRY_S * old->usually_chosen;
        if (established && find(judge->tracks, judge->count, old->tone.hz) < 0)
            admit(judge, (pp_candidate){.hz = old->tone.hz, .tag = old->candidate.tag}, previous_count);
    }
    make_up_number(judge, previous_count);
}

/* One hidden layer of rectified units, then the logistic function. */
static float probability_of(const float *weights, const float *cues) {
    float units[PP_JUDGE_UNITS];
    memcpy(units, weights + PP_CUES * PP_JUDGE_UNITS, sizeof units);
    for (int c = 0; c < PP_CUES; c++)
        for (int u = 0; u < PP_JUDGE_UNITS; u++) units[u] += cues[c] * weights[c * PP_JUDGE_UNITS + u];
    weights += (PP_CUES + 1) * PP_JUDGE_UNITS;
    float logit = weights[PP_JUDGE_UNITS];
    for (int u = 0; u < PP_JUDGE_UNITS; u++) logit += (units[u] > 0 ? units[u] : 0) * weights[u];
    return 1 / (1 + expf(-logit));
}

static void weigh(pp_judge *judge) {
    const float *weights = judge->config.weights;
    if (weights || judge->log) pp_cues(&judge->scene, judge->tracks, judge->count, judge->cues);
    for (int t = 0; t < judge->count; t++)
        judge->probability[t] = weights ? probability_of(weights, judge->cues + t * PP_CUES) : judge->tracks[t].candidate.chosen;
}

/* Mark the tracks that sound, the likeliest first, and return their number. */
static int choose(pp_judge *judge, int *order) {
    const pp_judge_config *config = &judge->config;
    float margin[PP_MOST_CANDIDATES];
    for (int t = 0; t < judge->count; t++) {
        margin[t] = judge->probability[t] / (judge->tracks[t].sounding ? config->stop : config->start);
        judge->tracks[t].sounding = false;
        int at = t;
        for (; at && margin[order[at - 1]] < margin[t]; at--) order[at] = order[at - 1];
        order[at] = t;
    }
    int count = 0;
    while (count < judge->count && count < config->most && (count < config->fewest || margin[order[count]] > 1))
        judge->tracks[order[count++]].sounding = true;
    return count;
}

static void report(const pp_judge *judge, const int *order, int count, pp_pitch *pitches) {
    const pp_tone *sounding[PP_MOST_CANDIDATES];
    for (int i = 0; i < count; i++) sounding[i] = &judge->tracks[order[i]].tone;
    for (int i = 0; i < count; i++) {
        const pp_track *track = &judge->tracks[order[i]];
        float hz = pp_tone_refine(sounding[i], &judge->view, sounding, count);
        if (!pp_same_pitch(hz, track->tone.hz)) hz = track->tone.hz;
        hz = fminf(fmaxf(hz, judge->config.fmin_hz), judge->config.fmax_hz);
        int at = i;
        for (; at && pitches[at - 1].level_db < track->level_db; at--) pitches[at] = pitches[at - 1];
        pitches[at] = (pp_pitch){hz, judge->probability[order[i]], track->level_db, track->candidate.tag};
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
    float peak_db = fminf(fmaxf(judge->view.peak_db, SILENCE_DB), 6); /* a glitch must not deafen it */
    scene->running_peak_db = fmaxf(peak_db, scene->running_peak_db - 5 * hop_s);
    scene->smooth_peak_db = fmaxf(scene->smooth_peak_db + quick * (peak_db - scene->smooth_peak_db), peak_db - 12);
}

static void write_log(const pp_judge *judge, float *log) {
    for (int t = 0; t < PP_MOST_CANDIDATES; t++, log += 1 + PP_CUES) {
        log[0] = t < judge->count ? judge->tracks[t].tone.hz : 0;
        memcpy(log + 1, judge->cues + t * PP_CUES, PP_CUES * sizeof(float));
    }
}

int pp_judge_run(pp_judge *judge, const float *magnitudes, const pp_candidate *candidates, int rows,
                 pp_pitch *pitches, int *counts) {
    int total = 0, order[PP_MOST_CANDIDATES];
    for (int row = 0; row < rows; row++) {
        pp_view_load(&judge->view, magnitudes + row * judge->config.bins);
        follow(judge, candidates + row * PP_MOST_CANDIDATES);
        weigh(judge);
        counts[row] = choose(judge, order);
        report(judge, order, counts[row], pitches + total);
        total += counts[row];
        if (judge->log) write_log(judge, judge->log + row * PP_MOST_CANDIDATES * (1 + PP_CUES));
        remember(judge);
    }
    return total;
}
