/* The defaults and limits of the settings. The core, the plugin and Python all read them here. */
#pragma once
#include "polypitch.h"

#define PP_MIN_RATE_HZ 8000
#define PP_MAX_RATE_HZ 384000
#define PP_MAX_INPUT_CHANNELS 128
#define PP_MIN_HOP_MS 5
#define PP_MAX_MIN_NOTE_MS 2000

/* The range must span this many semitones for each pitch that the setting `polyphony` demands, so
 * that that number of distinct pitches always fits. */
#define PP_SEMITONES_PER_PITCH 2

typedef struct {
    int frames_ms[2]; /* the allowed frame lengths: the default, then another or the same again */
    double hop_ms;    /* the default */
    bool fixed_hop;
    double range_hz[2];  /* the defaults of fmin and fmax */
    double limits_hz[2]; /* the lowest fmin and the highest fmax */
    double lowest_hz;    /* the search always reaches down to this, even if fmin is higher */
} pp_method_info;

/* The index is a pp_method. */
extern const pp_method_info pp_methods[2];
