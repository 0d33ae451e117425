/* The vector loops, compiled once for any CPU and once for AVX2, and chosen at run time. */
#pragma once
#include <stdbool.h>

/* Use AVX2 if `allowed` and the CPU has it; return whether it is in use.
 * [any thread, while no analysis runs] */
bool pp_use_avx2(bool allowed);

/* -- C only -- */

#include "fft.h"

#define PP_BLOCK 8  /* leaves whose saliences are summed together */
#define PP_LANES 88 /* the network's keys */
#define PP_MAX_INPUTS 256

/* Two table entries for each of a block of cells, counted from `base`. */
typedef struct {
    int low[PP_BLOCK], high[PP_BLOCK];
    int base;
    bool close; /* all lie within one block of entries */
} pp_picks;

typedef struct {
    /* `count` is a multiple of 8. */
    float (*dot)(const float *a, const float *b, int count);
    /* The first `bins` of the FFT of samples times window, padded. They last until the next call.
     */
    pp_split (*transform)(const pp_fft *fft, const float *samples, const float *window, int length,
                          int bins);
    void (*magnitudes)(const float *re, const float *im, float *out, int count);
    /* out = 20 log10(max(in, least)), within 0.001 dB. */
    void (*decibels)(const float *in, float least, float *out, int count);
    void (*pair_max)(const float *a, const float *b, float *out, int count);
    /* For each group, the larger of two entries of `table` for each of its cells. */
    void (*pick_larger)(const float *table, const pp_picks *groups, int count, float *out);
    float (*largest)(const float *in, int count);
    /* out[i] = the sum over m of weights[m][i] * cells[offsets[m] + i], for one block; returns the
     * most. `count` is rounded up to a multiple of 4. */
    float (*harmonic_sums)(const float *cells, const int *offsets, const float *weights, int count,
                           float *out);
    /* Copy, with NaN, infinities and specks made zero and absurd values limited. */
    void (*sanitize)(const float *in, float *out, int count);
    /* out[o][lane] = max(least, bias[o] + sum of weights[o][i] * in[i][lane]); 4 divides `outputs`.
     */
    void (*dense)(const float *const *in, int inputs, const float *weights, const float *bias,
                  int outputs, float least, float *out);
    /* The same for rows of inputs, `stride` apart in `in` and `out` alike, with weights as
     * [inputs + 1][outputs] and the bias last. 4 divides `rows`, and 16 `outputs`. */
    void (*dense_rows)(const float *in, int rows, int stride, int inputs, const float *weights,
                       int outputs, float least, float *out);
    /* Move `count` cells towards their news as far as their gates say. `drive` holds the gates,
     * then the news. */
    void (*remember)(const float *drive, float *cells, int count);
} pp_kernel_set;

extern pp_kernel_set pp_kernels;
