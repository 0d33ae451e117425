#include "log_axis.h"

#include <math.h>

#include "kernels.h"
#include "platform.h"

#define RANGE_DB 70.0f
#define PEAK_FALL_DB_PER_S 3.0f
#define QUIETEST_PEAK_DB -85.0f
#define RUMBLE_BINS 30 /* below A0 and a little more: never the peak */
#define RISE_GAIN 2.0f
#define RISES (PP_AXIS_PLANES - PP_AXIS_SPECTRA)
#define SILENCE_DB -240.0f
#define MAX_WEIGHTS                                                                                \
    12288 /* of all triangles; the spectra of front_end.c need about two thirds                    \
           */

/* Its weights follow the last one's. */
typedef struct {
    int first, count; /* 4 divides `count` */
} triangle;

struct pp_log_axis {
    float peak_db, fall_db;
    float last_db[RISES * PP_AXIS_BINS];
    triangle triangles[PP_AXIS_SPECTRA][PP_AXIS_BINS];
    float weights[MAX_WEIGHTS];
};

pp_log_axis *pp_log_axis_create(const int *bins, const float *bin_hz, float hop_s) {
    pp_log_axis *axis = pp_alloc_prefaulted(sizeof *axis);
    if (!axis) return NULL;
    float *weight = axis->weights;
    for (int s = 0; s < PP_AXIS_SPECTRA; s++) {
        for (int b = 0; b < PP_AXIS_BINS; b++) {
            double centre = 440 * exp2((PP_AXIS_LOWEST + (b - 1) / 3.0 - 69) / 12) / bin_hz[s];
            double reach = fmax(1, centre * (exp2(1 / 36.0) - 1));
            triangle *t = &axis->triangles[s][b];
            t->count = ((int)ceil(2 * reach) + 3) / 4 * 4;
            t->first = (int)fmin(ceil(centre - reach), bins[s] - t->count);
            for (int k = t->first; k < t->first + t->count; k++)
                *weight++ = (float)fmax(0, 1 - fabs(k - centre) / reach);
        }
    }
    axis->fall_db = PEAK_FALL_DB_PER_S * hop_s;
    pp_log_axis_reset(axis);
    return axis;
}

void pp_log_axis_destroy(pp_log_axis *axis) { free(axis); }

void pp_log_axis_reset(pp_log_axis *axis) {
    axis->peak_db = QUIETEST_PEAK_DB;
    for (int b = 0; b < RISES * PP_AXIS_BINS; b++) axis->last_db[b] = SILENCE_DB;
}

/* Returns the next spectrum's weights. */
static const float *gather(const triangle *triangles, const float *weights, const float *magnitudes,
                           float *restrict out) {
    typedef float four __attribute__((vector_size(16), aligned(4), may_alias));
    for (int b = 0; b < PP_AXIS_BINS; b++) {
        const four *under = (const four *)(magnitudes + triangles[b].first);
        four power = {0};
        for (int k = 0; k < triangles[b].count; k += 4, weights += 4, under++)
            power += *(const four *)weights * *under * *under;
        out[b] = (power[0] + power[2]) + (power[1] + power[3]);
    }
    for (int b = 0; b < PP_AXIS_BINS; b++) out[b] = sqrtf(out[b]);
    return weights;
}

static inline float unit(float value) {
    value = value > 0 ? value : 0;
    return value < 1 ? value : 1;
}

static inline float height(float db, float peak_db) { return unit(1 + (db - peak_db) / RANGE_DB); }

void pp_log_axis_run(pp_log_axis *axis, const float *const *spectra, float *out) {
    const float *weights = axis->weights;
    for (int s = 0; s < PP_AXIS_SPECTRA; s++)
        weights = gather(axis->triangles[s], weights, spectra[s], out + s * PP_AXIS_BINS);
    float loudest = pp_kernels.largest(out + RUMBLE_BINS, PP_AXIS_BINS - RUMBLE_BINS);
    float peak_db = fmaxf(axis->peak_db - axis->fall_db, QUIETEST_PEAK_DB);
    peak_db = fmaxf(peak_db, 20 * log10f(loudest + 1e-12f));
    axis->peak_db = fminf(peak_db, 6); /* a glitch far above full scale must not deafen it */
    pp_kernels.decibels(out, 1e-12f, out, PP_AXIS_SPECTRA * PP_AXIS_BINS);
    float *rises = out + PP_AXIS_SPECTRA * PP_AXIS_BINS;
    for (int b = 0; b < RISES * PP_AXIS_BINS; b++) {
        float rise = height(out[b], peak_db) - height(axis->last_db[b], peak_db);
        rises[b] = unit(0.5f + RISE_GAIN * rise);
        axis->last_db[b] = out[b];
    }
    for (int b = 0; b < PP_AXIS_SPECTRA * PP_AXIS_BINS; b++) out[b] = height(out[b], peak_db);
}
