/* Computes the evidence for chords that chord_evidence.h describes. */
#include "chord_evidence.h"

#include <math.h>
#include <string.h>

#include "platform.h"

#define STEP_S (PP_CHORD_STEP_MS / 1000.0)
#define MAX_PITCHES 32 /* of one frame; any further ones are ignored */
#define LOWEST_DB -200.0f

/* The reference pitch */
#define OFFSET_MEMORY_S 15.0f
#define OFFSET_PRIOR_S 0.02f    /* the weight of the belief that the players are in tune */
#define LONE_PITCH_WEIGHT 0.05f /* a melody alone, often a voice, says little about the band */
/* A quarter tone sharp is also a quarter tone flat of the next key. So that the keys do not flip
 * back and forth there, a settled offset may pass half a semitone by this margin. */
#define WRAP_MARGIN 0.1f
#define SETTLED_WEIGHT_S 6.0f

/* The keys' strengths */
#define SMOOTHING_S 0.07f
#define KEY_ON 0.65f
#define KEY_OFF 0.25f
#define CONFIDENCE_FLOOR 0.3f /* a pitch this far down from the most confident has no strength */

/* The network's features */
#define LOWEST_REGISTER_KEY 36.0f /* the centre of the first register */
#define REGISTER_SEMITONES 14.0f  /* from one centre to the next */
#define PEAK_FALL_DB_PER_S 3.0f

/* Return a gain that falls linearly from 1 to 0 as `below_db` goes from `full_db` to `zero_db`. */
static float fade(float below_db, float full_db, float zero_db) {
    return pp_clampf((zero_db - below_db) / (zero_db - full_db), 0, 1);
}

/* One frame's valid pitches, with the maxima of their fields and the lowest height. */
typedef struct {
    pp_chord_pitch pitches[MAX_PITCHES];
    int keys[MAX_PITCHES], count;
    float loudest_db, max_confidence, lowest;
} frame;

static void select_valid(frame *out, const pp_chord_pitch *pitches, int count) {
    *out = (frame){.loudest_db = LOWEST_DB, .lowest = PP_MIDI_KEYS};
    for (int i = 0; i < count && out->count < MAX_PITCHES; i++) {
        pp_chord_pitch pitch = pitches[i];
        /* The margins leave room for the offset. NaN fails these comparisons. */
        if (!(pitch.height > 1 && pitch.height < PP_MIDI_KEYS - 2 && pitch.confidence > 0))
            continue;
        pitch.confidence = pp_minf(pitch.confidence, 1);
        pitch.level_db = pp_clampf(pitch.level_db, LOWEST_DB, -LOWEST_DB);
        pitch.attack = pp_clampf(pitch.attack, 0, 1);
        out->loudest_db = pp_maxf(out->loudest_db, pitch.level_db);
        out->max_confidence = pp_maxf(out->max_confidence, pitch.confidence);
        out->lowest = pp_minf(out->lowest, pitch.height);
        out->pitches[out->count++] = pitch;
    }
}

/* Return a pitch's confidence, lowered the further its level lies below the frame's loudest. */
static float weight_of(const frame *now, const pp_chord_pitch *pitch) {
    return pitch->confidence * fade(now->loudest_db - pitch->level_db, 6, 45);
}

static void update_offset(pp_chord_evidence *self, const frame *now, float seconds) {
    const float turn = 2 * (float)PP_PI, keep = expf(-seconds / OFFSET_MEMORY_S);
    self->offset_re *= keep, self->offset_im *= keep, self->offset_weight_s *= keep;
    for (const pp_chord_pitch *pitch = now->pitches; pitch < now->pitches + now->count; pitch++) {
        float weight_s = seconds * weight_of(now, pitch) * (now->count > 1 ? 1 : LONE_PITCH_WEIGHT);
        float angle = turn * (pitch->height - (float)(int)pitch->height);
        self->offset_re += weight_s * cosf(angle);
        self->offset_im += weight_s * sinf(angle);
        self->offset_weight_s += weight_s;
    }
    const float nearest = atan2f(self->offset_im, self->offset_re + OFFSET_PRIOR_S) / turn;
    const float continued = nearest + roundf(self->offset - nearest);
    const float margin = WRAP_MARGIN * pp_minf(self->offset_weight_s / SETTLED_WEIGHT_S, 1);
    self->offset = fabsf(continued) < 0.5f + margin ? continued : nearest;
}

/* Return the strength of pitch `i` for naming a voicing. Confidence and level count relative to
 * the frame's highest, so it depends neither on the gain nor on how high a method's confidences
 * run. */
