/* Maps linear spectra onto a log-frequency axis with triangular filters; see log_axis.h. */
#include "log_axis.h"

#include <math.h>

#include "kernels.h"
#include "platform.h"

#define RANGE_DB 70.0f
#define PEAK_FALL_DB_PER_S 3.0f
#define MIN_PEAK_DB -85.0f
#define MAX_PEAK_DB 6.0f /* so that a glitch far above full scale cannot mask what follows */
#define RUMBLE_BINS 30   /* bins up to a little above A0, which never set the peak */
#define RISE_GAIN 2.0f   /* scales a change in level before it is limited to 0 to 1 */
#define SILENCE_DB -240.0f

void pp_log_axis_init(pp_log_axis *axis, const int *bins, const float *bin_hz, float hop_s) {
    float *weight = axis->weights;
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) {
        for (int b = 0; b < PP_AXIS_BINS; b++) {
            /* `centre` and `half_width` are in linear bins. The log axis has 3 bins per semitone,
             * or 36 per octave. A triangle reaches its neighbours' centres, and at least one linear
             * bin. */
            double centre = 440 * exp2((PP_AXIS_LOWEST + (b - 1) / 3.0 - 69) / 12) / bin_hz[s];
            double half_width = fmax(1, centre * (exp2(1 / 36.0) - 1));
            pp_triangle *t = &axis->triangles[s][b];
            t->count = ((int)ceil(2 * half_width) + 3) / 4 * 4;
            t->first = (int)fmin(ceil(centre - half_width), bins[s] - t->count);
            for (int k = t->first; k < t->first + t->count; k++)
                *weight++ = (float)fmax(0, 1 - fabs(k - centre) / half_width);
        }
    }
    axis->fall_db = PEAK_FALL_DB_PER_S * hop_s;
    pp_log_axis_reset(axis);
}

void pp_log_axis_reset(pp_log_axis *axis) {
    axis->peak_db = MIN_PEAK_DB;
    for (int b = 0; b < PP_RISE_PLANES * PP_AXIS_BINS; b++) axis->previous_db[b] = SILENCE_DB;
}

/* Write the root of the power under each triangle. Return the next spectrum's weights. */
static const float *apply_filters(const pp_triangle *triangles, const float *weights,
                                  const float *magnitudes, float *restrict out) {
    typedef float float4 __attribute__((vector_size(16), aligned(4), may_alias));
    for (int b = 0; b < PP_AXIS_BINS; b++) {
        const float4 *inputs = (const float4 *)(magnitudes + triangles[b].first);
        float4 power = {0};
        for (int k = 0; k < triangles[b].count; k += 4, weights += 4, inputs++)
            power += *(const float4 *)weights * *inputs * *inputs;
        out[b] = (power[0] + power[2]) + (power[1] + power[3]);
    }
    for (int b = 0; b < PP_AXIS_BINS; b++) out[b] = sqrtf(out[b]);
    return weights;
}

/* Map the RANGE_DB below the peak onto 0 to 1. */
static inline float scaled_level(float db, float peak_db) {
    return pp_clampf(1 + (db - peak_db) / RANGE_DB, 0, 1);
}

void pp_log_axis_run(pp_log_axis *axis, const float *const *spectra, float *out) {
    const float *weights = axis->weights;
    for (int s = 0; s < PP_AXIS_SPECTRA; s++)
        weights = apply_filters(axis->triangles[s], weights, spectra[s], out + s * PP_AXIS_BINS);
    /* The running peak follows the first spectrum only. */
    float loudest = pp_kernels.largest(out + RUMBLE_BINS, PP_AXIS_BINS - RUMBLE_BINS);
    float peak_db = fmaxf(axis->peak_db - axis->fall_db, MIN_PEAK_DB);
    peak_db = fmaxf(peak_db, 20 * log10f(loudest + 1e-12f));
    axis->peak_db = fminf(peak_db, MAX_PEAK_DB);
    pp_kernels.decibels(out, 1e-12f, out, PP_AXIS_SPECTRA * PP_AXIS_BINS);
    float *rises = out + PP_AXIS_SPECTRA * PP_AXIS_BINS;
    for (int b = 0; b < PP_RISE_PLANES * PP_AXIS_BINS; b++) {
        float rise = scaled_level(out[b], peak_db) - scaled_level(axis->previous_db[b], peak_db);
        rises[b] = pp_clampf(0.5f + RISE_GAIN * rise, 0, 1);
        axis->previous_db[b] = out[b];
    }
    for (int b = 0; b < PP_AXIS_SPECTRA * PP_AXIS_BINS; b++) out[b] = scaled_level(out[b], peak_db);
}
