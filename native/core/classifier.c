/* Runs the classifier of classifier.h on all tracks of a frame together. A track is a candidate
 * pitch that is followed from frame to frame. */
#include "classifier.h"

#include <float.h>
#include <stddef.h>
#include <string.h>

#include "kernels.h"

#define ROW_FLOATS (int)(sizeof(pp_classifier_row) / sizeof(float))
/* The address of the field `name` in the first of `rows`. */
#define COLUMN(rows, name) ((float *)(rows) + offsetof(pp_classifier_row, name) / sizeof(float))

_Static_assert(sizeof(pp_classifier_weights) == PP_CLASSIFIER_WEIGHTS * sizeof(float),
               "PP_CLASSIFIER_WEIGHTS is out of date");
_Static_assert(PP_MAX_CANDIDATES % 4 == 0, "rows are processed four at a time");

/* Compute one output unit. Its bias follows its PP_LAST_UNITS weights. */
static float output_probability(const float *weights, const float *units) {
    return pp_logistic(pp_kernels.dot(weights, units, PP_LAST_UNITS) + weights[PP_LAST_UNITS]);
}

void pp_classify(const pp_classifier_weights *weights, pp_classifier_row *rows, pp_track *tracks,
                 int count) {
    const int padded = (count + 3) / 4 * 4;
    /* A minimum of 0 makes a layer a ReLU, and -FLT_MAX leaves it linear. */
    pp_kernels.dense_rows(COLUMN(rows, features), padded, ROW_FLOATS, PP_FEATURES,
                          (const float *)weights->first, PP_FIRST_UNITS, 0, COLUMN(rows, first));
    pp_kernels.dense_rows(COLUMN(rows, first), padded, ROW_FLOATS, PP_FIRST_UNITS,
                          (const float *)weights->memory, 2 * PP_MEMORY_CELLS, -FLT_MAX,
                          COLUMN(rows, memory_input));
    for (int t = 0; t < count; t++) {
        pp_kernels.update_memory(rows[t].memory_input, tracks[t].memory, PP_MEMORY_CELLS);
        memcpy(rows[t].memory, tracks[t].memory, sizeof rows[t].memory);
    }
    pp_kernels.dense_rows(COLUMN(rows, first), padded, ROW_FLOATS, PP_FIRST_UNITS + PP_MEMORY_CELLS,
                          (const float *)weights->last, PP_LAST_UNITS, 0, COLUMN(rows, last));
    for (int t = 0; t < count; t++) {
        tracks[t].probability = output_probability(weights->out[0], rows[t].last);
        tracks[t].attack = output_probability(weights->out[1], rows[t].last);
    }
}
