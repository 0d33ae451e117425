/* Spectral whitening, which partly flattens a spectrum's envelope to suppress differences of
 * timbre (Klapuri 2006, section 2.1). */
#pragma once

typedef struct pp_whitener pp_whitener;

/* Create a whitener for spectra of `bins` magnitudes. Return NULL if memory runs out.
 * [not the audio thread] */
pp_whitener *pp_whitener_create(int bins, float bin_hz);
void pp_whitener_destroy(pp_whitener *whitener);

/* Whiten `rows` spectra: Y(k) = gamma(k) X(k), in the paper's notation. `magnitudes` and `out`
 * each hold [rows][bins] values.
 * [audio thread] */
void pp_whiten(const pp_whitener *whitener, const float *magnitudes, int rows, float *out);
