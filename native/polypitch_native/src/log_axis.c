#include "log_axis.h"

#include <math.h>
#include <stdlib.h>

#include "kernels.h"

#define RANGE_DB 70.0f
#define PEAK_FALL_DB_PER_S 3.0f
#define QUIETEST_PEAK_DB -85.0f
#define RUMBLE_BINS 30 /* below A0 and a little more: never the peak */
#define WIDEST 64      /* FFT bins under one triangle */

typedef struct {
    int first, count;
    float weights[WIDEST];
} triangle;

struct pp_log_axis {
    int bins[2];
    float peak_db, fall_db;
    triangle triangles[2][PP_AXIS_BINS];
};

pp_log_axis *pp_log_axis_create(const int bins[2], const float bin_hz[2], float hop_s) {
    pp_log_axis *axis = calloc(1, sizeof *axis);
    if (!axis) return NULL;
    for (int s = 0; s < 2; s++) {
        axis->bins[s] = bins[s];
        for (int b = 0; b < PP_AXIS_BINS; b++) {
            double centre = 440 * exp2((PP_AXIS_LOWEST + (b - 1) / 3.0 - 69) / 12) / bin_hz[s];
            double reach = fmax(1, centre * (exp2(1 / 36.0) - 1));
            triangle *t = &axis->triangles[s][b];
            t->first = (int)ceil(centre - reach);
            for (int k = t->first; k < centre + reach && k < bins[s] && t->count < WIDEST; k++)
                t->weights[t->count++] = (float)(1 - fabs(k - centre) / reach);
        }
    }
    axis->fall_db = PEAK_FALL_DB_PER_S * hop_s;
    pp_log_axis_reset(axis);
    return axis;
}

void pp_log_axis_destroy(pp_log_axis *axis) { free(axis); }

void pp_log_axis_reset(pp_log_axis *axis) { axis->peak_db = QUIETEST_PEAK_DB; }

static void gather(const triangle *triangles, const float *magnitudes, float *out) {
    for (int b = 0; b < PP_AXIS_BINS; b++) {
        const float *under = magnitudes + triangles[b].first;
        float power = 0;
        for (int k = 0; k < triangles[b].count; k++) power += triangles[b].weights[k] * under[k] * under[k];
        out[b] = sqrtf(power);
    }
}

void pp_log_axis_run(pp_log_axis *axis, const float *short_rows, const float *long_rows, int frames,
                     float *out) {
    for (int frame = 0; frame < frames; frame++, out += 2 * PP_AXIS_BINS) {
        gather(axis->triangles[0], short_rows + frame * axis->bins[0], out);
        gather(axis->triangles[1], long_rows + frame * axis->bins[1], out + PP_AXIS_BINS);
        float loudest = pp_kernels.largest(out + RUMBLE_BINS, PP_AXIS_BINS - RUMBLE_BINS);
        float peak_db = fmaxf(axis->peak_db - axis->fall_db, QUIETEST_PEAK_DB);
        peak_db = fmaxf(peak_db, 20 * log10f(loudest + 1e-12f));
        axis->peak_db = fminf(peak_db, 6); /* a glitch far above full scale must not deafen it */
        pp_kernels.decibels(out, 1e-12f, out, 2 * PP_AXIS_BINS);
        for (int b = 0; b < 2 * PP_AXIS_BINS; b++) {
            float height = 1 + (out[b] - peak_db) / RANGE_DB;
            out[b] = height < 0 ? 0 : height > 1 ? 1 : height;
        }
    }
}
