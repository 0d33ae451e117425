/* Iterative estimation and cancellation (Klapuri 2006, section 2.4). The paper's plain loop is
 * `estimate_and_cancel` in engine/polypitch/methods/klapuri/reference.py; read that first. */
#pragma once
#include "candidates.h"
#include "salience.h"

typedef struct pp_iterative pp_iterative;

typedef struct {
    float d;       /* how much of a found sound is cancelled */
    float gamma;   /* of the polyphony rule, eq. 8 */
    int min_count; /* search for this many, however weak */
} pp_iterative_config;

typedef struct {
    float alpha_hz, beta_hz, d, gamma;
} pp_klapuri;

/* The paper's constants for a frame of 46 or 93 ms (section 3). [any thread] */
pp_klapuri pp_klapuri_constants(int frame_ms);

/* The configuration for that frame length. A `polyphony` of 0 is estimated. [any thread] */
pp_iterative_config pp_iterative_configure(int frame_ms, int polyphony);

/* NULL if memory runs out. [not the audio thread] */
pp_iterative *pp_iterative_create(const pp_salience_config *salience,
                                  const pp_iterative_config *config);
void pp_iterative_destroy(pp_iterative *iterative);

/* See pp_salience_limit. [audio thread] */
void pp_iterative_limit(pp_iterative *iterative, float fmin_hz, float fmax_hz);

/* Whiten each of `rows` magnitude spectra and list its pitches in the order found. The list goes
 * a little past the polyphony rule, for the judge. Allocates nothing. [audio thread] */
void pp_iterative_run(pp_iterative *iterative, const float *magnitudes, int rows,
                      pp_candidate *out);
