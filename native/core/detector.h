/* A detector turns samples into each frame's pitches, by the method `iterative` or `learned`. It
 * chains a framer, the method's estimator and a post-filter. */
#pragma once
#include "framer.h"
#include "postfilter.h"
#include "settings.h"

typedef struct pp_detector pp_detector;

/* The settings must be valid. Return NULL if memory runs out. [not the audio thread] */
pp_detector *pp_detector_create(const pp_settings *settings, pp_postfilter_stages stages);
void pp_detector_destroy(pp_detector *self);

/* Forget all past input. [audio thread] */
void pp_detector_reset(pp_detector *self);

/* Apply valid settings that differ only in their adjustable fields. [audio thread] */
void pp_detector_adjust(pp_detector *self, const pp_settings *settings);

/* Return the detector's first and last stages. [audio thread] */
const pp_framer *pp_detector_framer(const pp_detector *self);
pp_postfilter *pp_detector_postfilter(pp_detector *self);

/* Take up to pp_framer_max_input interleaved input frames, and return how many analysis frames they
 * complete. `pitches` and `counts` are filled as by pp_postfilter_run. For each frame that
 * is completed, at most PP_MAX_FRAMES, they need room for PP_MOST_PITCHES pitches and one count.
 * [audio thread] */
int pp_detector_run(pp_detector *self, const float *samples, int frames, pp_detection *pitches,
                    int *counts);
