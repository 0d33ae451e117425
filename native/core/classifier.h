/* The judge's small network, which gives each track two probabilities:
 *
 *   cues -> first -> memory;  first + memory -> last -> the logits of sounding and of an attack
 */
#pragma once
#include "pitch_features.h"

#define PP_FIRST_UNITS 64
#define PP_LAST_UNITS 32
#define PP_CLASSIFIER_WEIGHTS 12386

/* -- C only -- */

/* Each matrix has its bias as a last row. */
typedef struct {
    float first[PP_FEATURES + 1][PP_FIRST_UNITS];
    float memory[PP_FIRST_UNITS + 1][2 * PP_MEMORY_CELLS];
    float last[PP_FIRST_UNITS + PP_MEMORY_CELLS + 1][PP_LAST_UNITS];
    float out[2][PP_LAST_UNITS + 1];
} pp_classifier_weights;

/* All that is computed for one track in one frame. */
typedef struct {
    pp_features features;
    float first[PP_FIRST_UNITS], memory[PP_MEMORY_CELLS];
    float drive[2 * PP_MEMORY_CELLS], last[PP_LAST_UNITS];
} pp_classifier_row;

/* Set the `probability` and `attack` of `count` tracks from the cues in `rows`, which has room for
 * PP_MOST_CANDIDATES. [audio thread] */
void pp_classify(const pp_classifier_weights *weights, pp_classifier_row *rows, pp_track *tracks,
                 int count);
