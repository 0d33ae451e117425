/* The salience of a pitch, which is a weighted sum of the spectrum at its harmonics, and the search
 * for its maximum (Klapuri 2006, sections 2.2 and 2.4).
 *
 * This is a tuned form of Algorithm 1. The paper's own form, with its line numbers and symbols, is
 * `algorithm_1` in engine/polypitch/methods/klapuri/reference.py; read that first. Both keep
 * splitting the block of pitches whose upper bound is highest. This form differs in four ways:
 *
 * - The grid is logarithmic. The pitch range is cut into "leaves" about 12.5 cents wide, numbered
 *   from the lowest up, and the spectrum into "cells" of the same width. Partial m of a leaf then
 *   lies a fixed number of cells above it, and the maximum in eq. 3 is that cell's value.
 * - The search starts from many blocks, as footnote 3 advises. Each block has eight leaves.
 * - A block is split into its eight leaves at once, since one vector instruction covers them all.
 * - After a cancellation the old bounds still hold, so they are reused. */
#pragma once

#define PP_HARMONICS 20

typedef struct pp_salience pp_salience;

typedef struct {
    int bins; /* of each spectrum */
    float bin_hz, fmin_hz, fmax_hz;
    float alpha_hz, beta_hz; /* of the partials' weights, eq. 7 */
} pp_salience_config;

/* The range must span from two semitones to ten octaves. Return NULL if it is far outside that, or
 * if memory runs out.
 * [not the audio thread] */
pp_salience *pp_salience_create(const pp_salience_config *config);
void pp_salience_destroy(pp_salience *s);

/* Change the range of pitches, within the same limits. [audio thread] */
void pp_salience_set_range(pp_salience *s, float fmin_hz, float fmax_hz);

/* Return the number of leaves, and the pitch at the centre of one. [audio thread] */
int pp_salience_leaves(const pp_salience *s);
float pp_salience_leaf_hz(const pp_salience *s, int leaf);

/* Return the buffer into which the caller writes the whitened spectrum that is to be searched. The
 * caller may also overwrite eight bins beyond each end.
 * [audio thread] */
float *pp_salience_buffer(pp_salience *s);

/* Prepare to search a new spectrum in the buffer. [audio thread] */
void pp_salience_start(pp_salience *s);

/* Prepare to search again, after bins in the buffer have been lowered and none has been raised. The
 * old bounds then still hold, and each is computed again only when it becomes the highest.
 * [audio thread] */
void pp_salience_update(pp_salience *s);

/* Run Algorithm 1. Return the leaf of greatest salience and store that salience in `value`, or
 * return -1 if it is not above `minimum`.
 * [audio thread] */
int pp_salience_search(pp_salience *s, float minimum, float *value);

/* Exclude a leaf's whole block from searches until the next pp_salience_start. [audio thread] */
void pp_salience_discard(pp_salience *s, int leaf);

/* Write the salience of every leaf to `out`, for each of `rows` whitened spectra. `out` needs
 * room for [rows][pp_salience_leaves] values.
 * [audio thread] */
void pp_salience_all(pp_salience *s, const float *spectra, int rows, float *out);
