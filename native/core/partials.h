/* Reads a pitch's partials from a spectrum (Hann window, padded twice) and refines it from them. */
#pragma once

/* -- C only -- */

#include <stdbool.h>

#define PP_PARTIALS 10
#define PP_MAX_BINS 2048
#define PP_FLOOR_STEP 16 /* bins between points of the noise floor */

typedef struct {
    int bins;
    float bin_hz;
    const float *magnitudes;
    float peak, peak_db, mean_db;
    float db[PP_MAX_BINS]; /* no lower than 80 dB under the peak */
    float floor_db[PP_MAX_BINS / PP_FLOOR_STEP + 2];
} pp_spectrum_view;

typedef struct {
    float bin;                          /* of its peak, or where it should be if there is none */
    float miss;                         /* bins from where it should be; 4 if there is no peak */
    float amplitude, db, prominence_db; /* the last is above the noise floor */
} pp_partial;

typedef struct {
    float hz;
    int count; /* of partials inside the spectrum */
    pp_partial partials[PP_PARTIALS];
} pp_tone;

void pp_spectrum_view_load(pp_spectrum_view *view, const float *magnitudes);

/* Find the partials of `hz`, and move it to the pitch that they agree on. */
void pp_tone_read(pp_tone *tone, const pp_spectrum_view *view, float hz);

/* Its pitch once more, trusting each partial as far as the `count` sounding tones leave it clear.
 */
float pp_tone_refine(const pp_tone *tone, const pp_spectrum_view *view,
                     const pp_tone *const *sounding, int count);

/* The level of its partials together; 0 for a full-scale sine. */
float pp_tone_level_db(const pp_tone *tone);
