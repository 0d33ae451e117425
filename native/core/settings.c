#include <math.h>

#include "front_end.h"
#include "mixer.h"
#include "polypitch.h"

#define SEMITONES_PER_PITCH                                                                        \
    2 /* of range, so that a given number of distinct pitches always fits                          \
       */

pp_settings pp_default_settings(pp_method method, int sample_rate) {
    bool learned = method == PP_LEARNED;
    return (pp_settings){
        .method = method,
        .sample_rate = sample_rate,
        .channels = 1,
        .frame_ms = learned ? 80 : 93,
        .hop_ms = learned ? PP_FRONT_END_HOP_MS : 11.6,
        .fmin_hz = learned ? 27 : 40,
        .fmax_hz = learned ? 4400 : 2100,
        .sensitivity = 0.5f,
        .gate_db = -INFINITY,
    };
}

static bool within(double value, double low, double high) { return value >= low && value <= high; }

const char *pp_settings_fault(const pp_settings *s) {
    bool learned = s->method == PP_LEARNED;
    if (!learned && s->method != PP_ITERATIVE)
        return "The method must be PP_ITERATIVE or PP_LEARNED.";
    if (!within(s->sample_rate, 8000, 384000)) return "sample_rate must be from 8000 to 384000.";
    if (!within(s->channels, 1, PP_MAX_CHANNELS)) return "channels must be from 1 to 128.";
    if (!within(s->polyphony, 0, PP_MOST_PITCHES)) return "polyphony must be from 0 to 16.";
    if (learned && (s->frame_ms != 80 || s->hop_ms != PP_FRONT_END_HOP_MS))
        return "With PP_LEARNED, frame_ms must be 80 and hop_ms 16.";
    if (!learned && s->frame_ms != 46 && s->frame_ms != 93) return "frame_ms must be 46 or 93.";
    if (!within(s->hop_ms, 5, s->frame_ms + 0.5)) return "hop_ms must be from 5 to frame_ms.";
    if (!(s->fmin_hz >= 25 && s->fmax_hz <= (learned ? 4400 : 4200)))
        return "The range must lie between 25 and 4200 Hz, or 4400 with PP_LEARNED.";
    double least_ratio = exp2(SEMITONES_PER_PITCH * (s->polyphony ? s->polyphony : 1) / 12.0);
    if (s->fmax_hz < 0.9999 * least_ratio * s->fmin_hz)
        return "The range must span two semitones for each pitch.";
    if (!within(s->sensitivity, 0, 1)) return "sensitivity must be from 0 to 1.";
    if (isnan(s->gate_db)) return "gate_db must be a number.";
    if (!within(s->min_note_ms, 0, 2000)) return "min_note_ms must be from 0 to 2000.";
    return NULL;
}
