/* The network's input: two spectra on one log-frequency axis, relative to a running peak. */
#pragma once

#define PP_AXIS_BINS 300  /* three to a semitone */
#define PP_AXIS_LOWEST 15 /* the MIDI note of bin 1 */

typedef struct pp_log_axis pp_log_axis;

/* `bins` and `bin_hz` describe the short and the long spectrum. NULL if memory runs out. */
pp_log_axis *pp_log_axis_create(const int bins[2], const float bin_hz[2], float hop_s);
void pp_log_axis_destroy(pp_log_axis *axis);
void pp_log_axis_reset(pp_log_axis *axis);

/* Rows of magnitudes in, [frames][2][PP_AXIS_BINS] out: 1 at the peak, 0 at 70 dB below. [analysis] */
void pp_log_axis_run(pp_log_axis *axis, const float *short_rows, const float *long_rows,
                     int frames, float *out);
