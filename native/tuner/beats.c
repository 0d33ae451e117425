/* See beats.h. */
#include "beats.h"

#include "platform.h"

#define MAX_SPAN 400   /* frames: two seconds at the shortest hop */
#define MIN_DEPTH 0.25 /* the swing of the power, as a fraction of its mean */
/* The fraction of that swing which one beat rate must explain, with several partials and with one.
 */
#define MIN_EXPLAINED 0.7
#define MIN_EXPLAINED_ALONE 0.9
#define MIN_PARTIAL_RATIO 0.08 /* a partial under this fraction of the strongest is ignored */

/* The relative swing of one partial's power, which has a mean of 0. */
typedef struct {
    double values[MAX_SPAN], power;
    double weight; /* the partial's mean amplitude, or 0 if it is ignored */
} modulation;

/* Measure one partial's modulation into `m`, which must be zeros. The partial's exponential decay
 * is divided out first. */
static void measure_modulation(const pp_history *history, int span, int partial, modulation *m) {
    const double middle = (span - 1) / 2.0;
    double slope = 0, mean_power = 1e-30;
    for (int back = 0; back < span; back++)
        slope += (back - middle) * pp_frame_before(history, back)->partials[partial].log_magnitude;
    slope *= 12 / (span * (pp_square(span) - 1)); /* of the least-squares line */
    for (int back = 0; back < span; back++) {
        const double amplitude = pp_frame_before(history, back)->partials[partial].magnitude;
        m->values[back] = pp_square(amplitude * exp(-slope * (back - middle)));
        m->weight += amplitude / span;
        mean_power += m->values[back] / span;
    }
    for (int back = 0; back < span; back++) {
        m->values[back] = m->values[back] / mean_power - 1;
        m->power += pp_square(m->values[back]) / span;
    }
}

/* Return the power of the sinusoid that, with an offset, best fits `values` of mean 0. */
static double sinusoid_power(const double *values, int count, double cycles_per_frame) {
    const pp_phasor step = pp_unit_phasor(2 * PP_PI * cycles_per_frame);
    pp_phasor phasor = {1, 0}, projection = {0}, sum = {0}, square_sum = {0};
    for (int i = 0; i < count; i++) {
        projection = pp_add_scaled(projection, values[i], phasor);
        sum = pp_add_scaled(sum, 1, phasor);
        square_sum = pp_add_scaled(square_sum, 1, pp_multiply(phasor, phasor));
        phasor = pp_multiply(phasor, step);
    }
    const double norm = count - pp_phasor_power(sum) / count;
    const pp_phasor cross = pp_add_scaled(square_sum, -1.0 / count, pp_multiply(sum, sum));
    const double fitted = norm * pp_phasor_power(projection) -
                          pp_multiply(pp_conjugate(cross), pp_multiply(projection, projection)).re;
    return 2 * fitted / (norm * norm - pp_phasor_power(cross) + 1e-9) / count;
}

/* Return the beat rate that explains most of the partials' modulation, or 0 if none does. */
static double best_rate_hz(const modulation *m, int span, double hop_s) {
    /* The highest rate stays below half the frame rate, where it would alias. */
    const double length_s = span * hop_s, max_hz = pp_min(PP_MAX_BEAT_HZ, 0.45 / hop_s);
    double best_hz = 0, best_explained = 0;
    /* Start at 0.8 beats in the span, in steps of 0.04 beats that widen as the rate rises. */
    for (double hz = 0.8 / length_s; hz < max_hz; hz += 0.04 / length_s * (1 + 0.3 * hz)) {
        double explained = 0, total_weight = 1e-30;
        int partials = 0;
        for (int i = 0; i < PP_BEAT_PARTIALS && i < (int)(max_hz / hz); i++) {
            if (!m[i].weight) continue;
            const double power = sinusoid_power(m[i].values, span, (i + 1) * hz * hop_s);
            explained += m[i].weight * power / pp_max(m[i].power, MIN_DEPTH * MIN_DEPTH / 2);
            total_weight += m[i].weight;
            partials++;
        }
        explained /= total_weight;
        /* One partial alone may be beating with any other sound, so it needs a closer fit and two
         * whole beats. It can still count, because the higher partials may beat too fast to
         * measure. */
        const bool is_enough = partials > 1 ? explained > MIN_EXPLAINED
                                            : explained > MIN_EXPLAINED_ALONE && hz * length_s > 2;
        if (!is_enough || explained <= best_explained) continue;
        best_hz = hz;
        best_explained = explained;
    }
    return best_hz;
}

double pp_beat_rate_hz(const pp_history *history, int span, int max_partials) {
    modulation m[PP_BEAT_PARTIALS] = {0};
    double strongest = 0, depth = 0, total_weight = 0;
    if (span > MAX_SPAN) span = MAX_SPAN;
    for (int i = 0; i < PP_BEAT_PARTIALS && i < max_partials; i++) {
        measure_modulation(history, span, i, &m[i]);
        strongest = pp_max(strongest, m[i].weight);
    }
    for (int i = 0; i < PP_BEAT_PARTIALS; i++) {
        if (m[i].weight <= MIN_PARTIAL_RATIO * strongest) m[i].weight = 0;
        depth += m[i].weight * sqrt(2 * m[i].power);
        total_weight += m[i].weight;
    }
    return depth > MIN_DEPTH * total_weight ? best_rate_hz(m, span, history->hop_s) : 0;
}

double pp_centre_of_beats_hz(const pp_history *history, int span, int partials) {
    double weighted_hz = 0, total_weight = 1e-30;
    for (int back = 0; back < span; back++) {
        const pp_recorded_partial *now = pp_frame_before(history, back)->partials;
        const pp_recorded_partial *before = pp_frame_before(history, back + 1)->partials;
        for (int i = 0; i < partials; i++) {
            const double weight =
                pp_square(now[i].magnitude * before[i].magnitude) * (back + 1) * (span - back);
            weighted_hz += weight * now[i].hz / (i + 1);
            total_weight += weight;
        }
    }
    return weighted_hz / total_weight;
}
