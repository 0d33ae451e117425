/* The post-filter; see postfilter.h. pp_postfilter_run, at the end, lists the steps of a frame. A
 * "track" is a candidate pitch that is followed from frame to frame. */
#include "postfilter.h"

#include <math.h>
#include <string.h>

#include "platform.h"

#define SILENCE_DB -100.0f
#define MAX_PEAK_DB 6 /* so that a glitch far above full scale cannot mask what follows */
/* A pitch that the estimator stops proposing is still tracked for about this long. */
#define GRACE_S 0.07f
/* If the user has fixed the number of pitches (a "given polyphony"), a pitch that keeps sounding
 * can shut out a likelier one. So the threshold for stopping is then only this factor below the one
 * for starting. */
#define FIXED_COUNT_HYSTERESIS 1.05f
#define MAX_ODDS_FACTOR 10.0f /* at a sensitivity of 1 */
#define MIN_FILL_ATTACK 0.25f /* a pitch with a higher attack probability may be a new note */
#define MIN_FILL 0.05f        /* a new note's level is raised by 26 dB at most */
#define PAST_SPECTRA 16       /* the longer of LAG_S spans 12 frames at the shortest hop */

/* The ages of the earlier spectra from which a rise in level is measured. */
static const float LAG_S[PP_LAGS] = {0.012f, 0.058f};

struct pp_postfilter {
    pp_postfilter_config config;
    pp_spectrum_view view;
    pp_frame_context context;
    float fast, slow;  /* the weight of one frame in the running means over 30 ms and 120 ms */
    float odds_factor; /* from the sensitivity */
    float *log;        /* NULL, or the buffer of pp_postfilter_log_to */
    /* The tracks of this frame and of the previous one, which use the two `buffers` in turn.
     * `below_range` of this frame's tracks lie below fmin, and so cannot be reported. */
    pp_track *tracks, *previous, buffers[2][PP_MAX_CANDIDATES];
    int count, previous_count, below_range;
    pp_classifier_row rows[PP_MAX_CANDIDATES];
    pp_hum hum;
    unsigned next_id;
    int oldest;      /* the row of `past_db` that the present spectrum will overwrite */
    float past_db[]; /* a ring buffer of spectra, [PAST_SPECTRA][bins] */
};

pp_postfilter *pp_postfilter_create(const pp_postfilter_config *config) {
    if (config->bins > PP_MAX_BINS) return NULL;
    const size_t past_bytes = PAST_SPECTRA * (size_t)config->bins * sizeof(float);
    pp_postfilter *self = pp_alloc_prefaulted(sizeof *self + past_bytes);
    if (!self) return NULL;
    self->config = *config;
    if (config->stages.paper) {
        /* The estimator's own choice is reported, as its paper describes. Every probability is then
         * 0 or 1, and a pitch gains nothing by having sounded before. */
        self->config.weights = NULL;
        self->config.start = self->config.stop = 0.5f;
    }
    self->view = (pp_spectrum_view){.bins = config->bins, .bin_hz = config->bin_hz};
    self->fast = 1 - expf(-config->hop_s / 0.03f);
    self->slow = 1 - expf(-config->hop_s / 0.12f);
    pp_postfilter_set_limits(self, config->limits);
    pp_postfilter_reset(self);
    return self;
}

void pp_postfilter_destroy(pp_postfilter *self) { free(self); }

void pp_postfilter_reset(pp_postfilter *self) {
    self->count = 0;
    self->context =
        (pp_frame_context){&self->view, {0}, self->config.hop_s, SILENCE_DB, SILENCE_DB};
    self->hum = (pp_hum){0};
    for (int i = 0; i < PAST_SPECTRA * self->config.bins; i++) self->past_db[i] = 3 * SILENCE_DB;
}

void pp_postfilter_set_limits(pp_postfilter *self, pp_postfilter_limits limits) {
    self->config.limits = limits;
    self->odds_factor = powf(MAX_ODDS_FACTOR, 2 * limits.sensitivity - 1);
}

void pp_postfilter_log_to(pp_postfilter *self, float *log) { self->log = log; }

