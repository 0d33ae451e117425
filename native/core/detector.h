/* From samples to pitches, by `iterative` or `learned`: the first half of a stream. */
#pragma once
#include "candidates.h"
#include "framer.h"
#include "polypitch.h"

typedef struct pp_finder pp_finder;

/* The settings must have no fault. NULL if memory runs out. [not the audio thread] */
pp_finder *pp_finder_create(const pp_settings *settings);
void pp_finder_destroy(pp_finder *finder);

/* [audio thread] */
void pp_finder_reset(pp_finder *finder);
void pp_finder_adjust(pp_finder *finder, const pp_settings *settings);
const pp_framer *pp_finder_framer(const pp_finder *finder);

/* Take as many interleaved frames as one push of its framer may. Write the pitches of the frames
 * that they complete, without gaps, and each frame's number of them. Return how many frames.
 * [audio thread] */
int pp_finder_run(pp_finder *finder, const float *samples, int frames, pp_verdict *pitches,
                  int *counts);
