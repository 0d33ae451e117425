/* The shape of a sinusoid's peak in a Hann-windowed spectrum, zero-padded to twice its length. */
#pragma once

/* Python binds only what stands above this line. */

#define PP_LOBE_BINS 4 /* from a peak to its first zero */

/* Return the main lobe's magnitude `offset` bins from the peak, whose own magnitude is 1. This
 * is a polynomial fit, accurate to 0.0003. */
static inline float pp_lobe(float offset) {
    float u = 1 - offset * offset * (1.0f / (PP_LOBE_BINS * PP_LOBE_BINS));
    return u > 0 ? u * (0.15901f + u * (0.41020f + u * (0.12863f + u * 0.30216f))) : 0;
}
