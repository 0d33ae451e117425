/* One of the tuner's analysis windows: its last two spectra, its peaks and its pitch. */
#pragma once
#include "background.h"

#define PP_WINDOW_PEAKS 40

/* A detected pitch, or zeros if there is none. */
typedef struct {
    double hz;
    double score;     /* from 0 to 1: the fraction of the peaks that it explains, less penalties */
    double amplitude; /* of the highest peak */
} pp_tuner_detection;

typedef struct {
    /* The caller sets these. */
    const float *magnitudes;          /* `bins` values */
    const float *spectrum, *previous; /* `complex_bins` pairs of a real and an imaginary part */
    int bins, complex_bins;
    double bin_hz, min_hz, max_hz; /* pitches are sought between the last two */
    double padding;                /* the FFT's size divided by the window's length */
    double step_s;                 /* the time from `previous` to `spectrum` */

    /* pp_window_detect sets these. `peaks` leaves out the background tones. */
    pp_peak all_peaks[PP_WINDOW_PEAKS], peaks[PP_WINDOW_PEAKS];
    int all_count, count;
    double max_amplitude; /* of `all_peaks` */
    pp_tuner_detection detection;
} pp_window;

/* A lower amplitude counts as silence. */
extern const double pp_tuner_silence;

/* Find the peaks and the pitch of the newest spectrum. [any thread] */
void pp_window_detect(pp_window *window, const pp_background *background);

/* Python binds only what stands above this line. */

/* Return the error that is allowed in a peak's frequency: a fifth of a bin without zero padding. */
static inline double pp_peak_tolerance_hz(const pp_window *w) {
    return 0.2 * w->padding * w->bin_hz;
}

static inline pp_peaks pp_window_peaks(const pp_window *w) {
    return (pp_peaks){w->peaks, w->count};
}
