#include "partials.h"

#include <math.h>

#include "hann.h"
#include "kernels.h"

#define NO_PEAK 4.0f
#define STIFFNESS 6e-5f /* a string's partial m may be sharp by this times m squared */

static inline float smaller(float a, float b) { return a < b ? a : b; }

void pp_view_load(pp_view *view, const float *magnitudes) {
    view->magnitudes = magnitudes;
    view->peak = pp_kernels.largest(magnitudes, view->bins) + 1e-12f;
    view->peak_db = 20 * log10f(view->peak);
    pp_kernels.decibels(magnitudes, 1e-4f * view->peak, view->db, view->bins);

    /* The floor is the mean level in dB over three steps, which peaks hardly raise. */
    int steps = view->bins / PP_FLOOR_STEP;
    float means[PP_MOST_BINS / PP_FLOOR_STEP], total = 0;
    for (int step = 0; step < steps; step++) {
        float sums[4] = {0};
        for (int k = 0; k < PP_FLOOR_STEP; k++) sums[k % 4] += view->db[step * PP_FLOOR_STEP + k];
        total += means[step] = (sums[0] + sums[1] + sums[2] + sums[3]) / PP_FLOOR_STEP;
    }
    for (int step = 0; step < steps; step++)
        view->floor_db[step] = (means[step - (step > 0)] + means[step] + means[step + (step + 1 < steps)]) / 3;
    view->floor_db[steps] = view->floor_db[steps - 1];
    view->mean_db = total / (float)steps;
}

pp_partial pp_view_partial(const pp_view *view, float bin) {
    const float *db = view->db;
    int start = (int)(bin + 0.5f);
    if (start < 1 || start > view->bins - 5) return (pp_partial){bin, NO_PEAK, 0, view->peak_db - 80, 0};
    int k = start, reach = 2 + (start > 100), side = db[k + 1] > db[k - 1] ? 1 : -1;
    while (reach-- && k > 1 && db[k + side] > db[k]) k += side;
    float floor_db = view->floor_db[start / PP_FLOOR_STEP];
    if (db[k] <= db[k - 1] || db[k] < db[k + 1])
        return (pp_partial){bin, NO_PEAK, view->magnitudes[start], db[start], db[start] - floor_db};

    float offset = 0.5f * (db[k + 1] - db[k - 1]) / ((db[k] - db[k - 1]) + (db[k] - db[k + 1]));
    offset -= 0.0676f * offset * (0.25f - offset * offset); /* a parabola's bias on this window */
    float top_db = db[k] + 1.41f * offset * offset, at = (float)k + offset;
    return (pp_partial){at, fabsf(at - bin), view->magnitudes[k] / pp_lobe(offset), top_db, top_db - floor_db};
}

/* The weighted mean of the partials' pitches, in bins. Those far from `guess` count for little. */
static float agreed_bin(const pp_tone *tone, const float *weights, float guess, float tolerance) {
    float sum = 0, total = 0;
    for (int i = 0; i < tone->count; i++) {
        float m = (float)(i + 1), bin = tone->partials[i].bin;
        float off = (bin - m * guess) / (tolerance * (1 + 0.012f * bin));
        float weight = weights[i] / ((1 + off * off) * (1 + off * off));
        sum += weight * bin / m;
        total += weight;
    }
    return total > 0 ? sum / total : guess;
}

/* One over the variance of the pitch that a partial implies, with `disturbance` beside it. */
static float trust(const pp_view *view, const pp_partial *partial, int number, float disturbance) {
    if (partial->miss == NO_PEAK) return 0;
    float m = (float)number, above = partial->prominence_db > 0 ? partial->prominence_db * 0.0288f : 0;
    float root = 1 + above * (1 + 0.5f * above); /* its fourth power is about 10^(dB / 20) */
    float noise = 0.3f / (root * root * root * root) + (disturbance + 2e-4f * view->peak) / (partial->amplitude + 1e-12f);
    float error = (noise + 0.002f + STIFFNESS * m * m * partial->bin) / m;
    return 1 / (error * error);
}

void pp_tone_read(pp_tone *tone, const pp_view *view, float hz) {
    float f0 = hz / view->bin_hz, weights[PP_PARTIALS];
    tone->count = 0;
    for (int i = 0; i < PP_PARTIALS; i++) {
        float bin = (float)(i + 1) * f0;
        tone->partials[i] = pp_view_partial(view, bin);
        tone->count += bin < (float)view->bins;
        weights[i] = trust(view, &tone->partials[i], i + 1, 0.01f * view->peak);
    }
    float agreed = agreed_bin(tone, weights, f0, 0.8f);
    tone->hz = view->bin_hz * smaller(agreed > 0.97f * f0 ? agreed : 0.97f * f0, 1.03f * f0);
}

/* How far, in bins times relative amplitude, a sinusoid `distance` bins away pulls a peak. */
static float pull(float distance) { return smaller(1, 24 / (distance * distance * distance + 1e-6f)); }

float pp_tone_refine(const pp_tone *tone, const pp_view *view, const pp_tone *const *sounding, int count) {
    float disturbance[PP_PARTIALS] = {0}, weights[PP_PARTIALS];
    float f0 = tone->hz / view->bin_hz;
    for (int t = 0; t < count; t++) {
        float other = sounding[t]->hz / view->bin_hz, ratio = f0 / other;
        for (int i = 0; i < tone->count; i++) {
            float place = (float)(i + 1) * ratio;
            int own = sounding[t] == tone, below = own ? i : (int)place;
            for (int m = below; m <= below + 1 + own; m += 1 + own) {
                if (m < 1) continue;
                /* Beyond the partials that were read, suppose the last one's level. */
                float amplitude = sounding[t]->partials[m <= PP_PARTIALS ? m - 1 : PP_PARTIALS - 1].amplitude;
                disturbance[i] += amplitude * pull(fabsf(place - (float)m) * other);
            }
        }
    }
    for (int i = 0; i < tone->count; i++) weights[i] = trust(view, &tone->partials[i], i + 1, disturbance[i]);
    return view->bin_hz * agreed_bin(tone, weights, agreed_bin(tone, weights, f0, 0.8f), 0.5f);
}

float pp_tone_level_db(const pp_tone *tone) {
    float power = 1e-20f;
    for (int i = 0; i < tone->count; i++) power += tone->partials[i].amplitude * tone->partials[i].amplitude;
    return 10 * log10f(power);
}
