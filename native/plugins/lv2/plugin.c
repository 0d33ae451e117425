/* The LV2 plugin: audio passes through, and its notes come out as MIDI. polypitch.ttl has the
 * ports. */
#include <lv2/atom/atom.h>
#include <lv2/core/lv2_util.h>
#include <lv2/midi/midi.h>
#include <lv2/urid/urid.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "midi.h"
#include "settings.h"

enum {
    IN,
    OUT,
    MIDI,
    METHOD,
    LOW_LATENCY,
    SENSITIVITY,
    GATE,
    LOWEST,
    HIGHEST,
    A4,
    TRANSPOSE,
    MPE,
    ENABLED,
    NOTE,
    CENTS,
    DELAY,
    PORTS
};
enum { ITERATIVE, QUICK, LEARNED, STREAMS };

#define QUICK_FRAME_MS 46
#define QUICK_HOP_MS 5.8
#define NO_GATE_DB -120
#define ANY_LOWEST 0
#define ANY_HIGHEST 127
#define NARROWEST 1.13f /* a range's ratio: just over two semitones */

typedef struct {
    void *ports[PORTS];
    LV2_URID midi_event, sequence;
    pp_settings defaults[STREAMS];
    pp_stream *streams[STREAMS]; /* all are made at the start, so that a change allocates nothing */
    pp_stream *current;          /* NULL while bypassed */
    pp_midi_encoder encoder;
    float a4_hz, transpose;
    uint32_t capacity, offset;
    float loudest_hz, latest_hz; /* its centre and its newest pitch; 0 for no note */
} plugin;

typedef struct {
    LV2_Atom_Event header;
    uint8_t bytes[8]; /* three are used, and the rest is padding */
} midi_event;

static int room_for_messages(const plugin *self) {
    const LV2_Atom_Sequence *out = self->ports[MIDI];
    return self->capacity ? (int)((self->capacity - out->atom.size) / sizeof(midi_event)) : 0;
}

/* Copy the encoder's `count` messages to the MIDI port, at the current offset in the block. */
static void write_messages(plugin *self, int count) {
    LV2_Atom_Sequence *out = self->ports[MIDI];
    for (int i = 0; i < count; i++) {
        midi_event event = {{{.frames = self->offset}, {3, self->midi_event}}, {0}};
        memcpy(event.bytes, self->encoder.messages[i], 3);
        memcpy((char *)&out->body + out->atom.size, &event, sizeof event);
        out->atom.size += (uint32_t)sizeof event;
    }
}

/* Return a pitch as a fractional MIDI key, in the tuning and transposition of the controls. */
static float key_of(const plugin *self, float hz) {
    return 69 + 12 * log2f(hz / self->a4_hz) + self->transpose;
}

static void take_frame(void *user, const pp_frame *frame) {
    plugin *self = user;
    pp_midi_note notes[PP_MAX_HELD];
    const int count = frame->sounding_count < PP_MAX_HELD ? frame->sounding_count : PP_MAX_HELD;
    for (int i = 0; i < count; i++) {
        const pp_note *note = &frame->sounding[i];
        notes[i] = (pp_midi_note){note->id, (int)lrintf(key_of(self, note->hz)), 0,
                                  key_of(self, note->latest_hz), note->level_db};
    }
    self->offset = (uint32_t)frame->offset;
    write_messages(self, pp_midi_encode(&self->encoder, notes, count, room_for_messages(self)));
    /* Pitches come loudest first. A note that is masked for a moment has none. */
    for (int p = 0; p < frame->pitch_count; p++) {
        for (const pp_note *note = frame->sounding; note < frame->sounding + frame->sounding_count;
             note++) {
            if (note->latest_hz != frame->pitches[p].hz) continue;
            self->loudest_hz = note->hz;
            self->latest_hz = note->latest_hz;
            return;
        }
    }
    if (!frame->sounding_count) self->loudest_hz = 0;
}

/* Hosts may pass any value, or leave a port unconnected. */
static float control(const plugin *self, int port, float low, float usual, float high) {
    const float *value = self->ports[port];
    return value && !isnan(*value) ? fminf(fmaxf(*value, low), high) : usual;
}

static bool toggle(const plugin *self, int port, bool usual) {
    return control(self, port, 0, usual, 1) > 0;
}

static void show(const plugin *self, int port, float value) {
    if (self->ports[port]) *(float *)self->ports[port] = value;
}

static pp_settings settings_now(const plugin *self, int stream, float a4_hz) {
    pp_settings s = self->defaults[stream];
    const float top_hz = (float)pp_methods[s.method].limits_hz[1];
    const float gate_db = control(self, GATE, NO_GATE_DB, NO_GATE_DB, 0);
    const float lowest = roundf(control(self, LOWEST, ANY_LOWEST, ANY_LOWEST, 108));
    const float highest = roundf(control(self, HIGHEST, 21, ANY_HIGHEST, ANY_HIGHEST));
    if (lowest != ANY_LOWEST) s.fmin_hz = a4_hz * exp2f((lowest - 0.4f - 69) / 12);
    if (highest != ANY_HIGHEST) s.fmax_hz = a4_hz * exp2f((highest + 0.4f - 69) / 12);
    s.fmin_hz =
        fminf(fmaxf(s.fmin_hz, (float)pp_methods[s.method].limits_hz[0]), top_hz / NARROWEST);
    s.fmax_hz = fminf(fmaxf(s.fmax_hz, s.fmin_hz * NARROWEST), top_hz);
    s.sensitivity = control(self, SENSITIVITY, 0, s.sensitivity, 1);
    if (gate_db > NO_GATE_DB) s.gate_db = gate_db;
    return s;
}

