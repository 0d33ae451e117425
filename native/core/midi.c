/* The MIDI encoder; see midi.h. MPE is MIDI Polyphonic Expression. */
#include "midi.h"

#include <math.h>
#include <string.h>

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL = 0xB0, BEND = 0xE0 };
/* A registered parameter (RPN) is set by four control changes. */
enum { RPN_BEND_RANGE = 0, RPN_MPE = 6, RPN_MESSAGES = 4 };

#define MPE_MEMBERS 15    /* the channels of MPE's lower zone, which channel 0 manages */
#define BEND_SEMITONES 48 /* MPE's default, so that receivers that ignore the setting agree */
#define BEND_CENTRE 8192
#define DRUM_CHANNEL 9 /* in General MIDI, counted from 0 */
#define RELEASE_VELOCITY 64
#define SOFTEST_DB -66.0 /* the levels of velocities 1 and 127 */
#define LOUDEST_DB -6.0

static int round_within(double value, int low, int high) {
    return (int)lrint(fmin(fmax(value, low), high));
}

/* Add a message. Return false if there is no room for it. */
static bool emit(pp_midi_encoder *encoder, int status, int first, int second) {
    if (encoder->message_count >= encoder->room) return false;
    const uint8_t message[3] = {(uint8_t)status, (uint8_t)first, (uint8_t)second};
    memcpy(encoder->messages[encoder->message_count++], message, sizeof message);
    return true;
}

void pp_midi_release_all(pp_midi_encoder *encoder) {
    for (int i = 0; i < encoder->held_count; i++) encoder->held[i].must_end = true;
}

void pp_midi_queue_configuration(pp_midi_encoder *encoder) {
    encoder->configuration_sent = 0;
    encoder->configuration_length = RPN_MESSAGES * (encoder->mpe ? 1 + MPE_MEMBERS : 1);
}

/* Send the zone's size on channel 0, where 0 ends MPE, and then each member's bend range. */
static void send_configuration(pp_midi_encoder *encoder) {
    for (; encoder->configuration_sent < encoder->configuration_length;
         encoder->configuration_sent++) {
        const int channel = encoder->configuration_sent / RPN_MESSAGES;
        const int value = channel ? BEND_SEMITONES : encoder->mpe ? MPE_MEMBERS : 0;
        /* Controllers 101 and 100 select the parameter, and 6 and 38 set its value. In each pair
         * the high byte comes first. */
        const int controls[RPN_MESSAGES][2] = {
            {101, 0}, {100, channel ? RPN_BEND_RANGE : RPN_MPE}, {6, value}, {38, 0}};
        const int *control = controls[encoder->configuration_sent % RPN_MESSAGES];
        if (!emit(encoder, CONTROL | channel, control[0], control[1])) return;
    }
}

/* Count the held notes on this channel. Unless `key` is negative, count only those on that key. */
static int count_held(const pp_midi_encoder *encoder, int channel, int key) {
    int count = 0;
    for (const pp_held_note *h = encoder->held; h < encoder->held + encoder->held_count; h++)
        count += h->channel == channel && (key < 0 || h->key == key);
    return count;
}

int pp_midi_flush(pp_midi_encoder *encoder, int room) {
    encoder->room = room < PP_MAX_MIDI_MESSAGES ? room : PP_MAX_MIDI_MESSAGES;
    encoder->message_count = 0;
    for (int i = 0; i < encoder->held_count; i++) {
        pp_held_note *held = &encoder->held[i];
        if (!held->must_end) continue;
        /* A key that two notes share sounds until both have ended. */
        const bool is_last = count_held(encoder, held->channel, held->key) == 1;
        if (is_last && !emit(encoder, NOTE_OFF | held->channel, held->key, RELEASE_VELOCITY)) break;
        encoder->released_at[held->channel] = ++encoder->release_count;
        memmove(held, held + 1, (size_t)(--encoder->held_count - i--) * sizeof *held);
    }
    send_configuration(encoder);
    return encoder->message_count;
}

/* Return the channel for a new note, or -1 if none is free. With MPE it is the one that has been
 * free the longest, so that the release of an earlier note rings out unbent. */
static int choose_channel(const pp_midi_encoder *encoder, int voice) {
    if (!encoder->mpe) {
        const int channel = voice % (PP_MIDI_CHANNELS - 1);
        return channel + (channel >= DRUM_CHANNEL);
    }
    int best = -1;
    for (int channel = 1; channel <= MPE_MEMBERS; channel++)
        if (!count_held(encoder, channel, -1) &&
            (best < 0 || encoder->released_at[channel] < encoder->released_at[best]))
            best = channel;
    return best;
}

/* Send the note's bend if it has changed. Return false if there is no room for it. */
static bool update_bend(pp_midi_encoder *encoder, pp_held_note *held, const pp_midi_note *note) {
    const double fraction = (note->pitch - held->key) / BEND_SEMITONES;
    const int bend = round_within(BEND_CENTRE * (1 + fraction), 0, 2 * BEND_CENTRE - 1);
    if (!encoder->mpe || bend == held->bend) return true;
    if (!emit(encoder, BEND | held->channel, bend & 0x7F, bend >> 7)) return false;
    held->bend = bend;
    return true;
}

static void start_note(pp_midi_encoder *encoder, const pp_midi_note *note) {
    const double loudness = (note->level_db - SOFTEST_DB) / (LOUDEST_DB - SOFTEST_DB);
    /* A bend of -1 means that none has been sent. */
    pp_held_note held = {note->id, choose_channel(encoder, note->voice), note->key, -1, false};
    if (held.key < 0 || held.key > 127 || held.channel < 0 || encoder->held_count == PP_MAX_HELD)
        return;
    if (!update_bend(encoder, &held, note)) return;
    if (count_held(encoder, held.channel, held.key) ||
        emit(encoder, NOTE_ON | held.channel, held.key, round_within(1 + 126 * loudness, 1, 127)))
        encoder->held[encoder->held_count++] = held;
}

int pp_midi_encode(pp_midi_encoder *encoder, const pp_midi_note *notes, int count, int room) {
    for (pp_held_note *held = encoder->held; held < encoder->held + encoder->held_count; held++) {
        int at = 0;
        while (at < count && notes[at].id != held->id) at++;
        held->must_end |= at == count;
    }
    /* If pending note-offs and configuration have filled the room, more of them may remain, and no
     * new note may be sent before them. */
    if (pp_midi_flush(encoder, room) == encoder->room) return encoder->message_count;
    for (const pp_midi_note *note = notes; note < notes + count; note++) {
        int at = 0;
        while (at < encoder->held_count && encoder->held[at].id != note->id) at++;
        if (at < encoder->held_count) update_bend(encoder, &encoder->held[at], note);
        else start_note(encoder, note);
    }
    return encoder->message_count;
}
