/* The note tracker; see tracker.h. tests/support/reference_tracker.py does the same in plain
 * Python.
 *
 * A "track" follows one pitch from frame to frame, and becomes a note when onsets.c confirms it. A
 * "key" is a fractional MIDI note number, so distances between keys are in semitones. A pitch's
 * "attack" is the probability that its note starts in this frame. */
#include "tracker.h"

#include <math.h>

#include "onsets.h"

/* Matching a pitch to a track. */
#define MAX_STEP 0.75 /* semitones that a note may move from one frame to the next */
/* A pitch is compared with a track's latest key and with its centre, a running mean of its keys.
 * This many semitones are added to the second distance. */
#define CENTRE_PENALTY 0.15

/* A change of pitch with no onset. A frame is a "stray" if it lies more than STRAY_SEMITONES from
 * the note's centre, which is a running mean over CENTRE_S. Strays become a new note after SLUR_S,
 * which is more than half a cycle of the slowest vibrato. Without attack probabilities to reveal a
 * new note, they also do so at once if they are LEAP_SEMITONES away. */
#define STRAY_SEMITONES 0.6
#define CENTRE_S 0.3
#define SLUR_S 0.11
#define LEAP_SEMITONES 1.6

/* The end of a note. It ends when its pitch has been absent for GAP_S. But a pitch that vanishes
 * without fading FADE_DB below its mean level over LEVEL_S is taken to be masked, and has MASKED_S
 * to come back. That needs attack probabilities, which tell a new note from the old one. */
#define GAP_S 0.05
#define MASKED_S 0.15
#define FADE_DB 3.0
#define LEVEL_S 0.05

/* For ECHO_S after a note's end, its pitch is more likely its echo than a new note. */
#define ECHO_S 0.5
#define MAX_ENDINGS 64 /* ended notes that are remembered for this purpose */

/* A pitch that glides faster than this many semitones a second has not yet arrived at its note. The
 * note's start waits for the arrival, but for no longer than MAX_GLIDE_S. */
#define GLIDE_PER_S 14.0
#define MAX_GLIDE_S 0.05
#define MIN_GLIDE_STEP 0.2 /* semitones; a smaller step is only the error of a new note's pitch */

#define DEFAULT_STEP_S 0.012 /* the time between frames that is assumed for the first frame */
#define NONE -1              /* in place of an id or an index */

/* A note's pitch and level so far. */
typedef struct {
    double frames, centre, mean_key, peak_db;
} summary;

typedef struct {
    bool in_use;
    int64_t id; /* NONE until the track is confirmed as a note */
    /* The latest pitch with its time and key, the note's end so far, and its running mean level. */
    pp_tracker_pitch pitch;
    double seen_s, key, end_s, recent_db;
    summary note, with_strays; /* strays count towards `note` only if the pitch comes back */
    int strays;                /* how many of the latest frames are strays */
    double first_stray_s;
    bool glided; /* a confirmed note slid to this pitch, with no new attack */
    /* The note's start is set when it is confirmed. Until then, this is the earliest it may be. */
    double start_s;
    pp_onsets onsets;
} track;

typedef struct {
    double time_s, key;
} ending;

struct pp_tracker {
    int64_t next_id, ending_count;
    bool running;                    /* whether there has been a frame */
    double first_s, time_s;          /* of the first frame and of the latest */
    int count, order[PP_MAX_TRACKS]; /* the indices of the tracks in use, the oldest first */
    ending endings[MAX_ENDINGS];     /* a ring buffer of the notes that ended last */
    track tracks[PP_MAX_TRACKS];
};

/* The frame that is being processed, and the notes that have ended in it. */
typedef struct {
    double time_s, step_s, shortest_s;
    pp_tracker_note *ended;
    int ended_count;
} frame;

/* One pitch of that frame. */
typedef struct {
    const pp_tracker_pitch *pitch;
    double key;
    int track; /* its index in `tracks`, or NONE */
    bool needs_track;
} input;

size_t pp_tracker_bytes(void) { return sizeof(pp_tracker); }

void pp_tracker_clear(pp_tracker *self) {
    while (self->count) self->tracks[self->order[--self->count]].in_use = false;
    self->ending_count = 0;
    self->running = false;
}

static pp_tracker_note note_of(const track *t) {
    const double hz = 440 * exp2((t->note.mean_key - 69) / 12), peak_db = t->note.peak_db;
    return (pp_tracker_note){(double)t->id, t->start_s, t->end_s, hz, peak_db, t->glided, t->pitch};
}

/* Start an unconfirmed note on a track. `may_be_echo` says that a note of this pitch has only just
 * ended. */
