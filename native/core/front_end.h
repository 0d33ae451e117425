/* The learned method's front end. It takes the spectra of three windows that end at the same
 * sample, and maps them onto one log-frequency axis.
 *
 * The short window (80 ms) and the long, asymmetric one (192 ms) both peak at the frame's time.
 * The long one resolves bass notes. The brief window (32 ms) covers only the newest samples,
 * where a note's onset shows first. */
#pragma once
#include "framer.h"
#include "log_axis.h"

/* The framer's settings: the rate in Hz, the hop, and the samples before and after the centre. */
#define PP_FRONT_END_RATE 16000
#define PP_FRONT_END_HOP_MS 16
#define PP_FRONT_END_BEFORE 2432
#define PP_FRONT_END_AFTER 640

typedef struct pp_front_end pp_front_end;

/* Return NULL if memory runs out. [not the audio thread] */
pp_front_end *pp_front_end_create(void);
void pp_front_end_destroy(pp_front_end *front_end);

/* Forget all past input. [audio thread] */
void pp_front_end_reset(pp_front_end *front_end);

/* Write [PP_AXIS_PLANES][PP_AXIS_BINS] features for one frame of a framer that has the settings
 * above. Return the short window's magnitudes, which are valid until the next call.
 * [audio thread] */
const float *pp_front_end_run(pp_front_end *front_end, const pp_framer *framer, int frame,
                              float *features);

/* Python binds only what stands above this line. */

#define PP_FRONT_END_SIZE (4 * PP_FRONT_END_AFTER) /* the size of the short window's FFT */
