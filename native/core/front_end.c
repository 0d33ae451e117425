#include "front_end.h"

#include <math.h>

#include "platform.h"
#include "spectrum.h"

#define BRIEF_LENGTH 512
#define LONG_LENGTH (PP_EARS_BEFORE + PP_EARS_AFTER)
#define LONG_SIZE 4096

enum { SHORT, BRIEF, LONG };

struct pp_ears {
    pp_spectrum *spectra[PP_AXIS_SPECTRA];
    pp_log_axis *axis;
    float magnitudes[PP_AXIS_SPECTRA][LONG_SIZE / 2];
};

static pp_spectrum *lopsided_spectrum(int bins) {
    float window[LONG_LENGTH];
    for (int i = 0; i < PP_EARS_BEFORE; i++) window[i] = pp_hann(i, 2 * PP_EARS_BEFORE);
    for (int i = 0; i < PP_EARS_AFTER; i++)
        window[PP_EARS_BEFORE + i] = sqrtf(pp_hann(PP_EARS_AFTER + i, 2 * PP_EARS_AFTER));
    return pp_spectrum_create(window, LONG_LENGTH, LONG_SIZE, bins, 0);
}

pp_ears *pp_ears_create(void) {
    pp_ears *ears = pp_claim(sizeof *ears);
    if (!ears) return NULL;
    const int sizes[PP_AXIS_SPECTRA] = {PP_EARS_SIZE, 2 * BRIEF_LENGTH, LONG_SIZE};
    int bins[PP_AXIS_SPECTRA];
    float bin_hz[PP_AXIS_SPECTRA];
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) {
        bins[s] = (int)(pp_passband * sizes[s]);
        bin_hz[s] = (float)PP_EARS_RATE / (float)sizes[s];
    }
    ears->spectra[SHORT] = pp_hann_spectrum_create(2 * PP_EARS_AFTER, sizes[SHORT], bins[SHORT]);
    ears->spectra[BRIEF] = pp_hann_spectrum_create(BRIEF_LENGTH, sizes[BRIEF], bins[BRIEF]);
    ears->spectra[LONG] = lopsided_spectrum(bins[LONG]);
    ears->axis = pp_log_axis_create(bins, bin_hz, PP_EARS_HOP_MS / 1000.0f);
    if (ears->spectra[SHORT] && ears->spectra[BRIEF] && ears->spectra[LONG] && ears->axis)
        return ears;
    pp_ears_destroy(ears);
    return NULL;
}

void pp_ears_destroy(pp_ears *ears) {
    if (!ears) return;
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) pp_spectrum_destroy(ears->spectra[s]);
    pp_log_axis_destroy(ears->axis);
    free(ears);
}

void pp_ears_reset(pp_ears *ears) { pp_log_axis_reset(ears->axis); }

const float *pp_ears_hear(pp_ears *ears, const pp_framer *framer, int frame, float *features) {
    const float *rows[PP_AXIS_SPECTRA];
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) {
        pp_spectrum_run(ears->spectra[s], framer, frame, 1, ears->magnitudes[s], NULL);
        rows[s] = ears->magnitudes[s];
    }
    pp_log_axis_run(ears->axis, rows, features);
    return rows[SHORT];
}
