/* The salience of a pitch, and the search for its maximum (Klapuri 2006, sections 2.2 and 2.4).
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
    int bins;
    float bin_hz, fmin_hz, fmax_hz;
    float alpha_hz, beta_hz;
} pp_salience_config;

/* NULL if memory runs out. [not the audio thread] */
pp_salience *pp_salience_create(const pp_salience_config *config);
void pp_salience_destroy(pp_salience *salience);

/* Search another range, of two semitones to ten octaves. [audio thread] */
void pp_salience_limit(pp_salience *salience, float fmin_hz, float fmax_hz);

int pp_salience_leaves(const pp_salience *salience);
float pp_salience_leaf_hz(const pp_salience *salience, int leaf);

/* Room for a spectrum that then needs no copying. Eight bins beyond each end may be spoilt. [audio
 * thread] */
float *pp_salience_room(pp_salience *salience);

/* Start on a new whitened spectrum. [audio thread] */
void pp_salience_start(pp_salience *salience, const float *spectrum);

/* Go on with a spectrum that is nowhere above the last. Old bounds then still hold, and are
 * computed again only when they come to the top. [audio thread] */
void pp_salience_lower(pp_salience *salience, const float *spectrum);

/* Algorithm 1: the leaf of greatest salience, or -1 if that is not above `least`. [audio thread] */
int pp_salience_search(pp_salience *salience, float least, float *value);

/* Leave a leaf's block out of this spectrum's later searches. [audio thread] */
void pp_salience_discard(pp_salience *salience, int leaf);

/* The salience of every leaf, for each of `rows` spectra. [audio thread] */
void pp_salience_all(pp_salience *salience, const float *spectra, int rows, float *out);
