#include "classifier.h"

#include <float.h>
#include <stddef.h>
#include <string.h>

#include "kernels.h"

#define STRIDE (int)(sizeof(pp_classifier_row) / sizeof(float))
#define COLUMN(rows, name) ((float *)(rows) + offsetof(pp_classifier_row, name) / sizeof(float))

_Static_assert(sizeof(pp_classifier_weights) == PP_CLASSIFIER_WEIGHTS * sizeof(float),
               "PP_WEIGHTS counts the weights");
_Static_assert(PP_MAX_CANDIDATES % 4 == 0, "rows are weighed four at a time");

static float output(const float *weights, const float *units) {
    return pp_logistic(pp_kernels.dot(weights, units, PP_LAST_UNITS) + weights[PP_LAST_UNITS]);
}

void pp_classify(const pp_classifier_weights *weights, pp_classifier_row *rows, pp_track *tracks,
                 int count) {
    const int padded = (count + 3) / 4 * 4;
    pp_kernels.dense_rows(COLUMN(rows, features), padded, STRIDE, PP_FEATURES,
                          (const float *)weights->first, PP_FIRST_UNITS, 0, COLUMN(rows, first));
    pp_kernels.dense_rows(COLUMN(rows, first), padded, STRIDE, PP_FIRST_UNITS,
                          (const float *)weights->memory, 2 * PP_MEMORY_CELLS, -FLT_MAX,
                          COLUMN(rows, drive));
    for (int t = 0; t < count; t++) {
        pp_kernels.remember(rows[t].drive, tracks[t].memory, PP_MEMORY_CELLS);
        memcpy(rows[t].memory, tracks[t].memory, sizeof rows[t].memory);
    }
    pp_kernels.dense_rows(COLUMN(rows, first), padded, STRIDE, PP_FIRST_UNITS + PP_MEMORY_CELLS,
                          (const float *)weights->last, PP_LAST_UNITS, 0, COLUMN(rows, last));
    for (int t = 0; t < count; t++) {
        tracks[t].probability = output(weights->out[0], rows[t].last);
        tracks[t].attack = output(weights->out[1], rows[t].last);
    }
}
