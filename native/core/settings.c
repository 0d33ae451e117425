#include "settings.h"

#include <math.h>

#include "front_end.h"

/* The columns are frames_ms, hop_ms, fixed_hop, range_hz, limits_hz and lowest_hz. */
const pp_method_info pp_methods[2] = {
    [PP_ITERATIVE] = {{93, 46}, 11.6, false, {40, 2100}, {25, 4200}, 27},
    [PP_LEARNED] = {{80, 80}, PP_FRONT_END_HOP_MS, true, {27, 4400}, {25, 4400}, 27},
};

pp_settings pp_default_settings(pp_method method, int sample_rate) {
    const pp_method_info *info = &pp_methods[method == PP_LEARNED];
    return (pp_settings){
        .method = method,
        .sample_rate = sample_rate,
        .channels = 1,
        .frame_ms = info->frames_ms[0],
        .hop_ms = info->hop_ms,
        .fmin_hz = (float)info->range_hz[0],
        .fmax_hz = (float)info->range_hz[1],
        .sensitivity = 0.5f,
        .gate_db = -INFINITY,
    };
}

static bool within(double value, double low, double high) { return value >= low && value <= high; }

const char *pp_settings_fault(const pp_settings *s) {
    if (s->method != PP_LEARNED && s->method != PP_ITERATIVE)
        return "The method must be PP_ITERATIVE or PP_LEARNED.";
    const pp_method_info *info = &pp_methods[s->method];
    const bool frame_valid = s->frame_ms == info->frames_ms[0] || s->frame_ms == info->frames_ms[1];
    const double min_ratio = exp2(PP_SEMITONES_PER_PITCH * fmax(s->polyphony, 1) / 12);
    if (!within(s->sample_rate, PP_MIN_RATE_HZ, PP_MAX_RATE_HZ))
        return "sample_rate must be from 8000 to 384000.";
    if (!within(s->channels, 1, PP_MAX_INPUT_CHANNELS)) return "channels must be from 1 to 128.";
    if (!within(s->polyphony, 0, PP_MOST_PITCHES)) return "polyphony must be from 0 to 16.";
    if (info->fixed_hop && (!frame_valid || s->hop_ms != info->hop_ms))
        return "With PP_LEARNED, frame_ms must be 80 and hop_ms 16.";
    if (!frame_valid) return "frame_ms must be 46 or 93.";
    /* A "46 ms" frame lasts 46.4 ms, and the hop may be as long as that. */
    if (!within(s->hop_ms, PP_MIN_HOP_MS, s->frame_ms + 0.5))
        return "hop_ms must be from 5 to frame_ms.";
    if (!(s->fmin_hz >= info->limits_hz[0] && s->fmax_hz <= info->limits_hz[1]))
        return "The range must lie between 25 and 4200 Hz, or 4400 with PP_LEARNED.";
    /* The factor allows for a limit that was rounded to a float. */
    if (s->fmax_hz < 0.9999 * min_ratio * s->fmin_hz)
        return "The range must span two semitones for each pitch.";
    if (!within(s->sensitivity, 0, 1)) return "sensitivity must be from 0 to 1.";
    if (isnan(s->gate_db)) return "gate_db must be a number.";
    if (!within(s->min_note_ms, 0, PP_MAX_MIN_NOTE_MS))
        return "min_note_ms must be from 0 to 2000.";
    return NULL;
}
