#include "player.h"

#include <math.h>

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL = 0xB0, BEND = 0xE0 };
enum { RPN_BEND_RANGE = 0, RPN_MPE = 6, RPN_MESSAGES = 4 };

#define MEMBERS 15        /* MPE's lower zone; channel 0 manages it */
#define BEND_SEMITONES 48 /* MPE's default, so that receivers that ignore the setting agree */
#define BEND_CENTRE 8192
#define SOFTEST_DB -66.0f
#define LOUDEST_DB -6.0f

static int rounded(float value, int low, int high) {
    return (int)lrintf(fminf(fmaxf(value, (float)low), (float)high));
}

static bool send(pp_player *player, int status, int first, int second) {
    return player->send(player->user, (uint8_t)status, (uint8_t)first, (uint8_t)second);
}

float pp_height(pp_midi_config midi_config, float hz) {
    return 69 + 12 * log2f(hz / midi_config.a4_hz) + (float)midi_config.transpose;
}

void pp_player_let_go(pp_player *player) {
    for (int i = 0; i < player->count; i++) player->held[i].stale = true;
}

void pp_player_configure(pp_player *player, pp_midi_config midi_config) {
    if (midi_config.mpe != player->midi_config.mpe) {
        player->configuration_sent = 0;
        player->configuration_length = RPN_MESSAGES * (midi_config.mpe ? 1 + MEMBERS : 1);
    }
    bool retuned = midi_config.a4_hz != player->midi_config.a4_hz &&
                   !midi_config.mpe; /* with MPE, the bends follow */
    if (retuned || midi_config.mpe != player->midi_config.mpe ||
        midi_config.transpose != player->midi_config.transpose)
        pp_player_let_go(player);
    player->midi_config = midi_config;
}

/* The zone's size on channel 0, which is 0 to end MPE; then each member's bend range. */
static bool send_mpe_configuration(pp_player *player) {
    for (; player->configuration_sent < player->configuration_length;
         player->configuration_sent++) {
        const int channel = player->configuration_sent / RPN_MESSAGES;
        const int value = channel ? BEND_SEMITONES : MEMBERS * player->midi_config.mpe;
        const int messages[RPN_MESSAGES][2] = {
            {101, 0}, {100, channel ? RPN_BEND_RANGE : RPN_MPE}, {6, value}, {38, 0}};
        const int *message = messages[player->configuration_sent % RPN_MESSAGES];
        if (!send(player, CONTROL | channel, message[0], message[1])) return false;
    }
    return true;
}

/* How many held notes are on this channel, and on this key unless it is negative. */
static int holders(const pp_player *player, int channel, int key) {
    int count = 0;
    for (int i = 0; i < player->count; i++)
        count += player->held[i].channel == channel && (key < 0 || player->held[i].key == key);
    return count;
}

static bool sounds(const pp_note *sounding, int count, int64_t id) {
    for (int i = 0; i < count; i++)
        if (sounding[i].id == id) return true;
    return false;
}

bool pp_player_catch_up(pp_player *player) {
    for (int i = player->count - 1; i >= 0; i--) {
        pp_held *held = &player->held[i];
        if (!held->stale) continue;
        bool last = holders(player, held->channel, held->key) == 1;
        if (last && !send(player, NOTE_OFF | held->channel, held->key, 64)) return false;
        player->released[held->channel] = ++player->releases;
        *held = player->held[--player->count];
    }
    return send_mpe_configuration(player);
}

/* The one that has been free the longest, so that releases ring out unbent; 0 if none is free. */
static int free_member(const pp_player *player) {
    int best = 0;
    for (int channel = 1; channel <= MEMBERS; channel++)
        if (!holders(player, channel, -1) &&
            (!best || player->released[channel] < player->released[best]))
            best = channel;
    return best;
}

static bool bend(pp_player *player, pp_held *held, const pp_note *note) {
    const float semitones = pp_height(player->midi_config, note->latest_hz) - (float)held->key;
    const int value =
        rounded(BEND_CENTRE * (1 + semitones / BEND_SEMITONES), 0, 2 * BEND_CENTRE - 1);
    if (!player->midi_config.mpe || value == held->bend) return true;
    if (!send(player, BEND | held->channel, value & 0x7F, value >> 7)) return false;
    held->bend = value;
    return true;
}

static void start(pp_player *player, const pp_note *note) {
    const int key = rounded(pp_height(player->midi_config, note->hz), -1, 128);
    const int velocity =
        rounded(1 + 126 * (note->level_db - SOFTEST_DB) / (LOUDEST_DB - SOFTEST_DB), 1, 127);
    pp_held held = {.id = note->id,
                    .channel = player->midi_config.mpe ? free_member(player) : 0,
                    .key = key,
                    .bend = -1};
    if (key < 0 || key > 127 || player->count == PP_MAX_HELD ||
        (player->midi_config.mpe && !held.channel))
        return;
    if (!bend(player, &held, note)) return;
    if (holders(player, held.channel, key) || send(player, NOTE_ON | held.channel, key, velocity))
        player->held[player->count++] = held;
}

void pp_play(pp_player *player, const pp_note *sounding, int count) {
    for (int i = 0; i < player->count; i++)
        player->held[i].stale |= !sounds(sounding, count, player->held[i].id);
    if (!pp_player_catch_up(player)) return;
    for (const pp_note *note = sounding; note < sounding + count; note++) {
        int at = 0;
        while (at < player->count && player->held[at].id != note->id) at++;
        if (at < player->count) bend(player, &player->held[at], note);
        else start(player, note);
    }
}
