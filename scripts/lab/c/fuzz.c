/* Drives a stream, the LV2 or the VST3 with settings, block sizes and samples made from the
 * fuzzer's bytes. Besides the sanitizers' findings, it aborts if the audio path allocates, if a
 * value is out of its range, or if a note sticks. With -DSEEDED=N it needs no libFuzzer, and tries
 * N random inputs. */
#include <lv2/atom/util.h>
#include <lv2/core/lv2.h>
#include <lv2/urid/urid.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "polypitch.h"
#include "vst3/plugin.h"

#define CHECK(holds) ((holds) ? (void)0 : (fprintf(stderr, "check failed: %s\n", #holds), abort()))
/* Choose one of the arguments by the next byte. Repeating an argument makes it likelier. */
#define PICK(...)                                                                                  \
    ((const float[]){                                                                              \
        __VA_ARGS__})[next_byte() % (sizeof((const float[]){__VA_ARGS__}) / sizeof(float))]

/* The LV2's control ports start at index FIRST_CONTROL: INPUTS inputs, then OUTPUTS outputs. The
 * optional port `bend_range`, which follows them, is left unconnected. */
enum { MAX_SAMPLES = 1 << 14, FIRST_CONTROL = 3, INPUTS = 10, OUTPUTS = 3 };

int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void *, size_t),
                                              void (*)(const volatile void *));

static _Thread_local bool on_audio_path;
static const uint8_t *next, *end; /* the fuzzer's bytes that are left */
static long frames_seen, notes_seen;

static void on_free(const volatile void *memory) {
    (void)memory;
    bool was_on_audio_path = on_audio_path;
    on_audio_path = false;
    CHECK(!was_on_audio_path && "the audio path allocates");
}

static void on_malloc(const volatile void *memory, size_t size) {
    (void)size;
    on_free(memory);
}

static unsigned next_byte(void) { return next < end ? *next++ : 0; }