static float voicing_strength(const frame *now, int i) {
    const pp_chord_pitch *pitch = now->pitches + i;
    float gain = fade(now->loudest_db - pitch->level_db, 14, 30);
    for (int lower = 0; lower < now->count; lower++) {
        /* A pitch that may be partial 3, 5, 6 or 7 of a louder one fades sooner. Octaves do not,
         * as they add no pitch class. */
        const int semitones = now->keys[i] - now->keys[lower];
        if (semitones == 19 || semitones == 28 || semitones == 31 || semitones == 34)
            gain = pp_minf(gain, fade(now->pitches[lower].level_db - pitch->level_db, 7, 22));
    }
    const float relative = pitch->confidence / now->max_confidence;
    return gain * pp_maxf(relative - CONFIDENCE_FLOOR, 0) / (1 - CONFIDENCE_FLOOR);
}

static void update_keys(pp_chord_evidence *self, const frame *now, float seconds) {
    const float alpha = -expm1f(-seconds / SMOOTHING_S); /* this frame's weight in the averages */
    float strengths[PP_MIDI_KEYS] = {0}, chroma[12] = {0}, class_count = 0, power = 0;
    for (int i = 0; i < now->count; i++) {
        const int key = now->keys[i];
        strengths[key] = pp_maxf(strengths[key], voicing_strength(now, i));
        chroma[key % 12] = pp_maxf(chroma[key % 12], strengths[key]);
        power += powf(10, now->pitches[i].level_db / 10);
    }
    for (int pitch_class = 0; pitch_class < 12; pitch_class++) {
        self->chroma[pitch_class] += alpha * (chroma[pitch_class] - self->chroma[pitch_class]);
        class_count += chroma[pitch_class] > 0;
    }
    self->class_count += alpha * (class_count - self->class_count);
    self->power += alpha * (power - self->power);
    self->on_count = 0;
    for (int key = 0; key < PP_MIDI_KEYS; key++) {
        self->strengths[key] += alpha * (strengths[key] - self->strengths[key]);
        self->is_on[key] = self->strengths[key] > (self->is_on[key] ? KEY_OFF : KEY_ON);
        if (self->is_on[key]) self->on_keys[self->on_count++] = key;
    }
}

static void update_features(pp_chord_evidence *self, const frame *now, float seconds) {
    self->peak_db =
        pp_maxf(self->peak_db - PEAK_FALL_DB_PER_S * seconds, now->loudest_db - LOWEST_DB);
    float features[12][PP_CHORD_FEATURES] = {0};
    for (int i = 0; i < now->count; i++) {
        const pp_chord_pitch *pitch = now->pitches + i;
        const float weight = weight_of(now, pitch), key = (float)now->keys[i];
        const float place = pp_clampf((key - LOWEST_REGISTER_KEY) / REGISTER_SEMITONES, 0, 3);
        const float below_peak_db = self->peak_db - (pitch->level_db - LOWEST_DB);
        float own[PP_CHORD_FEATURES] = {
            [PP_CHORD_ATTACK] = weight * pitch->attack,
            [PP_CHORD_LOWEST] = pitch->confidence * (pitch->height == now->lowest),
            [PP_CHORD_LOUDNESS] = pitch->confidence * fade(below_peak_db, 0, 30),
            [PP_CHORD_OUT_OF_TUNE] = weight * 2 * fabsf(pitch->height - self->offset - key),
        };
        for (int r = 0; r < 4; r++)
            own[PP_CHORD_REGISTER + r] = weight * pp_maxf(1 - fabsf(place - (float)r), 0);
        float *of_class = features[now->keys[i] % 12];
        for (int f = 0; f < PP_CHORD_FEATURES; f++) of_class[f] = pp_maxf(of_class[f], own[f]);
    }
    for (int pitch_class = 0; pitch_class < 12; pitch_class++) {
        float *sums = self->partial_features[pitch_class];
        const float attack = pp_maxf(sums[PP_CHORD_ATTACK], features[pitch_class][PP_CHORD_ATTACK]);
        for (int f = 0; f < PP_CHORD_FEATURES; f++)
            sums[f] += features[pitch_class][f] * (seconds / (float)STEP_S);
        sums[PP_CHORD_ATTACK] = attack;
    }
}

double pp_chord_evidence_add(pp_chord_evidence *self, const pp_chord_pitch *pitches, int count,
                             double seconds) {
    if (!(seconds >= 0)) return -1; /* also NaN */
    const uint64_t mode = pp_flush_denormals();
    /* The nanosecond lets hops that add up to one step complete it despite rounding. */
    const bool completes_step = self->filled_s + seconds > STEP_S - 1e-9;
    const double used_s = completes_step ? fmin(STEP_S - self->filled_s, seconds) : seconds;
    frame now;
    select_valid(&now, pitches, count);
    update_offset(self, &now, (float)used_s);
    for (int i = 0; i < now.count; i++)
        now.keys[i] = (int)roundf(now.pitches[i].height - self->offset);
    update_keys(self, &now, (float)used_s);
    update_features(self, &now, (float)used_s);
    self->filled_s += used_s;
    if (completes_step) {
        memcpy(self->features, self->partial_features, sizeof self->features);
        memset(self->partial_features, 0, sizeof self->partial_features);
        self->filled_s = 0;
    }
    pp_restore_mode(mode);
    return completes_step ? seconds - used_s : -1;
}