/* Return the first of `count` tracks that has about this pitch, or NULL. */
static const pp_track *find_track(const pp_track *tracks, int count, float hz) {
    for (int t = 0; t < count; t++)
        if (pp_same_pitch(tracks[t].tone.hz, hz)) return &tracks[t];
    return NULL;
}

/* The range has a margin of 1% at each end, here and in `add_track`. */
static bool is_below_range(const pp_postfilter *self, float hz) {
    return hz <= 0.99f * self->config.limits.fmin_hz;
}

/* Measure a candidate's partials and give it a track, unless it is out of range or has one already.
 * The track inherits the history of the previous frame's track at that pitch. */
static void add_track(pp_postfilter *self, pp_candidate candidate) {
    const pp_postfilter_limits *limits = &self->config.limits;
    if (self->count == PP_MAX_CANDIDATES) return;
    pp_tone tone;
    pp_tone_measure(&tone, &self->view, candidate.hz);
    if (!(tone.hz > 0.99f * limits->lowest_hz && tone.hz < 1.01f * limits->fmax_hz)) return;
    if (find_track(self->tracks, self->count, tone.hz)) return;
    if (is_below_range(self, tone.hz)) {
        /* Leave room for the number of pitches that must be reported. */
        if (self->below_range >= PP_MAX_CANDIDATES - self->config.min_count) return;
        self->below_range++;
    }

    pp_track *track = &self->tracks[self->count++];
    const pp_track *old = find_track(self->previous, self->previous_count, tone.hz);
    const float db = pp_tone_level_db(&tone, PP_PARTIALS), hz = tone.hz;
    if (old) *track = *old;
    else
        *track = (pp_track){.id = self->next_id++, .peak_db = db, .smooth_db = db, .smooth_hz = hz};
    track->tone = tone;
    track->candidate = candidate;
    track->level_db = db;
    track->absent_s = candidate.strength > 0 ? 0 : track->absent_s + self->config.hop_s;
}

/* If there are fewer tracks than the given polyphony, add the spectrum's largest bins. The range is
 * searched in steps of 1%. */
static void fill_to_min_count(pp_postfilter *self) {
    const pp_postfilter_config *config = &self->config;
    float ceiling = INFINITY; /* the score of the last frequency that was tried */
    while (self->count - self->below_range < config->min_count) {
        float best = -1, best_hz = 0;
        for (float hz = config->limits.fmin_hz; hz < config->limits.fmax_hz; hz *= 1.01f) {
            /* The factor breaks ties in favour of the lower frequency. */
            float score = self->view.magnitudes[(int)(hz / config->bin_hz + 0.5f)] * (1 + 1 / hz);
            if (score > best && score < ceiling && !find_track(self->tracks, self->count, hz)) {
                best = score;
                best_hz = hz;
            }
        }
        if (best < 0) return;
        add_track(self, (pp_candidate){.hz = best_hz, .tag = NAN});
        ceiling = best;
    }
}

/* Make this frame's tracks from its candidates and from the previous frame's tracks. */
static void update_tracks(pp_postfilter *self, const pp_candidate *candidates) {
    self->previous = self->tracks;
    self->previous_count = self->count;
    self->tracks = self->tracks == self->buffers[0] ? self->buffers[1] : self->buffers[0];
    self->count = self->below_range = 0;
    if (self->view.peak_db < SILENCE_DB) return;

    /* Scale the strengths to lie between 0.001 and 1. A strength of 0 means "not proposed". */
    int count = 0;
    float strongest = 1e-30f;
    for (; count < PP_MAX_CANDIDATES && candidates[count].hz > 0; count++)
        strongest = pp_maxf(candidates[count].strength, strongest);
    for (int i = 0; i < count; i++) {
        pp_candidate c = candidates[i];
        c.strength = c.strength > 1e-3f * strongest ? c.strength / strongest : 1e-3f;
        add_track(self, c);
    }
    /* The longer a pitch has sounded, the longer it is kept after the estimator drops it. Both
     * running means lie between 0 and 1, so the limit is 1.3 times GRACE_S. */
    for (int t = 0; t < self->previous_count; t++) {
        const pp_track *old = &self->previous[t];
        const float grace_s = GRACE_S * (old->persistence + 0.3f * old->mean_chosen);
        if (old->absent_s + self->config.hop_s < grace_s &&
            !find_track(self->tracks, self->count, old->tone.hz))
            add_track(self, (pp_candidate){.hz = old->tone.hz, .tag = old->candidate.tag});
    }
    fill_to_min_count(self);
}

