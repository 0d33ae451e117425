#include "network.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "log_axis.h"

/* Activations are rows with one lane for each key. Reading a tap or a neighbour for all keys is
 * then only an offset into a row, which has zeros on both sides. */
#define KEYS PP_LANES
#define LOWEST_KEY 21
#define MARGIN 64
#define ROW (MARGIN + PP_LANES + MARGIN)
#define WIDEST PP_MOST_INPUTS /* inputs or outputs of a layer */
#define MOST_MESSAGES 16
#define LEAST_LOGIT -2.5f

struct pp_network {
    pp_network_config config;
    float heard[2][3][ROW]; /* [spectrum][third of a semitone] */
    float place[8][PP_LANES], told[MOST_MESSAGES][ROW];
    float first[WIDEST][PP_LANES], second[WIDEST][PP_LANES], scratch[WIDEST][PP_LANES];
    float cell[WIDEST / 4][PP_LANES], hidden[WIDEST / 4][PP_LANES], out[4][PP_LANES];
    const float *first_in[WIDEST], *second_in[WIDEST], *memory_in[WIDEST], *out_in[WIDEST];
};

pp_network *pp_network_create(const pp_network_config *config) {
    pp_network *n = calloc(1, sizeof *n);
    if (!n) return NULL;
    n->config = *config;
    const float **in = n->first_in;
    for (int t = 0; t < config->taps; t++) {
        int bin = 3 * (MARGIN + LOWEST_KEY - PP_AXIS_LOWEST) + 1 + config->tap[2 * t + 1];
        *in++ = n->heard[config->tap[2 * t]][bin % 3] + bin / 3;
    }
    for (int p = 0; p < config->places; p++) *in++ = memcpy(n->place[p], config->place + p * KEYS, KEYS * sizeof(float));
    in = n->second_in;
    for (int i = 0; i < config->first.outputs; i++) *in++ = n->first[i];
    for (int i = 0; i < config->neighbours; i++)
        for (int m = 0; m < config->tell.outputs; m++) *in++ = n->told[m] + MARGIN + config->neighbour[i];
    in = n->memory_in;
    for (int i = 0; i < config->second.outputs; i++) *in++ = n->second[i];
    for (int i = 0; i < config->memory.outputs / 4; i++) *in++ = n->hidden[i];
    for (int i = 0; i < config->last.outputs; i++) n->out_in[i] = n->scratch[i];
    return n;
}

void pp_network_destroy(pp_network *network) { free(network); }

void pp_network_reset(pp_network *network) {
    memset(network->cell, 0, sizeof network->cell);
    memset(network->hidden, 0, sizeof network->hidden);
}

static void apply(const pp_layer *layer, const float *const *in, float least, void *out) {
    pp_kernels.dense(in, layer->inputs, layer->weights, layer->bias, layer->outputs, least, out);
}

static void step(pp_network *n, const float *features) {
    const pp_network_config *c = &n->config;
    for (int s = 0; s < 2; s++)
        for (int semitone = 0; semitone < PP_AXIS_BINS / 3; semitone++)
            for (int third = 0; third < 3; third++) n->heard[s][third][MARGIN + semitone] = *features++;
    apply(&c->first, n->first_in, 0, n->first);
    apply(&c->tell, n->second_in, 0, n->scratch);
    for (int m = 0; m < c->tell.outputs; m++) memcpy(n->told[m] + MARGIN, n->scratch[m], KEYS * sizeof(float));
    apply(&c->second, n->second_in, 0, n->second);
    apply(&c->memory, n->memory_in, -FLT_MAX, n->scratch);
    pp_kernels.lstm((float *)n->scratch, (float *)n->cell, (float *)n->hidden, c->memory.outputs / 4 * PP_LANES);
    apply(&c->last, n->memory_in, 0, n->scratch);
    apply(&c->out, n->out_in, -FLT_MAX, n->out);
}

/* The likeliest keys first. A pitch between two keys wakes both; the judge keeps one. */
static void list_candidates(const pp_network *n, pp_candidate *out) {
    float logit[KEYS];
    memcpy(logit, n->out[0], sizeof logit);
    int count = 0;
    while (count < PP_MOST_CANDIDATES - 1) {
        int best = 0;
        for (int key = 1; key < KEYS; key++) best = logit[key] > logit[best] ? key : best;
        if (logit[best] <= (count < n->config.fewest ? -FLT_MAX : LEAST_LOGIT)) break;
        float offset = fminf(fmaxf(n->out[1][best], -0.6f), 0.6f);
        float hz = 440 * exp2f(((float)(LOWEST_KEY + best - 69) + offset) / 12);
        float probability = 1 / (1 + expf(-fmaxf(logit[best], -30)));
        if (hz > 0.98f * n->config.fmin_hz && hz < 1.02f * n->config.fmax_hz)
            out[count++] = (pp_candidate){hz, probability, probability, 0};
        logit[best] = -FLT_MAX;
    }
    out[count].hz = 0;
}

void pp_network_run(pp_network *n, const float *features, int frames, pp_candidate *candidates, float *outputs) {
    for (int frame = 0; frame < frames; frame++) {
        step(n, features + frame * 2 * PP_AXIS_BINS);
        list_candidates(n, candidates + frame * PP_MOST_CANDIDATES);
        for (int o = 0; o < 2; o++) memcpy(outputs + (2 * frame + o) * KEYS, n->out[o], KEYS * sizeof(float));
    }
}