static void follow_controls(plugin *self) {
    const bool mpe = toggle(self, MPE, false), mode_changed = mpe != self->encoder.mpe;
    const float a4_hz = control(self, A4, 380, 440, 500);
    const float transpose = roundf(control(self, TRANSPOSE, -36, 0, 36));
    /* With MPE a new A4 needs no new notes, because the bends follow it. */
    if (mode_changed || transpose != self->transpose || (a4_hz != self->a4_hz && !mpe))
        pp_midi_release_all(&self->encoder);
    self->encoder.mpe = mpe;
    self->a4_hz = a4_hz;
    self->transpose = transpose;
    if (mode_changed) pp_midi_queue_configuration(&self->encoder);
    const int number = control(self, METHOD, 0, 0, 1) >= 0.5f ? LEARNED
                       : toggle(self, LOW_LATENCY, false)     ? QUICK
                                                              : ITERATIVE;
    pp_stream *chosen = toggle(self, ENABLED, true) ? self->streams[number] : NULL;
    if (chosen != self->current) {
        pp_midi_release_all(&self->encoder);
        self->loudest_hz = 0;
        self->current = chosen;
        if (chosen) pp_stream_reset(chosen);
    }
    const pp_settings settings = settings_now(self, number, a4_hz);
    if (chosen) pp_stream_adjust(chosen, &settings);
    show(self, DELAY, (float)(1000 * pp_stream_latency(self->streams[number])));
}

static void run(LV2_Handle handle, uint32_t frames) {
    plugin *self = handle;
    LV2_Atom_Sequence *out = self->ports[MIDI];
    /* The host gives the buffer's size. Some count the atom's header in it, so that is left spare.
     */
    self->capacity =
        out && out->atom.size >= sizeof *out ? out->atom.size - (uint32_t)sizeof out->atom : 0;
    if (self->capacity) *out = (LV2_Atom_Sequence){{sizeof out->body, self->sequence}, {0, 0}};
    self->offset = 0;
    follow_controls(self);
    if (frames) write_messages(self, pp_midi_flush(&self->encoder, room_for_messages(self)));
    if (self->current) pp_stream_process(self->current, self->ports[IN], frames, take_frame, self);
    if (frames && self->ports[OUT] && self->ports[OUT] != self->ports[IN])
        memmove(self->ports[OUT], self->ports[IN], frames * sizeof(float));
    const float key = self->loudest_hz ? roundf(key_of(self, self->loudest_hz)) : -1;
    const bool shown = key >= 0 && key <= 127;
    show(self, NOTE, shown ? key : -1);
    show(self, CENTS,
         shown ? fminf(fmaxf(100 * (key_of(self, self->latest_hz) - key), -100), 100) : 0);
}

static void cleanup(LV2_Handle handle) {
    plugin *self = handle;
    for (int i = 0; i < STREAMS; i++) pp_stream_destroy(self->streams[i]);
    free(self);
}

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double rate, const char *bundle,
                              const LV2_Feature *const *features) {
    (void)descriptor;
    (void)bundle;
    const LV2_URID_Map *map = lv2_features_data(features, LV2_URID__map);
    plugin *self = map && rate > 0 && rate < 1e6 ? calloc(1, sizeof *self) : NULL;
    if (!self) return NULL;
    self->midi_event = map->map(map->handle, LV2_MIDI__MidiEvent);
    self->sequence = map->map(map->handle, LV2_ATOM__Sequence);
    for (int i = 0; i < STREAMS; i++)
        self->defaults[i] =
            pp_default_settings(i == LEARNED ? PP_LEARNED : PP_ITERATIVE, (int)lround(rate));
    self->defaults[QUICK].frame_ms = QUICK_FRAME_MS;
    self->defaults[QUICK].hop_ms = QUICK_HOP_MS;
    for (int i = 0; i < STREAMS; i++) {
        if ((self->streams[i] = pp_stream_create(&self->defaults[i]))) continue;
        cleanup(self);
        return NULL;
    }
    return self;
}

static void connect_port(LV2_Handle handle, uint32_t port, void *data) {
    if (port < PORTS) ((plugin *)handle)->ports[port] = data;
}

/* No MIDI can leave while it is not running, so what was held then ends with the next run. */
static void activate(LV2_Handle handle) {
    plugin *self = handle;
    pp_midi_release_all(&self->encoder);
    self->current = NULL;
    self->loudest_hz = 0;
}

LV2_SYMBOL_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {
        "urn:polypitch:notes", instantiate, connect_port, activate, run, NULL, cleanup, NULL};
    return index ? NULL : &descriptor;
}