static void begin_note(track *t, double start_s, const input *in, bool may_be_echo) {
    const double level_db = in->pitch->level_db;
    t->in_use = true;
    t->id = NONE;
    t->start_s = start_s;
    t->glided = false;
    t->key = in->key;
    t->recent_db = level_db;
    t->note = t->with_strays = (summary){0, in->key, in->key, level_db};
    t->strays = 0;
    pp_onsets_begin(&t->onsets, start_s, !isnan(in->pitch->attack), level_db, may_be_echo);
}

static void extend_note(track *t, const frame *now, const input *in) {
    summary *s = &t->with_strays;
    t->seen_s = t->end_s = now->time_s;
    t->pitch = *in->pitch;
    t->key = in->key;
    t->recent_db += (t->pitch.level_db - t->recent_db) * fmin(1, now->step_s / LEVEL_S);
    s->frames++;
    s->centre += (t->key - s->centre) * fmax(1 / s->frames, fmin(1, now->step_s / CENTRE_S));
    s->mean_key += (t->key - s->mean_key) / s->frames;
    s->peak_db = fmax(s->peak_db, t->pitch.level_db);
    if (fabs(t->key - t->note.centre) <= STRAY_SEMITONES) {
        t->note = *s;
        t->strays = 0;
    } else if (t->strays++ == 0) t->first_stray_s = now->time_s;
}

static bool strays_are_a_new_note(const track *t) {
    bool leapt = !t->onsets.by_attack && fabs(t->key - t->note.centre) > LEAP_SEMITONES;
    return t->strays >= 2 && (leapt || t->seen_s - t->first_stray_s >= SLUR_S);
}

/* Return how long a track's pitch may be absent. A negative time ends the track at once. An
 * unconfirmed track gets half of GAP_S, and only if it has attack probabilities. */
static double timeout_s(const track *t) {
    if (t->id == NONE) return t->onsets.by_attack ? GAP_S / 2 : -1;
    bool masked = t->onsets.by_attack && t->pitch.level_db > t->recent_db - FADE_DB;
    return masked ? MASKED_S : GAP_S;
}

/* Return the time of a new onset, or NaN if there is none. */
static double update_onsets(track *t, const frame *now, const pp_tracker_pitch *p) {
    return pp_onsets_update(&t->onsets, now->time_s, now->step_s, p->confidence, p->level_db,
                            p->attack);
}

/* Give a track its next pitch. That either extends its note, or ends it and begins another. */
static void continue_track(pp_tracker *self, track *t, frame *now, const input *in) {
    const double glide_step = fmax(GLIDE_PER_S * now->step_s, MIN_GLIDE_STEP);
    bool gliding = t->onsets.by_attack && fabs(in->key - t->key) > glide_step;
    double new_note_s = update_onsets(t, now, in->pitch);
    const bool would_glide = isnan(new_note_s) && t->id != NONE;
    if (isnan(new_note_s)) {
        extend_note(t, now, in);
        if (strays_are_a_new_note(t)) new_note_s = t->first_stray_s;
    }
    if (!isnan(new_note_s)) {
        t->end_s = fmin(t->end_s, new_note_s);
        if (t->id != NONE) now->ended[now->ended_count++] = note_of(t);
        begin_note(t, new_note_s, in, false);
        update_onsets(t, now, in->pitch);
        extend_note(t, now, in);
        /* The pitch has sounded all along, so the new note follows with no gap. */
        t->glided = would_glide;
        t->onsets.confirmed |= would_glide;
    }
    if (t->id != NONE) return;
    double age_s = now->time_s - t->onsets.start_s;
    if (gliding && age_s < MAX_GLIDE_S) {
        /* Leave the frames of the glide out of the note's pitch. */
        t->note = t->with_strays = (summary){1, in->key, in->key, t->note.peak_db};
        t->strays = 0;
    } else if (t->onsets.confirmed && age_s >= now->shortest_s) {
        t->id = self->next_id++;
        t->start_s = fmax(t->start_s, t->onsets.start_s - pp_onsets_lateness_s(&t->onsets));
    }
}

/* Handle a frame that has no pitch for this track, and end the track if it has timed out. */
static void mark_absent(pp_tracker *self, track *t, frame *now) {
    pp_onsets_mark_absent(&t->onsets, now->time_s + now->step_s);
    if (t->end_s == t->seen_s) t->end_s = now->time_s; /* the first frame without it */
    t->in_use = now->time_s - t->seen_s <= timeout_s(t);
    if (t->in_use || t->id == NONE) return;
    now->ended[now->ended_count++] = note_of(t);
    self->endings[self->ending_count++ % MAX_ENDINGS] = (ending){t->end_s, t->note.centre};
}

