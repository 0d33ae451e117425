/* Turns the pitches of successive frames into the evidence from which chords are named.
 *
 * It follows the players' own reference pitch, and rounds each pitch to a MIDI key on that grid.
 * It then gives two summaries: a smoothed strength for each key, from which an exact voicing is
 * named, and the input of the chord network (chord_network.h), once in each step of 64 ms. */
#pragma once
#include <stdbool.h>

#define PP_CHORD_STEP_MS 64
#define PP_MIDI_KEYS 128

/* The network's features for each pitch class. Each is a mean over one step, from 0 to 1. */
enum {
    PP_CHORD_REGISTER,    /* the first of four: its strength in overlapping ranges, low to high */
    PP_CHORD_ATTACK = 4,  /* the probability that one of its notes starts; the step's maximum */
    PP_CHORD_LOWEST,      /* whether it has the lowest pitch */
    PP_CHORD_LOUDNESS,    /* its level, relative to the recent peak */
    PP_CHORD_OUT_OF_TUNE, /* its distance from the grid, which is large for voices and speech */
    PP_CHORD_FEATURES
};

/* One pitch of a frame. `height` is a fractional MIDI key. `attack` is 0 if it is not known. */
typedef struct {
    float height, confidence, level_db, attack;
} pp_chord_pitch;

/* The state holds no pointers, so it may be copied as bytes. Initialise it with zeros. */
typedef struct {
    /* The players' offset from the grid of whole keys, in semitones. It is the circular mean of
     * the pitches' fractional parts, which is the angle of the sum `offset_re` + i `offset_im`. */
    float offset, offset_re, offset_im;
    float offset_weight_s; /* the sum of the weights in that mean */

    /* Strengths from 0 to 1, smoothed over about 70 ms. A key turns on and off with hysteresis. */
    float strengths[PP_MIDI_KEYS], chroma[12];
    bool is_on[PP_MIDI_KEYS];
    int on_keys[PP_MIDI_KEYS], on_count; /* the keys that are on, the lowest first */
    float class_count; /* the smoothed number of pitch classes that sound at the same time */
    float power;       /* the smoothed power of all pitches; a full-scale sine has 1 */

    float features[12][PP_CHORD_FEATURES]; /* of the last complete step */
    float partial_features[12][PP_CHORD_FEATURES];
    float peak_db;   /* the recent peak level, in dB above the lowest level that counts */
    double filled_s; /* how much of the current step has passed */
} pp_chord_evidence;

/* Add one frame's `count` pitches, which stand for the `seconds` since the previous frame. If that
 * completes a step, stop at its end, set `features`, and return the seconds that are left over,
 * which the caller must add next. Otherwise return -1. Invalid pitches are ignored.
 * [any one thread] */
double pp_chord_evidence_add(pp_chord_evidence *self, const pp_chord_pitch *pitches, int count,
                             double seconds);
