/* Notes as MIDI messages: plain, or MPE with a channel and a bend for each.
 *
 * It compares what should sound with what it has sent. So a message that finds no room is sent
 * later, and no note sticks. */
#pragma once
#include "polypitch.h"

#define PP_MAX_HELD 64
#define PP_MIDI_CHANNELS 16

/* Send three bytes; false if there is no room for them. */
typedef bool pp_midi_send(void *user, uint8_t status, uint8_t first, uint8_t second);

typedef struct {
    bool mpe;
    int transpose;
    float a4_hz;
} pp_midi_config;

typedef struct {
    int64_t id;
    int channel, key, bend;
    bool stale; /* to be ended, whether its note sounds or not */
} pp_held;

typedef struct {
    pp_midi_send *send;
    void *user;
    pp_midi_config midi_config;
    int configuration_sent, configuration_length; /* messages that tell the receiver of MPE */
    int count;
    pp_held held[PP_MAX_HELD];
    uint64_t releases, released[PP_MIDI_CHANNELS];
} pp_player;

/* A fractional MIDI key. [audio thread] */
float pp_height(pp_midi_config midi_config, float hz);

/* Have every note end. Those that go on sounding begin again at the next pp_play. [audio thread] */
void pp_player_let_go(pp_player *player);

/* [audio thread] */
void pp_player_configure(pp_player *player, pp_midi_config midi_config);

/* Send the endings and the settings that are still owed; false if some are left. [audio thread] */
bool pp_player_catch_up(pp_player *player);

/* Send what it takes for exactly these notes to sound. [audio thread] */
void pp_play(pp_player *player, const pp_note *sounding, int count);
