#include "partials.h"

#include <math.h>

#include "hann.h"
#include "kernels.h"
#include "platform.h"

#define LANES 12 /* PP_PARTIALS, in whole vectors */
#define NO_PEAK 4.0f
#define STIFFNESS 6e-5f /* a string's partial m may be sharp by this times m squared */

static inline float smaller(float a, float b) { return a < b ? a : b; }

void pp_spectrum_view_load(pp_spectrum_view *view, const float *magnitudes) {
    view->magnitudes = magnitudes;
    view->peak = pp_kernels.largest(magnitudes, view->bins) + 1e-12f;
    view->peak_db = 20 * log10f(view->peak);
    pp_kernels.decibels(magnitudes, 1e-4f * view->peak, view->db, view->bins);

    /* The floor is the mean level in dB over three steps, which peaks hardly raise. */
    int steps = view->bins / PP_FLOOR_STEP;
    float means[PP_MAX_BINS / PP_FLOOR_STEP], total = 0;
    for (int step = 0; step < steps; step++) {
        float sums[4] = {0};
        for (int k = 0; k < PP_FLOOR_STEP; k++) sums[k % 4] += view->db[step * PP_FLOOR_STEP + k];
        total += means[step] = (sums[0] + sums[1] + sums[2] + sums[3]) / PP_FLOOR_STEP;
    }
    for (int step = 0; step < steps; step++)
        view->floor_db[step] =
            (means[step - (step > 0)] + means[step] + means[step + (step + 1 < steps)]) / 3;
    view->floor_db[steps] = view->floor_db[steps - 1];
    view->mean_db = total / (float)steps;
}

/* The peak whose lobe covers `bin`. */
static inline pp_partial partial_at(const pp_spectrum_view *view, float bin) {
    const float *db = view->db;
    int start = (int)(bin + 0.5f);
    if (start < 1 || start > view->bins - 5)
        return (pp_partial){bin, NO_PEAK, 0, view->peak_db - 80, 0};
    int k = start, reach = 2 + (start > 100), side = db[k + 1] > db[k - 1] ? 1 : -1;
    while (reach-- && k > 1 && db[k + side] > db[k]) k += side;
    float floor_db = view->floor_db[start / PP_FLOOR_STEP];
    if (db[k] <= db[k - 1] || db[k] < db[k + 1])
        return (pp_partial){bin, NO_PEAK, view->magnitudes[start], db[start], db[start] - floor_db};

    float offset = 0.5f * (db[k + 1] - db[k - 1]) / ((db[k] - db[k - 1]) + (db[k] - db[k + 1]));
    offset -= 0.0676f * offset * (0.25f - offset * offset); /* a parabola's bias on this window */
    float top_db = db[k] + 1.41f * offset * offset, at = (float)k + offset;
    return (pp_partial){at, fabsf(at - bin), view->magnitudes[k] / pp_lobe(offset), top_db,
                        top_db - floor_db};
}

/* A tone's partials column by column, so that their divisions run as vectors. */
typedef struct {
    float bin[LANES], amplitude[LANES], prominence_db[LANES];
    float found[LANES]; /* 1 where there is a peak */
} columns;

static void to_columns(const pp_tone *tone, columns *c) {
    *c = (columns){0};
    for (int i = 0; i < tone->count; i++) {
        c->bin[i] = tone->partials[i].bin;
        c->amplitude[i] = tone->partials[i].amplitude;
        c->prominence_db[i] = tone->partials[i].prominence_db;
        c->found[i] = tone->partials[i].miss != NO_PEAK;
    }
}

/* The weighted mean of the partials' pitches, in bins. Those far from `guess` count for little. */
static float agreed_bin(const columns *c, const float *weights, float guess, float tolerance) {
    float near[LANES], pitches[LANES], sum = 0, total = 0;
    VECTOR_LOOP
    for (int i = 0; i < LANES; i++) {
        float m = (float)(i + 1),
              off = (c->bin[i] - m * guess) / (tolerance * (1 + 0.012f * c->bin[i]));
        near[i] = weights[i] / ((1 + off * off) * (1 + off * off));
        pitches[i] = near[i] * c->bin[i] / m;
    }
    for (int i = 0; i < PP_PARTIALS; i++) {
        sum += pitches[i];
        total += near[i];
    }
    return total > 0 ? sum / total : guess;
}

