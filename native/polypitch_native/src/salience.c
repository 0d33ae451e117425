#include "salience.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#define DEPTH 3 /* splits from a starting block to a leaf */
#define LEAVES (1 << DEPTH)
#define NODES (2 * LEAVES) /* of one starting block, as a binary heap from 1 */
#define LEAF_CENTS 12.5
#define LEVELS 8

/* One partial of one block: g, and the two table entries whose larger is the maximum over kappa. */
typedef struct {
    float weight;
    uint16_t low, high;
} term;

typedef struct {
    float bound;
    uint16_t node, age; /* the bound is fresh if `age` is the spectrum's */
} block;

struct pp_salience {
    pp_salience_config config;
    int roots, levels, queued;
    uint16_t age;
    double leaf_octaves;
    float *table; /* [level][bin]: the maximum of 2^level bins from there on */
    term *terms;
    int *first_term;
    block *queue;
};

static double edge_hz(const pp_salience *s, double leaf) { return s->config.fmin_hz * exp2(leaf * s->leaf_octaves); }

/* Eq. 4 for a block, with line 10's weight, which no period inside the block exceeds. */
static int plan_block(pp_salience *s, double low_hz, double high_hz, term *terms) {
    const pp_salience_config *c = &s->config;
    int count = 0;
    for (int m = 1; m <= PP_HARMONICS; m++) {
        int first = (int)(m * low_hz / c->bin_hz + 0.5), last = (int)(m * high_hz / c->bin_hz + 0.5);
        if (first >= c->bins) break;
        if (last >= c->bins) last = c->bins - 1;
        int level = 0;
        while (2 << level <= last - first + 1) level++;
        if (level >= s->levels) s->levels = level + 1;
        terms[count++] = (term){
            (float)((high_hz + c->alpha_hz) / (m * low_hz + c->beta_hz)),
            (uint16_t)(level * c->bins + first),
            (uint16_t)(level * c->bins + last + 1 - (1 << level)),
        };
    }
    return count;
}

pp_salience *pp_salience_create(const pp_salience_config *config) {
    pp_salience *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    double octaves = log2((double)config->fmax_hz / config->fmin_hz);
    s->config = *config;
    s->roots = (int)ceil(octaves * 1200 / (LEAF_CENTS * LEAVES)); /* footnote 3: start from many */
    s->leaf_octaves = octaves / (s->roots * LEAVES);
    size_t nodes = (size_t)s->roots * NODES;
    s->table = calloc((size_t)config->bins * LEVELS, sizeof(float));
    s->terms = malloc(nodes * PP_HARMONICS * sizeof(term));
    s->first_term = calloc(nodes + 1, sizeof(int));
    s->queue = malloc(nodes * sizeof(block));
    if (!s->table || !s->terms || !s->first_term || !s->queue) {
        pp_salience_destroy(s);
        return NULL;
    }
    for (int node = 0; node < (int)nodes; node++) {
        int place = node % NODES, width = LEAVES, count = 0;
        if (place) {
            for (; place < LEAVES; place *= 2) width /= 2;
            int leaf = node / NODES * LEAVES + place - LEAVES;
            count = plan_block(s, edge_hz(s, leaf), edge_hz(s, leaf + LEAVES / width), s->terms + s->first_term[node]);
        }
        s->first_term[node + 1] = s->first_term[node] + count;
    }
    return s;
}

void pp_salience_destroy(pp_salience *s) {
    free(s->table);
    free(s->terms);
    free(s->first_term);
    free(s->queue);
    free(s);
}

int pp_salience_leaves(const pp_salience *s) { return s->roots * LEAVES; }

float pp_salience_leaf_hz(const pp_salience *s, int leaf) { return (float)edge_hz(s, leaf + 0.5); }

/* Eq. 3. */
static float bound_of(const pp_salience *s, int node) {
    float sum = 0;
    for (const term *t = s->terms + s->first_term[node]; t < s->terms + s->first_term[node + 1]; t++) {
        float low = s->table[t->low], high = s->table[t->high];
        sum += t->weight * (low > high ? low : high);
    }
    return sum;
}

static block measured(const pp_salience *s, int node) { return (block){bound_of(s, node), (uint16_t)node, s->age}; }

/* The queue is a binary heap with the best block first. */
static void sink(pp_salience *s, int at, block moving) {
    for (int child; (child = 2 * at + 1) < s->queued; at = child) {
        child += child + 1 < s->queued && s->queue[child + 1].bound > s->queue[child].bound;
        if (s->queue[child].bound <= moving.bound) break;
        s->queue[at] = s->queue[child];
    }
    s->queue[at] = moving;
}

static void add(pp_salience *s, block moving) {
    int at = s->queued++;
    for (; at && s->queue[(at - 1) / 2].bound < moving.bound; at = (at - 1) / 2) s->queue[at] = s->queue[(at - 1) / 2];
    s->queue[at] = moving;
}

void pp_salience_lower(pp_salience *s, const float *spectrum) {
    int bins = s->config.bins;
    memcpy(s->table, spectrum, (size_t)bins * sizeof(float));
    for (int level = 1; level < s->levels; level++) {
        const float *below = s->table + (level - 1) * bins;
        pp_kernels.pair_max(below, below + (1 << (level - 1)), s->table + level * bins, bins + 1 - (1 << level));
    }
    s->age++;
}

void pp_salience_start(pp_salience *s, const float *spectrum) {
    pp_salience_lower(s, spectrum);
    s->queued = 0;
    for (int root = 0; root < s->roots; root++) add(s, measured(s, root * NODES + 1));
}

int pp_salience_search(pp_salience *s, float least, float *value) {
    while (s->queued && s->queue[0].bound > least) {
        int node = s->queue[0].node, place = node % NODES;
        if (s->queue[0].age != s->age) {
            sink(s, 0, measured(s, node));
        } else if (place < LEAVES) { /* lines 4 to 12: split the best block */
            sink(s, 0, measured(s, node + place));
            add(s, measured(s, node + place + 1));
        } else {
            *value = s->queue[0].bound;
            return node / NODES * LEAVES + place - LEAVES;
        }
    }
    return -1;
}

void pp_salience_discard(pp_salience *s) {
    s->queued--;
    sink(s, 0, s->queue[s->queued]);
}

void pp_salience_all(pp_salience *s, const float *spectra, int rows, float *out) {
    for (int row = 0; row < rows; row++) {
        pp_salience_lower(s, spectra + row * s->config.bins);
        for (int leaf = 0; leaf < pp_salience_leaves(s); leaf++)
            *out++ = bound_of(s, leaf / LEAVES * NODES + LEAVES + leaf % LEAVES);
    }
}
