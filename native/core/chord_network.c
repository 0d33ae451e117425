/* Runs the network of chord_network.h, on all twelve roots together. */
#include "chord_network.h"

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "kernels.h"
#include "platform.h"
#include "weights.h"

enum {
    UNITS = PP_CHORD_UNITS,
    INPUTS = 12 * PP_CHORD_FEATURES + 1,
    SHARED = 12 * PP_CHORD_SHARED_CELLS
};

/* Each matrix is [input][output], with the biases as a last row. */
typedef struct {
    float first[INPUTS + 1][UNITS], early[UNITS + 1][2 * UNITS];
    float second[2 * UNITS + SHARED + 1][UNITS], late[UNITS + 1][2 * UNITS];
    float last[2 * UNITS + 1][UNITS], out[UNITS + 1][PP_CHORD_OUTPUTS];
} layers;

_Static_assert(sizeof(layers) == PP_CHORD_WEIGHTS * sizeof(float),
               "PP_CHORD_WEIGHTS is out of date");

/* The activations for one root. A layer with several inputs reads adjacent fields as one array. */
typedef struct {
    float input[INPUTS];
    float first[UNITS], early[UNITS], shared[SHARED];
    float second[UNITS], late[UNITS];
    float memory_input[2 * UNITS], last[UNITS], out[PP_CHORD_OUTPUTS];
} row;

/* Compute one layer for all twelve `rows`, from the field `in` on, into the field `out`. A
 * `minimum` of 0 makes it a ReLU, and -FLT_MAX leaves it linear. */
#define DENSE(rows, in, matrix, minimum, out)                                                      \
    pp_kernels.dense_rows((float *)(rows) + offsetof(row, in) / sizeof(float), 12,                 \
                          sizeof(row) / sizeof(float), sizeof(matrix) / sizeof *(matrix) - 1,      \
                          (const float *)(matrix), sizeof *(matrix) / sizeof(float), minimum,      \
                          (float *)(rows) + offsetof(row, out) / sizeof(float))

/* Turn `count` logits into log-probabilities in place. */
static void log_softmax(float *logits, int count) {
    float largest = logits[0], sum = 0;
    for (int i = 1; i < count; i++) largest = pp_maxf(largest, logits[i]);
    for (int i = 0; i < count; i++) sum += expf(logits[i] - largest);
    const float normalizer = largest + logf(sum);
    for (int i = 0; i < count; i++) logits[i] -= normalizer;
}

static void write_outputs(row *rows, float *outputs) {
    float roots[13] = {0}; /* the last is for no chord, whose logit is the mean over the roots */
    for (int root = 0; root < 12; root++) {
        roots[root] = rows[root].out[PP_CHORD_ROOT];
        roots[12] += rows[root].out[PP_CHORD_NONE] / 12;
    }
    log_softmax(roots, 13);
    for (int root = 0; root < 12; root++) {
        float *out = rows[root].out;
        log_softmax(out + PP_CHORD_TRIAD, PP_CHORD_SEVENTH - PP_CHORD_TRIAD);
        log_softmax(out + PP_CHORD_SEVENTH, PP_CHORD_BASS - PP_CHORD_SEVENTH);
        log_softmax(out + PP_CHORD_BASS, PP_CHORD_ROOT - PP_CHORD_BASS);
        out[PP_CHORD_ROOT] = roots[root], out[PP_CHORD_NONE] = roots[12];
        memcpy(outputs + root * PP_CHORD_OUTPUTS, out, sizeof rows->out);
    }
}

void pp_chord_network_step(pp_chord_memory *memory, const float *features, bool is_backward,
                           float *outputs) {
    const layers *weights = (const layers *)pp_chords;
    const uint64_t mode = pp_flush_denormals();
    row rows[12];
    for (int root = 0; root < 12; root++) {
        for (int step = 0; step < 12; step++)
            memcpy(rows[root].input + step * PP_CHORD_FEATURES,
                   features + (root + step) % 12 * PP_CHORD_FEATURES,
                   PP_CHORD_FEATURES * sizeof(float));
        rows[root].input[INPUTS - 1] = is_backward;
    }
    DENSE(rows, input, weights->first, 0, first);
    DENSE(rows, first, weights->early, -FLT_MAX, memory_input);
    for (int root = 0; root < 12; root++)
        pp_kernels.update_memory(rows[root].memory_input, memory->early[root], UNITS);
    for (int root = 0; root < 12; root++) {
        memcpy(rows[root].early, memory->early[root], sizeof rows->early);
        for (int step = 0; step < 12; step++)
            memcpy(rows[root].shared + step * PP_CHORD_SHARED_CELLS,
                   memory->early[(root + step) % 12], PP_CHORD_SHARED_CELLS * sizeof(float));
    }
    DENSE(rows, first, weights->second, 0, second);
    DENSE(rows, second, weights->late, -FLT_MAX, memory_input);
    for (int root = 0; root < 12; root++) {
        pp_kernels.update_memory(rows[root].memory_input, memory->late[root], UNITS);
        memcpy(rows[root].late, memory->late[root], sizeof rows->late);
    }
    DENSE(rows, second, weights->last, 0, last);
    DENSE(rows, last, weights->out, -FLT_MAX, out);
    write_outputs(rows, outputs);
    pp_restore_mode(mode);
}