/* Return when the latest note near this key ended, or minus infinity if none is remembered. */
static double last_end_near(const pp_tracker *self, double key) {
    double end_s = -INFINITY;
    for (int i = 0; i < self->ending_count && i < MAX_ENDINGS; i++)
        if (fabs(key - self->endings[i].key) < STRAY_SEMITONES)
            end_s = fmax(end_s, self->endings[i].time_s);
    return end_s;
}

static bool same_voice(const track *t, const input *in) {
    return t->pitch.voice == in->pitch->voice || (isnan(t->pitch.voice) && isnan(in->pitch->voice));
}

/* Pair tracks with pitches of their own voice, the nearest pair first. Set each paired input's
 * `track`, and set matches[i] to the input of the ith track in `order`, or to NULL. */
static void match(const pp_tracker *self, input *inputs, int count, input **matches) {
    for (int i = 0; i < self->count; i++) matches[i] = NULL;
    for (;;) {
        double nearest = MAX_STEP;
        int best = NONE;
        input *best_input = NULL;
        for (int i = 0; i < self->count; i++) {
            const track *t = &self->tracks[self->order[i]];
            for (input *in = inputs; in < inputs + count && !matches[i]; in++) {
                double from_latest = fabs(in->key - t->key);
                double from_centre = fabs(in->key - t->note.centre) + CENTRE_PENALTY;
                double distance = from_latest < from_centre ? from_latest : from_centre;
                if (in->track != NONE || !(distance < nearest) || !same_voice(t, in)) continue;
                nearest = distance;
                best = i;
                best_input = in;
            }
        }
        if (best == NONE) return;
        matches[best] = best_input;
        best_input->track = self->order[best];
    }
}

/* Return whether an unpaired pitch begins a track. One with an attack probability does not if it
 * duplicates a track, because a new onset may split a note's peak in two for a frame. */
static bool needs_track(const pp_tracker *self, const input *in) {
    for (int i = 0; i < self->count && !isnan(in->pitch->attack); i++) {
        const track *t = &self->tracks[self->order[i]];
        if (fabs(in->key - t->note.centre) < STRAY_SEMITONES && same_voice(t, in)) return false;
    }
    return isfinite(in->key);
}

int pp_tracker_process(pp_tracker *self, double time_s, const pp_tracker_pitch *pitches, int count,
                       double shortest_s, pp_tracker_note *ended, pp_assignment *assignments) {
    const double step_s = self->running ? time_s - self->time_s : DEFAULT_STEP_S;
    frame now = {time_s, step_s, shortest_s, ended, 0};
    if (!self->running) self->first_s = time_s;
    self->time_s = time_s;
    self->running = true;

    input inputs[PP_MAX_TRACKS], *matches[PP_MAX_TRACKS];
    if (count > PP_MAX_TRACKS) count = PP_MAX_TRACKS;
    for (int p = 0; p < count; p++)
        inputs[p] = (input){&pitches[p], 69 + 12 * log2(pitches[p].hz / 440), NONE, false};
    match(self, inputs, count, matches);
    for (input *in = inputs; in < inputs + count; in++)
        in->needs_track = in->track == NONE && needs_track(self, in);

    /* Update the existing tracks, and drop those that have ended from `order`. */
    int kept = 0, unused = 0;
    for (int i = 0; i < self->count; i++) {
        track *t = &self->tracks[self->order[i]];
        if (matches[i]) continue_track(self, t, &now, matches[i]);
        else mark_absent(self, t, &now);
        if (t->in_use) self->order[kept++] = self->order[i];
    }
    self->count = kept;

    for (input *in = inputs; in < inputs + count && self->count < PP_MAX_TRACKS; in++) {
        if (!in->needs_track) continue;
        while (self->tracks[unused].in_use) unused++;
        self->order[self->count++] = in->track = unused;
        const double last_end_s = last_end_near(self, in->key);
        begin_note(&self->tracks[unused], time_s, in, time_s - last_end_s < ECHO_S);
        self->tracks[unused].start_s = fmax(self->first_s, last_end_s);
        continue_track(self, &self->tracks[unused], &now, in);
    }
    for (int p = 0; assignments && p < count; p++) {
        const int index = inputs[p].track;
        assignments[p] = (pp_assignment){index, index == NONE ? NONE : self->tracks[index].id};
    }
    return now.ended_count;
}

int pp_tracker_sounding(const pp_tracker *self, pp_tracker_note *notes) {
    int count = 0;
    for (int i = 0; i < self->count; i++) {
        const track *t = &self->tracks[self->order[i]];
        if (t->id != NONE) notes[count++] = note_of(t);
    }
    return count;
}
