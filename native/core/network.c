#include "network.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "log_axis.h"
#include "platform.h"

/* Activations are rows with one lane for each key. Reading a tap or a neighbour for all keys is
 * then only an offset into a row, which has zeros on both sides. */
#define KEYS PP_LANES
#define LOWEST_KEY 21
#define MARGIN 64
#define ROW (MARGIN + PP_LANES + MARGIN)
#define WIDEST PP_MAX_INPUTS /* inputs or outputs of a layer */
#define MAX_MESSAGES 16
#define MIN_LOGIT -2.5f
#define MAX_OFFSET 0.8f /* semitones */
#define MAX_UNITS 128

enum { SOUNDS, OFFSET, ATTACK };

typedef float lanes[PP_LANES];

struct pp_network {
    pp_network_weights weights;
    float heard[PP_AXIS_PLANES][3][ROW]; /* [plane][third of a semitone] */
    float told[MAX_MESSAGES][ROW];
    lanes place[8], first[MAX_UNITS], now[MAX_UNITS], next[MAX_UNITS], scratch[MAX_UNITS];
    lanes early[MAX_UNITS / 2], late[MAX_UNITS / 2], out[4];
    const float *first_in[WIDEST], *second_in[WIDEST], *third_in[WIDEST], *last_in[WIDEST],
        *out_in[WIDEST];
};

static const float **point_at(const float **in, lanes *rows, int count) {
    for (int i = 0; i < count; i++) *in++ = rows[i];
    return in;
}

pp_network *pp_network_create(const pp_network_weights *weights) {
    pp_network *n = pp_alloc_prefaulted(sizeof *n);
    if (!n) return NULL;
    n->weights = *weights;
    const float **in = n->first_in;
    for (int t = 0; t < weights->taps; t++) {
        int bin = 3 * (MARGIN + LOWEST_KEY - PP_AXIS_LOWEST) + 1 + weights->tap[2 * t + 1];
        *in++ = n->heard[weights->tap[2 * t]][bin % 3] + bin / 3;
    }
    for (int p = 0; p < weights->places; p++)
        *in++ = memcpy(n->place[p], weights->place + p * KEYS, KEYS * sizeof(float));
    in = point_at(n->second_in, n->first, weights->first.outputs);
    for (int i = 0; i < weights->neighbours; i++)
        for (int m = 0; m < weights->tell.outputs; m++)
            *in++ = n->told[m] + MARGIN + weights->neighbour[i];
    point_at(point_at(n->third_in, n->now, weights->second.outputs), n->early,
             weights->early.outputs / 2);
    point_at(point_at(n->last_in, n->next, weights->third.outputs), n->late,
             weights->late.outputs / 2);
    point_at(n->out_in, n->scratch, weights->last.outputs);
    return n;
}

void pp_network_destroy(pp_network *network) { free(network); }

void pp_network_reset(pp_network *network) {
    memset(network->early, 0, sizeof network->early);
    memset(network->late, 0, sizeof network->late);
}

static void apply(const pp_layer *layer, const float *const *in, float least, void *out) {
    pp_kernels.dense(in, layer->inputs, layer->weights, layer->bias, layer->outputs, least, out);
}

static void remember(pp_network *n, const pp_layer *layer, const float *const *in, void *cells) {
    apply(layer, in, -FLT_MAX, n->scratch);
    pp_kernels.remember((float *)n->scratch, cells, layer->outputs / 2 * PP_LANES);
}

const float *pp_network_step(pp_network *n, const float *features) {
    const pp_network_weights *c = &n->weights;
    for (int s = 0; s < PP_AXIS_PLANES; s++)
        for (int semitone = 0; semitone < PP_AXIS_BINS / 3; semitone++)
            for (int third = 0; third < 3; third++)
                n->heard[s][third][MARGIN + semitone] = *features++;
    apply(&c->first, n->first_in, 0, n->first);
    apply(&c->tell, n->second_in, 0, n->scratch);
    for (int m = 0; m < c->tell.outputs; m++)
        memcpy(n->told[m] + MARGIN, n->scratch[m], KEYS * sizeof(float));
    apply(&c->second, n->second_in, 0, n->now);
    remember(n, &c->early, n->third_in, n->early);
    apply(&c->third, n->third_in, 0, n->next);
    remember(n, &c->late, n->last_in, n->late);
    apply(&c->last, n->last_in, 0, n->scratch);
    apply(&c->out, n->out_in, -FLT_MAX, n->out);
    return (const float *)n->out;
}

/* A pitch between two keys wakes both; the judge keeps one. */
void pp_network_candidates(const float *outputs, float fmin_hz, float fmax_hz, int min_count,
                           pp_candidate *out) {
    float logit[KEYS];
    memcpy(logit, outputs + SOUNDS * KEYS, sizeof logit);
    int count = 0;
    while (count < PP_MAX_CANDIDATES - 1) {
        int best = 0;
        for (int key = 1; key < KEYS; key++) best = logit[key] > logit[best] ? key : best;
        if (logit[best] <= (count < min_count ? -FLT_MAX : MIN_LOGIT)) break;
        float offset = fminf(fmaxf(outputs[OFFSET * KEYS + best], -MAX_OFFSET), MAX_OFFSET);
        float hz = 440 * exp2f(((float)(LOWEST_KEY + best - 69) + offset) / 12);
        float probability = pp_logistic(logit[best]);
        if (hz > 0.98f * fmin_hz && hz < 1.02f * fmax_hz)
            out[count++] = (pp_candidate){hz, probability, probability, 0,
                                          pp_logistic(outputs[ATTACK * KEYS + best])};
        logit[best] = -FLT_MAX;
    }
    out[count].hz = 0;
}
