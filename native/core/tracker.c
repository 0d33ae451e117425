#include "tracker.h"

#include <math.h>
#include <stdint.h>

#include "onsets.h"

#define FOLLOW 0.75      /* semitones that a note may move from one frame to the next */
#define RATHER_LAST 0.15 /* semitones by which its last pitch is preferred to its centre */
#define STRAY 0.6        /* semitones from a note's centre at which it may have become another */
#define SLUR_S 0.11  /* it has, after this long: more than half a cycle of the slowest vibrato */
#define LEAP 1.6     /* or at once, this far away, where no attack would say so */
#define CENTRE_S 0.3 /* memory of the centre that straying is measured from */
#define GAP_S 0.05   /* a silence that ends a note */
/* Where attacks tell a new note from an old one, a pitch that vanishes without fading by FADE_DB
 * is taken to be masked, and has longer to come back. */
#define MASKED_S 0.15
#define FADE_DB 3.0
#define LEVEL_S 0.05
#define RETURN_S                                                                                   \
    0.5 /* for this long after its end, a note's pitch is more likely its echo than a new note */
#define GLIDE_PER_S 14.0 /* semitones; a faster pitch has not yet arrived at its note */
#define ARRIVAL_S 0.05   /* the longest that a note-on waits for that */
#define DEFAULT_STEP_S 0.012
#define MAX_GONE 64
#define NO_ID -1

/* A note's pitch and level so far. Keys are fractional MIDI numbers. */
typedef struct {
    double frames, centre, mean_key, peak_db;
} summary;

typedef struct {
    bool in_use;
    int64_t id; /* given once it is sure to be a note */
    double seen_s, end_s, key, recent_db;
    pp_tracker_pitch pitch;
    summary own, with_strays; /* strays count only if the pitch comes back */
    int strays;
    double strayed_s;
    pp_onsets onsets;
} track;

struct pp_tracker {
    int64_t next_id;
    bool running;
    double time_s;
    int count, order[PP_MAX_TRACKS]; /* the tracks in use, the oldest first */
    int gone_count, next_gone;
    struct {
        double end_s, key;
    } gone[MAX_GONE];
    track tracks[PP_MAX_TRACKS];
};

/* The frame being taken. */
typedef struct {
    double time_s, step_s, shortest_s;
    pp_tracker_note *ended;
    int ended_count;
} moment;

size_t pp_tracker_bytes(void) { return sizeof(pp_tracker); }

void pp_tracker_clear(pp_tracker *tracker) {
    while (tracker->count) tracker->tracks[tracker->order[--tracker->count]].in_use = false;
    tracker->gone_count = tracker->next_gone = 0;
    tracker->running = false;
}

static double key_of(double hz) { return 69 + 12 * log2(hz / 440); }

static pp_tracker_note note_of(const track *t) {
    return (pp_tracker_note){(double)t->id,  t->onsets.start_s,
                             t->end_s,       440 * exp2((t->own.mean_key - 69) / 12),
                             t->own.peak_db, t->pitch};
}

static void begin(track *t, double start_s, const pp_tracker_pitch *pitch, double key,
                  bool returning) {
    t->in_use = true;
    t->id = NO_ID;
    t->key = key;
    t->recent_db = pitch->level_db;
    t->own = t->with_strays = (summary){0, key, key, pitch->level_db};
    t->strays = 0;
    pp_onsets_begin(&t->onsets, start_s, !isnan(pitch->attack), pitch->level_db, returning);
}

static void add(track *t, const moment *now, const pp_tracker_pitch *pitch, double key) {
    summary *s = &t->with_strays;
    t->seen_s = t->end_s = now->time_s;
    t->pitch = *pitch;
    t->key = key;
    t->recent_db += (pitch->level_db - t->recent_db) * fmin(1, now->step_s / LEVEL_S);
    s->frames++;
    s->centre += (key - s->centre) * fmax(1 / s->frames, fmin(1, now->step_s / CENTRE_S));
    s->mean_key += (key - s->mean_key) / s->frames;
    s->peak_db = fmax(s->peak_db, pitch->level_db);
    if (fabs(key - t->own.centre) <= STRAY) {
        t->own = *s;
        t->strays = 0;
    } else if (!t->strays++) {
        t->strayed_s = now->time_s;
    }
}