static float any_float(void) {
    uint32_t bits = 0;
    for (int i = 0; i < 4; i++) bits = bits << 8 | next_byte();
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Return a value from `low` to `high`, or now and then any float at all. */
static float mostly_between(float low, float high) {
    return next_byte() > 250 ? any_float() : low + (high - low) * (float)next_byte() / 255;
}

/* Return a common sample rate, or now and then one that is 1 Hz higher. */
static int any_rate(void) {
    return (int)PICK(8000, 11025, 16000, 22050, 44100, 48000, 96000, 384000) + (next_byte() > 240);
}

/* Write a block of odd values, noise, silence or two sawtooth waves. Point `start` at it, and
 * return its number of frames. It ends where `samples` does, so that an over-read is caught. */
static size_t fill_block(float *samples, int channels, float **start) {
    const size_t max_frames = (size_t)(MAX_SAMPLES / channels);
    size_t frames =
        (size_t)PICK(0, 1, 2, 64, 1000, 4096, MAX_SAMPLES) + next_byte() % 2 * next_byte();
    if (frames > max_frames) frames = max_frames;
    /* Kind 0 is arbitrary floats, 1 is noise, 2 is silence, and the rest are sawtooth waves. */
    const unsigned kind = next_byte() % 8;
    const float gain = PICK(0.3f, 0.3f, 0.3f, 1e-4f, 1e-41f, 1e9f, 3e38f),
                odd_values[] = {any_float(), any_float(), NAN};
    /* The two waves' frequencies, in cycles per sample. */
    const float steps[] = {0.001f + (float)next_byte() / 5000, 0.001f + (float)next_byte() / 3000};
    uint32_t noise = next_byte();
    *start = samples + MAX_SAMPLES - frames * (size_t)channels;
    for (size_t i = 0; i < frames * (size_t)channels; i++) {
        const float time = (float)(i / (size_t)channels);
        noise = noise * 1664525 + 1013904223; /* a linear congruential generator */
        if (kind == 0) (*start)[i] = odd_values[i % 3];
        else if (kind == 1) (*start)[i] = gain * ((float)(noise >> 8) / (1 << 23) - 1);
        else
            (*start)[i] =
                kind == 2 ? 0 : gain * (fmodf(time * steps[0], 1) - fmodf(time * steps[1], 1));
    }
    return frames;
}

/* What `check_frame` compares each frame with. */
typedef struct {
    size_t frames; /* in the present block */
    int sounding;  /* notes that have begun and not ended */
} stream_check;

static void check_frame(void *user, const pp_frame *frame) {
    stream_check *check = user;
    CHECK(frame->offset < check->frames && frame->pitch_count <= PP_MOST_PITCHES);
    for (const pp_pitch *p = frame->pitches; p < frame->pitches + frame->pitch_count; p++) {
        /* No valid setting allows a pitch outside 25 to 4400 Hz. */
        CHECK(p->hz >= 25 && p->hz <= 4400 && isfinite(p->level_db));
        CHECK(p->confidence >= 0 && p->confidence <= 1 && p->attack >= 0 && p->attack <= 1);
    }
    for (const pp_note *n = frame->ended; n < frame->ended + frame->ended_count; n++)
        CHECK(n->end_s >= n->start_s && n->hz > 24 && n->hz < 4401);
    check->sounding += frame->begun_count - frame->ended_count;
    CHECK(check->sounding == frame->sounding_count);
    frames_seen++;
}

/* Choose new values, not always valid, for the settings that pp_stream_adjust can change. */
static void adjust(pp_settings *s) {
    s->fmin_hz = next_byte() % 2 ? mostly_between(25, 100) : mostly_between(25, 4400);
    s->fmax_hz =
        next_byte() % 2 ? mostly_between(2000, 4200) : s->fmin_hz * mostly_between(1.1f, 1.5f);
    s->sensitivity = mostly_between(0, 1);
    s->gate_db = mostly_between(-120, -10);
    s->min_note_ms = mostly_between(0, 60);
}

static void drive_stream(float *samples) {
    const pp_method method = (pp_method)(next_byte() % 4 == 0);
    pp_settings s = pp_default_settings(method, any_rate());
    /* 129 channels and a polyphony of 17 are just beyond the limits. */
    s.channels = (int)PICK(1, 1, 1, 2, 3, 128, 129);
    s.polyphony = next_byte() % 2 ? 0 : (int)next_byte() % 18;
    if (method == PP_ITERATIVE) {
        s.frame_ms = next_byte() % 2 ? 46 : 93;
        s.hop_ms = mostly_between(5, 5 + (float)(next_byte() % 90));
    } else {
        s.frame_ms = next_byte() % 2 ? 64 : 80;
        s.hop_ms = next_byte() % 2 ? 8 : 16;
    }
    if (next_byte() % 2) adjust(&s);
    pp_stream *stream = pp_stream_create(&s);
    CHECK(!stream == !!pp_settings_fault(&s));
    stream_check check = {0};
    on_audio_path = true;
    while (stream && next < end) {
        float *start;
        /* Action 1 finishes the stream. Any other processes a block, and 2 then adjusts it. */
        unsigned action = next_byte() % 16;
        check.frames = action == 1 ? SIZE_MAX : fill_block(samples, s.channels, &start);
        if (action == 1) pp_stream_finish(stream, check_frame, &check);
        else pp_stream_process(stream, start, check.frames, check_frame, &check);
        CHECK(action != 1 || !check.sounding);
        if (action != 2) continue;
        adjust(&s);
        pp_stream_adjust(stream, &s);
    }
    on_audio_path = false;
    pp_stream_destroy(stream);
}

/* A URI's length serves as its id, because the two URIs that the plugin maps differ in length. */
static LV2_URID map_uri(LV2_URID_Map_Handle handle, const char *uri) {
    return handle ? 0 : (LV2_URID)strlen(uri);
}

/* Run one block with a MIDI buffer of `bytes` bytes. on[channel][key] says whether a key sounds. */
static void run_block(const LV2_Descriptor *plugin, LV2_Handle self, float *start, size_t frames,
                      uint32_t bytes, bool on[16][128]) {
    static uint64_t buffer[1024];
    LV2_Atom_Sequence *midi = (LV2_Atom_Sequence *)((char *)buffer + sizeof buffer - bytes);
    midi->atom = (LV2_Atom){bytes - (uint32_t)sizeof(LV2_Atom), 0};
    /* Ports 0 and 1 are the audio input and output, which share a buffer here. Port 2 is MIDI. */
    plugin->connect_port(self, 0, start);
    plugin->connect_port(self, 1, start);
    plugin->connect_port(self, 2, midi);
    plugin->run(self, (uint32_t)frames);
    int64_t last = 0;
    LV2_ATOM_SEQUENCE_FOREACH(midi, event) {
        const uint8_t *message = (const uint8_t *)(event + 1), kind = message[0] & 0xF0;
        CHECK(event->time.frames >= last && event->time.frames < (int64_t)frames);
        CHECK(message[1] < 128 && message[2] < 128);
        last = event->time.frames;
        /* Note-offs (0x80) and note-ons (0x90) must alternate on each key of each channel. */
        if (kind != 0x80 && kind != 0x90) continue;
        CHECK(on[message[0] & 15][message[1]] == (kind == 0x80));
        on[message[0] & 15][message[1]] = kind == 0x90;
        notes_seen += kind == 0x90;
    }
}

static void drive_lv2(float *samples) {
    /* The controls are in the order of polypitch.ttl. The last input is `enabled`. */
    static const float ranges[INPUTS][2] = {{0, 0.7f}, {-1, 1},    {0, 1},    {-120, 0}, {0, 108},
                                            {21, 127}, {380, 500}, {-36, 36}, {-1, 1},   {-1, 4}};
    float controls[INPUTS + OUTPUTS] = {0, 0, 0.5f, -120, 0, 127, 440, 0, 0, 1}, *start;
    LV2_URID_Map map = {NULL, map_uri};
    const LV2_Feature *features[] = {&(LV2_Feature){LV2_URID__map, &map}, NULL};
    const LV2_Descriptor *plugin = lv2_descriptor(0);
    LV2_Handle self = plugin->instantiate(plugin, PICK(8000, 44100, 48000, 192000), "", features);
    bool on[16][128] = {0};
    for (uint32_t i = 0; i < INPUTS + OUTPUTS; i++)
        plugin->connect_port(self, FIRST_CONTROL + i, controls + i);
    on_audio_path = true;
    plugin->activate(self);
    while (next < end) {
        /* Before each block, change one control, or activate the plugin again, or do nothing. */
        unsigned action = next_byte() % 16;
        if (action < INPUTS)
            controls[action] = mostly_between(ranges[action][0], ranges[action][1]);
        if (action == INPUTS) plugin->activate(self);
        size_t frames = fill_block(samples, 1, &start);
        run_block(plugin, self, start, frames, (uint32_t)PICK(32, 64, 128, 8192, 8192), on);
        for (int i = INPUTS; i < INPUTS + OUTPUTS; i++) CHECK(isfinite(controls[i]));
    }
    /* Disabling the plugin must end every note. */
    controls[INPUTS - 1] = 0;
    run_block(plugin, self, samples, 1, 8192, on);
    CHECK(!memchr(on, true, sizeof on));
    on_audio_path = false;
    plugin->cleanup(self);
}

#include "fuzz_vst3.inc"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static float samples[MAX_SAMPLES];
    static int hooked;
    if (!hooked) hooked = __sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);
    CHECK(hooked);
    next = data;
    end = data + size;
    pp_select_kernels((pp_instruction_set)(next_byte() % 3));
    void (*const drivers[])(float *) = {drive_stream, drive_lv2, drive_stream, drive_vst3};
    drivers[next_byte() % 4](samples);
    return 0;
}

#ifdef SEEDED
/* Given a sample rate as an argument, this allocates on the audio path on purpose, to show that
 * the check works. */
int main(int count, char **arguments) {
    for (int round = 0; round < SEEDED; round++) {
        uint8_t data[300];
        for (size_t i = 0; i < sizeof data; i++) data[i] = (uint8_t)(rand() >> 8);
        LLVMFuzzerTestOneInput(data, sizeof data);
        on_audio_path = count > 1;
        if (on_audio_path)
            pp_stream_destroy(pp_stream_create(
                (pp_settings[]){pp_default_settings(PP_ITERATIVE, atoi(arguments[1]))}));
    }
    printf("%ld %ld\n", frames_seen, notes_seen);
    return 0;
}
#endif