/* Return the spectrum of an earlier frame. With 0, return the place for the present spectrum. */
static float *past_spectrum(pp_postfilter *self, int frames_ago) {
    const int row = (self->oldest + PAST_SPECTRA - frames_ago) % PAST_SPECTRA;
    return self->past_db + row * self->config.bins;
}

/* Compute the classifier's inputs, and then store the present spectrum for later frames. */
static void compute_features(pp_postfilter *self) {
    pp_frame_context *context = &self->context;
    for (int lag = 0; lag < PP_LAGS; lag++) {
        /* However long the hop is, the lags reach back at least 1 and 2 frames. */
        const float frames = pp_maxf(roundf(LAG_S[lag] / context->hop_s), (float)(1 + lag));
        context->earlier_db[lag] = past_spectrum(self, (int)pp_minf(frames, PAST_SPECTRA));
    }
    pp_extract_features(context, self->tracks, self->count, &self->rows->features,
                        sizeof *self->rows);
    memcpy(past_spectrum(self, 0), self->view.db, (size_t)self->config.bins * sizeof(float));
    self->oldest = (self->oldest + 1) % PAST_SPECTRA;
}

/* Return the probability whose odds, p / (1 - p), are `factor` times those of `probability`. */
static float scale_odds(float probability, float factor) {
    return factor * probability / (factor * probability + (1 - probability));
}

/* Set each track's probabilities of sounding and of having just begun. */
static void classify(pp_postfilter *self) {
    const pp_postfilter_config *config = &self->config;
    const pp_classifier_weights *weights = (const pp_classifier_weights *)config->weights;
    if (weights || self->log) compute_features(self);
    if (weights) pp_classify(weights, self->rows, self->tracks, self->count);
    pp_hum_advance(&self->hum, config->hop_s);
    for (pp_track *track = self->tracks; track < self->tracks + self->count; track++) {
        if (!weights) {
            track->probability = track->candidate.chosen;
            track->attack = config->stages.paper ? NAN : track->candidate.attack;
        }
        bool is_hum = config->stages.hum_filter &&
                      pp_is_hum(&self->hum, &track->steadiness, &track->tone, track->level_db,
                                track->age_s, self->view.peak_db, config->hop_s);
        track->probability = is_hum ? 0 : scale_odds(track->probability, self->odds_factor);
        /* The sensitivity shifts the log-odds of an onset half as far as those of sounding. */
        track->attack = scale_odds(track->attack, sqrtf(self->odds_factor));
    }
}

/* Mark the tracks that sound, and return their number. `order` gets their indices, sorted by the
 * ratio of each probability to its threshold, highest first. */
static int choose_sounding(pp_postfilter *self, int *order) {
    const pp_postfilter_config *config = &self->config;
    const bool fixed_count = config->min_count && !config->stages.paper;
    const float stop = fixed_count ? config->start / FIXED_COUNT_HYSTERESIS : config->stop;
    float ratio[PP_MAX_CANDIDATES];
    int listed = 0, count = 0;
    for (int t = 0; t < self->count; t++) {
        pp_track *track = &self->tracks[t];
        ratio[t] = track->probability / (track->sounding ? stop : config->start);
        track->sounding = false;
        if (is_below_range(self, track->tone.hz)) continue;
        int at = listed++;
        for (; at && ratio[order[at - 1]] < ratio[t]; at--) order[at] = order[at - 1];
        order[at] = t;
    }
    while (count < listed && count < config->max_count &&
           (count < config->min_count || ratio[order[count]] > 1))
        self->tracks[order[count++]].sounding = true;
    return count;
}