static bool has_moved_on(const track *t) {
    bool leapt = !t->onsets.by_attack && fabs(t->key - t->own.centre) > LEAP;
    return t->strays >= 2 && (leapt || t->seen_s - t->strayed_s >= SLUR_S);
}

/* How long it may go unheard. */
static double patience_s(const track *t) {
    if (t->id == NO_ID) return t->onsets.by_attack ? GAP_S / 2 : -1;
    bool masked = t->onsets.by_attack && t->pitch.level_db > t->recent_db - FADE_DB;
    return masked ? MASKED_S : GAP_S;
}

static double update_onsets(track *t, const moment *now, const pp_tracker_pitch *pitch) {
    return pp_onsets_update(&t->onsets, now->time_s, now->step_s, pitch->confidence,
                            pitch->level_db, pitch->attack);
}

/* Go on with the track, or end its note and begin the one that follows it. */
static void advance(pp_tracker *tracker, track *t, moment *now, const pp_tracker_pitch *pitch,
                    double key) {
    bool gliding = t->onsets.by_attack && fabs(key - t->key) > GLIDE_PER_S * now->step_s;
    double start_s = update_onsets(t, now, pitch);
    if (isnan(start_s)) {
        add(t, now, pitch, key);
        if (has_moved_on(t)) start_s = t->strayed_s;
    }
    if (!isnan(start_s)) {
        t->end_s = fmin(t->end_s, start_s);
        if (t->id != NO_ID) now->ended[now->ended_count++] = note_of(t);
        begin(t, start_s, pitch, key, false);
        update_onsets(t, now, pitch);
        add(t, now, pitch, key);
    }
    if (t->id != NO_ID) return;
    double age_s = now->time_s - t->onsets.start_s;
    if (gliding && age_s < ARRIVAL_S) {
        t->own = t->with_strays = (summary){1, key, key, t->own.peak_db};
        t->strays = 0;
    } else if (t->onsets.sure && age_s >= now->shortest_s) {
        t->id = tracker->next_id++;
    }
}

static void miss(pp_tracker *tracker, track *t, moment *now) {
    pp_onsets_miss(&t->onsets, now->time_s + now->step_s);
    if (t->end_s == t->seen_s) t->end_s = now->time_s;
    t->in_use = now->time_s - t->seen_s <= patience_s(t);
    if (t->in_use || t->id == NO_ID) return;
    now->ended[now->ended_count++] = note_of(t);
    tracker->gone[tracker->next_gone].end_s = t->end_s;
    tracker->gone[tracker->next_gone].key = t->own.centre;
    tracker->next_gone = (tracker->next_gone + 1) % MAX_GONE;
    tracker->gone_count += tracker->gone_count < MAX_GONE;
}

static bool is_returning(const pp_tracker *tracker, double time_s, double key) {
    for (int i = 0; i < tracker->gone_count; i++)
        if (time_s - tracker->gone[i].end_s < RETURN_S && fabs(key - tracker->gone[i].key) < STRAY)
            return true;
    return false;
}

static bool same_voice(double a, double b) { return a == b || (isnan(a) && isnan(b)); }

