/* Computes the three spectra of the learned method; see front_end.h. */
#include "front_end.h"

#include <math.h>

#include "platform.h"
#include "spectrum.h"

#define BRIEF_LENGTH 512
#define LONG_LENGTH (PP_FRONT_END_BEFORE + PP_FRONT_END_AFTER)
#define LONG_SIZE 4096

enum { SHORT, BRIEF, LONG };

struct pp_front_end {
    pp_spectrum *spectra[PP_AXIS_SPECTRA];
    pp_log_axis axis;
    float magnitudes[PP_AXIS_SPECTRA][LONG_SIZE / 2];
};

/* The long window rises as half of a Hann window and falls as the square root of a shorter half. */
static pp_spectrum *create_long_spectrum(int bins) {
    float window[LONG_LENGTH];
    for (int i = 0; i < PP_FRONT_END_BEFORE; i++) window[i] = pp_hann(i, 2 * PP_FRONT_END_BEFORE);
    for (int i = 0; i < PP_FRONT_END_AFTER; i++)
        window[PP_FRONT_END_BEFORE + i] =
            sqrtf(pp_hann(PP_FRONT_END_AFTER + i, 2 * PP_FRONT_END_AFTER));
    return pp_spectrum_create(window, LONG_LENGTH, LONG_SIZE, bins, 0);
}

pp_front_end *pp_front_end_create(void) {
    pp_front_end *self = pp_alloc_prefaulted(sizeof *self);
    if (!self) return NULL;
    const int sizes[PP_AXIS_SPECTRA] = {PP_FRONT_END_SIZE, 2 * BRIEF_LENGTH, LONG_SIZE};
    int bins[PP_AXIS_SPECTRA];
    float bin_hz[PP_AXIS_SPECTRA];
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) {
        bins[s] = (int)(pp_passband * sizes[s]);
        bin_hz[s] = (float)PP_FRONT_END_RATE / (float)sizes[s];
    }
    pp_spectrum **spectra = self->spectra;
    spectra[SHORT] = pp_hann_spectrum_create(2 * PP_FRONT_END_AFTER, sizes[SHORT], bins[SHORT]);
    spectra[BRIEF] = pp_hann_spectrum_create(BRIEF_LENGTH, sizes[BRIEF], bins[BRIEF]);
    spectra[LONG] = create_long_spectrum(bins[LONG]);
    pp_log_axis_init(&self->axis, bins, bin_hz, PP_FRONT_END_HOP_MS / 1000.0f);
    if (spectra[SHORT] && spectra[BRIEF] && spectra[LONG]) return self;
    pp_front_end_destroy(self);
    return NULL;
}

void pp_front_end_destroy(pp_front_end *self) {
    if (!self) return;
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) pp_spectrum_destroy(self->spectra[s]);
    free(self);
}

void pp_front_end_reset(pp_front_end *self) { pp_log_axis_reset(&self->axis); }

const float *pp_front_end_run(pp_front_end *self, const pp_framer *framer, int frame,
                              float *features) {
    const float *rows[PP_AXIS_SPECTRA];
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) {
        pp_spectrum_run(self->spectra[s], framer, frame, 1, self->magnitudes[s], NULL);
        rows[s] = self->magnitudes[s];
    }
    pp_log_axis_run(&self->axis, rows, features);
    return rows[SHORT];
}
