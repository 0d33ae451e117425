/* Joins frames into notes, using only the past. Vibrato stays one note, a note struck again is two,
 * and a stray frame is none. */
#pragma once
#include <stddef.h>
#include <stdint.h>

#define PP_MAX_TRACKS 160 /* further pitches are passed over */

/* It holds no pointer, so it may be copied as bytes. All zeros is a new one. */
typedef struct pp_tracker pp_tracker;

/* NaN stands for no voice, pan or attack. */
typedef struct {
    double hz, confidence, level_db, voice, pan_deg, attack;
} pp_tracker_pitch;

/* Only doubles, so that Python reads a list of them in one step. */
typedef struct {
    double id, start_s, end_s, hz, level_db;
    pp_tracker_pitch latest;
} pp_tracker_note;

/* Where the tracker has put a pitch. A track carries one note after another. */
typedef struct {
    int track;       /* from 0 to PP_MAX_TRACKS - 1, or -1 if the pitch was passed over */
    int64_t note_id; /* -1 while the track is not yet sure to be a note */
} pp_assignment;

/* [any thread] */
size_t pp_tracker_bytes(void);

/* Forget every note. Ids go on. [audio thread] */
void pp_tracker_clear(pp_tracker *tracker);

/* Take the next frame. Write the notes that have ended, PP_MOST_TRACKS at most, and return their
 * number. A note begins only once it has lasted `shortest_s`. Unless it is NULL, `assignments` gets
 * a row for each pitch. [audio thread] */
int pp_tracker_process(pp_tracker *tracker, double time_s, const pp_tracker_pitch *pitches,
                       int count, double shortest_s, pp_tracker_note *ended,
                       pp_assignment *assignments);

/* Likewise, the notes that have begun and not ended. [audio thread] */
int pp_tracker_sounding(const pp_tracker *tracker, pp_tracker_note *notes);
