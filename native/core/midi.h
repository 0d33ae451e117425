/* Turns notes into MIDI messages, for the plugin, for ports and for files. The messages are plain
 * notes, plain notes with a pitch bend, or MPE with a channel and a pitch bend for each note.
 *
 * The encoder compares the notes that should sound with those that it has sent. A message for which
 * there is no room is therefore sent by a later call, and no note sticks. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

#define PP_MAX_HELD 64
#define PP_MIDI_CHANNELS 16
#define PP_MAX_MIDI_MESSAGES 256 /* the most that one call can produce */
#define PP_MAX_BEND_RANGE 96     /* semitones */

typedef struct {
    int64_t id; /* tells notes apart */
    int key;    /* A note whose key is not from 0 to 127 is not sent. */
    int voice;  /* Without MPE each voice, counted from 0, has its own channel. */
    /* The mean pitch so far and the newest one, as fractional keys. The bend follows the newest. */
    double mean_pitch, pitch;
    double level_db;
    bool glided; /* it continues a note that has just ended, with no attack of its own */
} pp_midi_note;

/* A note whose note-on has been sent. */
typedef struct {
    int64_t id;
    int channel, key;
    double pitch;
    bool must_end; /* a note-off is due, even if the note still sounds */
} pp_held_note;

/* All zeros is a new encoder that sends plain notes. */
typedef struct {
    bool mpe;
    int bend_range;              /* in semitones, or 0 for no bends */
    int bends[PP_MIDI_CHANNELS]; /* the last that was sent on each channel, from its centre */
    /* Whether a note has been sent since the configuration was due, and when one last sounded. */
    bool has_sounded;
    double sounded_s;
    int configuration_sent, configuration_length; /* in messages */
    bool must_end_mpe;                            /* the configuration turns MPE off */
    int held_count;
    pp_held_note held[PP_MAX_HELD];
    /* For each channel, the value that `release_count` had at its last note-off. */
    uint64_t release_count, released_at[PP_MIDI_CHANNELS];
    int room, message_count; /* messages allowed and written in the present call */
    uint8_t messages[PP_MAX_MIDI_MESSAGES][3];
} pp_midi_encoder;

/* Choose the kind of messages. A `bend_range` of 0 means 48 with MPE, and no bends without it. A
 * change ends every note. [audio thread] */
void pp_midi_set_mode(pp_midi_encoder *encoder, bool mpe, int bend_range);

/* Queue a note-off for every held note. Notes that still sound begin again at the next
 * pp_midi_encode. [audio thread] */
void pp_midi_release_all(pp_midi_encoder *encoder);

/* Queue the messages that turn MPE on and set the bend range, as far as either is used.
 * [audio thread] */
void pp_midi_queue_configuration(pp_midi_encoder *encoder);

/* Write the pending note-offs and configuration to the encoder's `messages`, but no more than
 * `room` messages. Return their number. [audio thread] */
int pp_midi_flush(pp_midi_encoder *encoder, int room);

/* Like pp_midi_flush, but also write the messages that make exactly these `count` notes sound.
 * After a silence, the configuration precedes the first note, for a receiver that has connected or
 * begun to record since. `time_s` is on any clock.
 * [audio thread] */
int pp_midi_encode(pp_midi_encoder *encoder, const pp_midi_note *notes, int count, double time_s,
                   int room);