/* Refine the pitches of the `count` tracks in `order`. Write those that pass the gate to `out`,
 * loudest first, and return their number. */
static int report(const pp_postfilter *self, const int *order, int count, float fill,
                  pp_detection *out) {
    const pp_postfilter_limits *limits = &self->config.limits;
    const pp_tone *sounding[PP_MAX_CANDIDATES];
    for (int i = 0; i < count; i++) sounding[i] = &self->tracks[order[i]].tone;
    for (int i = 0; i < count; i++) {
        const pp_track *t = &self->tracks[order[i]];
        float hz = pp_tone_refine(&t->tone, &self->view, sounding, count);
        if (!pp_same_pitch(hz, t->tone.hz)) hz = t->tone.hz;
        hz = pp_clampf(hz, limits->fmin_hz, limits->fmax_hz);
        /* A new note has not filled the window yet, by an amount that depends on where the frames
         * fall. */
        const float level_db =
            t->level_db - (t->attack > MIN_FILL_ATTACK ? 20 * log10f(pp_maxf(fill, MIN_FILL)) : 0);
        int at = i;
        for (; at && out[at - 1].level_db < level_db; at--) out[at] = out[at - 1];
        out[at] = (pp_detection){hz, t->probability, level_db, t->candidate.tag, t->attack};
    }
    while (count && out[count - 1].level_db < limits->gate_db) count--;
    return count;
}

/* Add this frame to the running means and the decaying peaks. Ages stop at 10 s. A track's peak
 * falls by 6 dB a second and the spectrum's by 5. The running mean of the spectrum's peak trails it
 * by at most 12 dB. The classifier was fitted with these numbers. */
static void update_history(pp_postfilter *self) {
    const float fast = self->fast, slow = self->slow, hop_s = self->config.hop_s;
    for (pp_track *track = self->tracks; track < self->tracks + self->count; track++) {
        track->age_s = track->age_s < 10 ? track->age_s + hop_s : 10;
        track->recent_strength += fast * (track->candidate.strength - track->recent_strength);
        track->persistence += slow * ((track->candidate.strength > 0) - track->persistence);
        /* The tiny offset keeps this mean from decaying into denormal numbers. */
        track->mean_chosen += slow * (track->candidate.chosen + 1e-6f - track->mean_chosen);
        track->peak_db = fmaxf(track->level_db, track->peak_db - 6 * hop_s);
        track->smooth_db += fast * (track->level_db - track->smooth_db);
        track->smooth_hz += fast * (track->tone.hz - track->smooth_hz);
    }
    pp_frame_context *c = &self->context;
    const float db = pp_clampf(self->view.peak_db, SILENCE_DB, MAX_PEAK_DB);
    c->running_peak_db = fmaxf(db, c->running_peak_db - 5 * hop_s);
    c->smooth_peak_db = fmaxf(c->smooth_peak_db + fast * (db - c->smooth_peak_db), db - 12);
}

/* Write each track's Hz, id and features for training; see pp_postfilter_log_to. */
static void write_log(const pp_postfilter *self, int row) {
    for (int t = 0; t < PP_MAX_CANDIDATES; t++) {
        float *entry = self->log + (row * PP_MAX_CANDIDATES + t) * (2 + PP_FEATURES);
        entry[0] = t < self->count ? self->tracks[t].tone.hz : 0;
        entry[1] = (float)self->tracks[t].id;
        memcpy(entry + 2, &self->rows[t].features, sizeof(pp_features));
    }
}

void pp_postfilter_run(pp_postfilter *self, const float *magnitudes, const float *fills,
                       const pp_candidate *candidates, int rows, pp_detection *pitches,
                       int *counts) {
    int order[PP_MAX_CANDIDATES];
    for (int row = 0; row < rows; row++) {
        pp_spectrum_view_load(&self->view, magnitudes + row * self->config.bins);
        update_tracks(self, candidates + row * PP_MAX_CANDIDATES);
        classify(self);
        counts[row] = report(self, order, choose_sounding(self, order), fills[row], pitches);
        pitches += counts[row];
        if (self->log) write_log(self, row);
        update_history(self);
    }
}
