/* From samples to pitches, by `iterative` or `learned`: the first half of a stream. */
#pragma once
#include "framer.h"
#include "postfilter.h"
#include "settings.h"

typedef struct pp_detector pp_detector;

/* The settings must have no fault. NULL if memory runs out. [not the audio thread] */
pp_detector *pp_detector_create(const pp_settings *settings, pp_postfilter_stages stages);
void pp_detector_destroy(pp_detector *detector);

/* [audio thread] */
void pp_detector_reset(pp_detector *detector);
void pp_detector_adjust(pp_detector *detector, const pp_settings *settings);
const pp_framer *pp_detector_framer(const pp_detector *detector);
pp_postfilter *pp_detector_postfilter(pp_detector *detector);

/* Take as many interleaved frames as one push of its framer may. Write the pitches of the frames
 * that they complete, without gaps, and each frame's number of them. Return how many frames.
 * [audio thread] */
int pp_detector_run(pp_detector *detector, const float *samples, int frames, pp_detection *pitches,
                    int *counts);
