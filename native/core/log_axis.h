/* Computes the input of the neural network in network.h, which is five rows of bins, called planes.
 * The first three are spectra on one log-frequency axis, with levels relative to a running peak.
 * The other two are the rise of the first two spectra since the previous frame. */
#pragma once

#define PP_AXIS_BINS 300  /* three bins per semitone */
#define PP_AXIS_LOWEST 15 /* the MIDI note of bin 1 */
#define PP_AXIS_SPECTRA 3 /* of the short, brief and long windows; see front_end.h */
#define PP_AXIS_PLANES 5

/* Python binds only what stands above this line. */

#define PP_RISE_PLANES (PP_AXIS_PLANES - PP_AXIS_SPECTRA)
/* Room for the weights of all triangles. The spectra of front_end.c need about two thirds of it. */
#define PP_AXIS_MAX_WEIGHTS 12288

/* The linear bins that one triangular filter covers. Its weights follow the previous filter's. */
typedef struct {
    int first, count; /* `count` is a multiple of 4 */
} pp_triangle;

typedef struct {
    float peak_db, fall_db; /* the running peak, and its decay per frame */
    float previous_db[PP_RISE_PLANES * PP_AXIS_BINS];
    pp_triangle triangles[PP_AXIS_SPECTRA][PP_AXIS_BINS];
    float weights[PP_AXIS_MAX_WEIGHTS];
} pp_log_axis;

/* `bins` and `bin_hz` give the length and the resolution of each spectrum. [any thread] */
void pp_log_axis_init(pp_log_axis *axis, const int *bins, const float *bin_hz, float hop_s);

/* Forget the running peak and the previous frame. [audio thread] */
void pp_log_axis_reset(pp_log_axis *axis);

/* Convert each spectrum's magnitudes, and write [PP_AXIS_PLANES][PP_AXIS_BINS] values to `out`.
 * A level is 1 at the running peak and 0 at 70 dB below it. A rise is 0.5 for no change and 1
 * for 17.5 dB or more.
 * [audio thread] */
void pp_log_axis_run(pp_log_axis *axis, const float *const *spectra, float *out);
