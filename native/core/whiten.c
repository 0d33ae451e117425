/* Spectral whitening. Symbols and equation numbers are those of Klapuri 2006, section 2.1. */
#include "whiten.h"

#include <math.h>

#include "kernels.h"
#include "platform.h"

#define BANDS 30
#define NU 0.33f /* the exponent that sets the amount of whitening; 1 would be none */
/* A floor under each band's level, as a fraction of the spectrum's peak. The paper has none, and so
 * would amplify the rounding noise in an empty band until it looked like a note. */
#define BAND_FLOOR 1e-3f

struct pp_whitener {
    int bins;
    int edge[BANDS + 2]; /* the first bin at or above each centre frequency c_b */
    /* Each bin's position between the centres below and above it, from 0 to 1. */
    float position[];
};

/* Return c_b, the centre of a band on the critical-band scale. */
static double centre_hz(int band) { return 229 * (pow(10, (band + 1) / 21.4) - 1); }

pp_whitener *pp_whitener_create(int bins, float bin_hz) {
    pp_whitener *whitener = pp_alloc_prefaulted(sizeof *whitener + (size_t)bins * sizeof(float));
    if (!whitener) return NULL;
    whitener->bins = bins;
    for (int b = 0; b <= BANDS + 1; b++)
        whitener->edge[b] = (int)fmin(ceil(centre_hz(b) / bin_hz), bins);
    for (int b = 0; b <= BANDS; b++) {
        double low = centre_hz(b), high = centre_hz(b + 1);
        for (int k = whitener->edge[b]; k < whitener->edge[b + 1]; k++)
            whitener->position[k] = (float)((k * (double)bin_hz - low) / (high - low));
    }
    return whitener;
}

void pp_whitener_destroy(pp_whitener *whitener) { free(whitener); }

static void whiten_one(const pp_whitener *whitener, const float *x, float *y) {
    const int *edge = whitener->edge;
    float power[BANDS + 2] = {0}, gamma[BANDS + 2];
    for (int b = 0; b <= BANDS; b++) { /* eq. 2: the power under each triangular response H_b */
        float all = 0, upper = 0;
        for (int k = edge[b]; k < edge[b + 1]; k++) {
            all += x[k] * x[k];
            upper += x[k] * x[k] * whitener->position[k];
        }
        power[b] += all - upper;
        power[b + 1] += upper;
    }
    float min_magnitude = BAND_FLOOR * pp_kernels.largest(x, whitener->bins) + 1e-12f;
    /* The gain is gamma_b = sigma_b^(nu - 1). A band centred beyond the spectrum repeats the gain
     * of the band before it. */
    for (int b = 1; b <= BANDS; b++)
        if (b > 1 && edge[b] == whitener->bins) gamma[b] = gamma[b - 1];
        else gamma[b] = powf(power[b] + min_magnitude * min_magnitude, (NU - 1) / 2);
    gamma[0] = gamma[1];
    gamma[BANDS + 1] = gamma[BANDS];

    /* Interpolate the gain linearly between the centres, and hold it constant outside them. */
    for (int k = 0; k < edge[0]; k++) y[k] = gamma[0] * x[k];
    for (int b = 0; b <= BANDS; b++)
        for (int k = edge[b]; k < edge[b + 1]; k++)
            y[k] = (gamma[b] + whitener->position[k] * (gamma[b + 1] - gamma[b])) * x[k];
    for (int k = edge[BANDS + 1]; k < whitener->bins; k++) y[k] = gamma[BANDS] * x[k];
}

void pp_whiten(const pp_whitener *whitener, const float *magnitudes, int rows, float *out) {
    for (int row = 0; row < rows; row++)
        whiten_one(whitener, magnitudes + row * whitener->bins, out + row * whitener->bins);
}
