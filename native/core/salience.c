#include "salience.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "kernels.h"
#include "platform.h"

#define LEAF_CENTS 12.5
#define MAX_BLOCKS 128 /* over ten octaves */
#define MAX_CELLS 2048
#define LEVELS 4 /* of the spectrum's range-maximum table: a cell spans 16 bins at most */

typedef struct {
    int harmonics;                         /* that lie inside the spectrum */
    float weights[PP_HARMONICS][PP_BLOCK]; /* g, eq. 7 */
    float highest[PP_HARMONICS];           /* line 10's weight, which no leaf's exceeds */
} block;

struct pp_salience {
    pp_salience_config config;
    int blocks, cells, levels;
    double leaf_octaves;
    int offset[PP_HARMONICS];             /* cells from a leaf to each of its partials */
    pp_picks picks[MAX_CELLS / PP_BLOCK]; /* the two table entries whose larger is a cell */
    float cell[MAX_CELLS], widest[2][MAX_CELLS];
    float leaf_hz[MAX_BLOCKS * PP_BLOCK];
    float queue[MAX_BLOCKS]; /* each block's bound, tagged with its number */
    bool split[MAX_BLOCKS];  /* its bound is the salience of its best leaf, in this spectrum */
    float leaves[MAX_BLOCKS][PP_BLOCK];
    block plan[MAX_BLOCKS];
    float *table; /* [level][bin]: the maximum of 2^level bins from there on; then zeros */
    float storage[];
};

static double edge_hz(const pp_salience *s, double leaf) {
    return s->config.fmin_hz * exp2(leaf * s->leaf_octaves);
}

/* Eq. 4: the bins of each cell. Cells beyond the spectrum are 0. */
static void plan_cell(pp_salience *s, int cell, int *low, int *high) {
    const pp_salience_config *c = &s->config;
    int first = (int)(edge_hz(s, cell) / c->bin_hz + 0.5);
    int last = (int)(edge_hz(s, cell + 1) / c->bin_hz + 0.5), level = 0;
    *low = *high = LEVELS * c->bins;
    if (first >= c->bins) return;
    if (last >= c->bins) last = c->bins - 1;
    while (2 << level < last - first + 1 && level + 1 < LEVELS) level++;
    if (level >= s->levels) s->levels = level + 1;
    *low = level * c->bins + first;
    *high = level * c->bins + last + 1 - (1 << level);
    s->cells = cell + 1;
}

static void plan_cells(pp_salience *s) {
    const int wanted = s->blocks * PP_BLOCK + s->offset[PP_HARMONICS - 1];
    for (int first = 0; first < wanted && first == s->cells; first += PP_BLOCK) {
        pp_picks *group = &s->picks[first / PP_BLOCK];
        for (int i = 0; i < PP_BLOCK; i++) plan_cell(s, first + i, &group->low[i], &group->high[i]);
        group->base = group->low[0];
        group->close = true;
        for (int i = 0; i < PP_BLOCK; i++) {
            group->low[i] -= group->base;
            group->high[i] -= group->base;
            group->close &= group->low[i] >= 0 && group->high[i] < PP_BLOCK;
        }
    }
}

static void plan_block(pp_salience *s, int number) {
    const pp_salience_config *c = &s->config;
    block *b = &s->plan[number];
    int first = number * PP_BLOCK;
    float *hz = s->leaf_hz + first;
    *b = (block){0};
    for (int i = 0; i < PP_BLOCK; i++) hz[i] = (float)edge_hz(s, first + i + 0.5);
    for (int m = 1; m <= PP_HARMONICS && first + s->offset[m - 1] < s->cells; m++) {
        for (int i = 0; i < PP_BLOCK; i++)
            b->weights[m - 1][i] = (hz[i] + c->alpha_hz) / ((float)m * hz[i] + c->beta_hz);
        b->highest[m - 1] = (hz[PP_BLOCK - 1] + c->alpha_hz) / ((float)m * hz[0] + c->beta_hz);
        b->harmonics = m;
    }
}

static int blocks_in(double octaves) {
    return (int)ceil(octaves * 1200 / (LEAF_CENTS * PP_BLOCK)); /* footnote 3: start from many */
}

static void plan(pp_salience *s) {
    const double octaves = log2((double)s->config.fmax_hz / s->config.fmin_hz);
    s->blocks = blocks_in(octaves);
    s->cells = s->levels = 0;
    s->leaf_octaves = octaves / (s->blocks * PP_BLOCK);
    memset(s->cell, 0, sizeof s->cell);
    memset(s->widest, 0, sizeof s->widest);
    memset(s->queue, 0, sizeof s->queue);
    for (int m = 1; m <= PP_HARMONICS; m++)
        s->offset[m - 1] = (int)(log2(m) / s->leaf_octaves + 0.5);
    plan_cells(s);
    for (int number = 0; number < s->blocks; number++) plan_block(s, number);
}

