/* The post-filter's classifier: a small recurrent network that gives each track (a candidate
 * pitch that is followed from frame to frame) the probabilities that it sounds and that it has just
 * begun. The code calls the second probability `attack`.
 *
 *   features -> first layer -> gated memory
 *   first layer + memory -> last layer -> the two logits */
#pragma once
#include "pitch_features.h"

#define PP_FIRST_UNITS 64
#define PP_LAST_UNITS 32
#define PP_CLASSIFIER_WEIGHTS 12386 /* floats in pp_classifier_weights */

/* Python binds only what stands above this line. */

/* The first three matrices are [input][output], with the biases as a last row. `out` is
 * [output][input], with each bias last. Output 0 is for sounding, and output 1 for `attack`. */
typedef struct {
    float first[PP_FEATURES + 1][PP_FIRST_UNITS];
    float memory[PP_FIRST_UNITS + 1][2 * PP_MEMORY_CELLS];
    float last[PP_FIRST_UNITS + PP_MEMORY_CELLS + 1][PP_LAST_UNITS];
    float out[2][PP_LAST_UNITS + 1];
} pp_classifier_weights;

/* The input and the activations for one track in one frame. `memory` must directly follow
 * `first`, because the last layer reads the two as one array. */
typedef struct {
    pp_features features;
    float first[PP_FIRST_UNITS], memory[PP_MEMORY_CELLS];
    /* `memory_input` holds the gates and then the new values; see `update_memory` in kernels.h. */
    float memory_input[2 * PP_MEMORY_CELLS], last[PP_LAST_UNITS];
} pp_classifier_row;

/* Set the `probability` and `attack` of `count` tracks from the features in `rows`, and update
 * their `memory`. `rows` must have room for PP_MAX_CANDIDATES.
 * [audio thread] */
void pp_classify(const pp_classifier_weights *weights, pp_classifier_row *rows, pp_track *tracks,
                 int count);