/* One over the variance of the pitch that each partial implies, with its `disturbance` beside it.
 */
static void trust(const pp_spectrum_view *view, const columns *c, const float *disturbance,
                  float *restrict weights) {
    VECTOR_LOOP
    for (int i = 0; i < LANES; i++) {
        float m = (float)(i + 1),
              above = c->prominence_db[i] > 0 ? c->prominence_db[i] * 0.0288f : 0;
        float root = 1 + above * (1 + 0.5f * above); /* its fourth power is about 10^(dB / 20) */
        float noise = 0.3f / (root * root * root * root) +
                      (disturbance[i] + 2e-4f * view->peak) / (c->amplitude[i] + 1e-12f);
        float certainty = m / (noise + 0.002f + STIFFNESS * m * m * c->bin[i]);
        weights[i] = c->found[i] * certainty * certainty;
    }
}

void pp_tone_read(pp_tone *tone, const pp_spectrum_view *view, float hz) {
    float f0 = hz / view->bin_hz, disturbance[LANES], weights[LANES];
    tone->count = 0;
    for (int i = 0; i < PP_PARTIALS; i++) {
        float bin = (float)(i + 1) * f0;
        tone->partials[i] = partial_at(view, bin);
        tone->count += bin < (float)view->bins;
    }
    columns c;
    to_columns(tone, &c);
    for (int i = 0; i < LANES; i++) disturbance[i] = 0.01f * view->peak;
    trust(view, &c, disturbance, weights);
    float agreed = agreed_bin(&c, weights, f0, 0.8f);
    tone->hz = view->bin_hz * smaller(agreed > 0.97f * f0 ? agreed : 0.97f * f0, 1.03f * f0);
}

/* How far, in bins times relative amplitude, a sinusoid `distance` bins away pulls a peak. */
static inline float pull(float distance) {
    return smaller(1, 24 / (distance * distance * distance + 1e-6f));
}

/* Add the pull of the partials of `other` that lie on either side of each of the tone's. */
static void disturb(const pp_tone *tone, const pp_tone *other, float bin_hz, float *disturbance) {
    const float ratio = tone->hz / other->hz, spacing = other->hz / bin_hz;
    const int own = other == tone;
    int below[LANES];
    float from_below[LANES], from_above[LANES];
    VECTOR_LOOP
    for (int i = 0; i < LANES; i++) {
        float place = (float)(i + 1) * ratio;
        below[i] = (int)place - own;
        from_below[i] = below[i] > 0 ? pull((place - (float)below[i]) * spacing) : 0;
        from_above[i] = pull(((float)(below[i] + 1 + own) - place) * spacing);
    }
    for (int i = 0; i < tone->count; i++) {
        /* Beyond the partials that were read, suppose the last one's level. */
        int low = below[i] < 1 ? 1 : below[i], high = below[i] + 1 + own;
        disturbance[i] +=
            from_below[i] * other->partials[(low < PP_PARTIALS ? low : PP_PARTIALS) - 1].amplitude +
            from_above[i] *
                other->partials[(high < PP_PARTIALS ? high : PP_PARTIALS) - 1].amplitude;
    }
}

float pp_tone_refine(const pp_tone *tone, const pp_spectrum_view *view,
                     const pp_tone *const *sounding, int count) {
    float disturbance[LANES] = {0}, weights[LANES];
    for (int t = 0; t < count; t++) disturb(tone, sounding[t], view->bin_hz, disturbance);
    columns c;
    to_columns(tone, &c);
    trust(view, &c, disturbance, weights);
    return view->bin_hz *
           agreed_bin(&c, weights, agreed_bin(&c, weights, tone->hz / view->bin_hz, 0.8f), 0.5f);
}

float pp_tone_level_db(const pp_tone *tone) {
    float power = 1e-20f;
    for (int i = 0; i < tone->count; i++)
        power += tone->partials[i].amplitude * tone->partials[i].amplitude;
    return 10 * log10f(power);
}