/* Pair tracks with pitches of their own voice, the nearest first. A paired pitch is `taken`. */
static void match(const pp_tracker *tracker, const pp_tracker_pitch *pitches, const double *keys,
                  int count, int *pitch_of, bool *taken) {
    for (int t = 0; t < tracker->count; t++) pitch_of[t] = -1;
    for (;;) {
        double least = FOLLOW;
        int best_track = -1, best_pitch = -1;
        for (int t = 0; t < tracker->count; t++) {
            const track *own = &tracker->tracks[tracker->order[t]];
            for (int p = 0; p < count && pitch_of[t] < 0; p++) {
                double from_last = fabs(keys[p] - own->key),
                       from_centre = fabs(keys[p] - own->own.centre) + RATHER_LAST;
                double distance = from_last < from_centre ? from_last : from_centre;
                if (taken[p] || !(distance < least) ||
                    !same_voice(own->pitch.voice, pitches[p].voice))
                    continue;
                least = distance;
                best_track = t;
                best_pitch = p;
            }
        }
        if (best_track < 0) return;
        pitch_of[best_track] = best_pitch;
        taken[best_pitch] = true;
    }
}

/* A new stroke may split a note's peak in two for a frame. */
static bool doubles_a_note(const pp_tracker *tracker, const pp_tracker_pitch *pitch, double key) {
    for (int t = 0; t < tracker->count && !isnan(pitch->attack); t++) {
        const track *own = &tracker->tracks[tracker->order[t]];
        if (fabs(key - own->own.centre) < STRAY && same_voice(own->pitch.voice, pitch->voice))
            return true;
    }
    return false;
}

int pp_tracker_process(pp_tracker *tracker, double time_s, const pp_tracker_pitch *pitches,
                       int count, double shortest_s, pp_tracker_note *ended,
                       pp_assignment *assignments) {
    moment now = {time_s, tracker->running ? time_s - tracker->time_s : DEFAULT_STEP_S, shortest_s,
                  ended, 0};
    tracker->time_s = time_s;
    tracker->running = true;
    double keys[PP_MAX_TRACKS];
    bool taken[PP_MAX_TRACKS];
    int pitch_of[PP_MAX_TRACKS], track_of[PP_MAX_TRACKS], kept = 0, unused = 0;
    if (count > PP_MAX_TRACKS) count = PP_MAX_TRACKS;
    for (int p = 0; p < count; p++) {
        keys[p] = key_of(pitches[p].hz);
        taken[p] = !isfinite(keys[p]);
        track_of[p] = -1;
    }
    match(tracker, pitches, keys, count, pitch_of, taken);
    for (int p = 0; p < count; p++)
        taken[p] = taken[p] || doubles_a_note(tracker, &pitches[p], keys[p]);
    for (int t = 0; t < tracker->count; t++) {
        track *own = &tracker->tracks[tracker->order[t]];
        if (pitch_of[t] >= 0) advance(tracker, own, &now, &pitches[pitch_of[t]], keys[pitch_of[t]]);
        else miss(tracker, own, &now);
        if (pitch_of[t] >= 0) track_of[pitch_of[t]] = tracker->order[t];
        if (own->in_use) tracker->order[kept++] = tracker->order[t];
    }
    tracker->count = kept;
    for (int p = 0; p < count && tracker->count < PP_MAX_TRACKS; p++) {
        if (taken[p]) continue;
        while (tracker->tracks[unused].in_use) unused++;
        tracker->order[tracker->count++] = track_of[p] = unused;
        begin(&tracker->tracks[unused], time_s, &pitches[p], keys[p],
              is_returning(tracker, time_s, keys[p]));
        advance(tracker, &tracker->tracks[unused], &now, &pitches[p], keys[p]);
    }
    for (int p = 0; assignments && p < count; p++) {
        const int t = track_of[p];
        assignments[p] = (pp_assignment){t, t < 0 ? NO_ID : tracker->tracks[t].id};
    }
    return now.ended_count;
}

int pp_tracker_sounding(const pp_tracker *tracker, pp_tracker_note *notes) {
    int count = 0;
    for (int t = 0; t < tracker->count; t++) {
        const track *own = &tracker->tracks[tracker->order[t]];
        if (own->id != NO_ID) notes[count++] = note_of(own);
    }
    return count;
}