pp_salience *pp_salience_create(const pp_salience_config *config) {
    const int blocks = blocks_in(log2((double)config->fmax_hz / config->fmin_hz));
    if (blocks < 2 || blocks > MAX_BLOCKS) return NULL;
    pp_salience *s = pp_alloc_prefaulted(
        sizeof *s + (size_t)(config->bins * LEVELS + 2 * PP_BLOCK) * sizeof(float));
    if (!s) return NULL;
    s->config = *config;
    s->table = s->storage + PP_BLOCK;
    plan(s);
    return s;
}

void pp_salience_limit(pp_salience *s, float fmin_hz, float fmax_hz) {
    if (fmin_hz == s->config.fmin_hz && fmax_hz == s->config.fmax_hz) return;
    s->config.fmin_hz = fmin_hz;
    s->config.fmax_hz = fmax_hz;
    plan(s);
}

void pp_salience_destroy(pp_salience *s) { free(s); }

float *pp_salience_room(pp_salience *s) { return s->table; }

int pp_salience_leaves(const pp_salience *s) { return s->blocks * PP_BLOCK; }

float pp_salience_leaf_hz(const pp_salience *s, int leaf) { return s->leaf_hz[leaf]; }

/* A bound carries its block's number in its last bits, so one vector maximum finds the best block.
 */
static void enqueue(pp_salience *s, int number, float bound) {
    uint32_t bits;
    memcpy(&bits, &bound, sizeof bits);
    bits = (bits & ~(MAX_BLOCKS - 1u)) | (uint32_t)number;
    memcpy(&s->queue[number], &bits, sizeof bits);
}

static int best_block(const pp_salience *s, float *bound) {
    uint32_t bits;
    *bound = pp_kernels.largest(s->queue, (s->blocks + 7) & ~7);
    memcpy(&bits, bound, sizeof bits);
    return (int)(bits & (MAX_BLOCKS - 1u));
}

/* Eq. 3 for a block's leaves; returns the greatest. */
static float measure(const pp_salience *s, int number, float *leaves) {
    const block *b = &s->plan[number];
    return pp_kernels.harmonic_sums(s->cell + number * PP_BLOCK, s->offset, b->weights[0],
                                    b->harmonics, leaves);
}

void pp_salience_lower(pp_salience *s, const float *spectrum) {
    int bins = s->config.bins;
    if (spectrum != s->table) memcpy(s->table, spectrum, (size_t)bins * sizeof(float));
    for (int level = 1; level < s->levels; level++) {
        const float *below = s->table + (level - 1) * bins;
        pp_kernels.pair_max(below, below + (1 << (level - 1)), s->table + level * bins,
                            bins + 1 - (1 << level));
    }
    pp_kernels.pick_larger(s->table, s->picks, (s->cells + PP_BLOCK - 1) / PP_BLOCK, s->cell);
    memset(s->split, 0, sizeof s->split);
}

void pp_salience_start(pp_salience *s, const float *spectrum) {
    pp_salience_lower(s, spectrum);
    float *widest = s->widest[0]; /* becomes the maximum of a block's width of cells from each on */
    pp_kernels.pair_max(s->cell, s->cell + 1, widest, s->cells);
    pp_kernels.pair_max(widest, widest + 2, s->widest[1], s->cells);
    pp_kernels.pair_max(s->widest[1], s->widest[1] + 4, widest, s->cells);
    for (int number = 0; number < s->blocks; number++) { /* line 10 */
        const block *b = &s->plan[number];
        float bound = 0;
        for (int m = 0; m < b->harmonics; m++)
            bound += b->highest[m] * widest[number * PP_BLOCK + s->offset[m]];
        enqueue(s, number, bound);
    }
}

int pp_salience_search(pp_salience *s, float least, float *value) {
    least = least > 1e-30f ? least : 1e-30f; /* above any tag on a bound of 0 */
    for (;;) {
        float bound;
        int number = best_block(s, &bound), best = 0;
        float *leaves = s->leaves[number];
        if (!(bound > least)) return -1;
        if (s->split[number]) {
            for (int i = 1; i < PP_BLOCK; i++) best = leaves[i] > leaves[best] ? i : best;
            *value = leaves[best];
            return number * PP_BLOCK + best;
        }
        /* Lines 4 to 12 split the best block in two. A vector splits it in eight for the same
         * price, and only the best of the eight can win, so that one takes the block's place. */
        enqueue(s, number, measure(s, number, leaves));
        s->split[number] = true;
    }
}

void pp_salience_discard(pp_salience *s, int leaf) { enqueue(s, leaf / PP_BLOCK, 0); }

void pp_salience_all(pp_salience *s, const float *spectra, int rows, float *out) {
    for (int row = 0; row < rows; row++) {
        pp_salience_lower(s, spectra + row * s->config.bins);
        for (int number = 0; number < s->blocks; number++, out += PP_BLOCK) measure(s, number, out);
    }
}
