#include "iterative.h"

#include <math.h>
#include <stdlib.h>

#include "hann.h"
#include "whiten.h"

#define MOST_FOUND 20
#define SPARES 4       /* candidates offered after the polyphony rule has stopped */
#define WEAKEST 0.15f  /* of the first salience */
#define MOST_REPEATS 8 /* cancellations of pitches that were found before */

struct pp_iterative {
    pp_salience_config spectrum;
    pp_iterative_config config;
    pp_whitener *whitener;
    pp_salience *salience;
    float residual[];
};

pp_iterative *pp_iterative_create(const pp_salience_config *salience, const pp_iterative_config *config) {
    pp_iterative *it = calloc(1, sizeof *it + (size_t)salience->bins * sizeof(float));
    if (!it) return NULL;
    it->spectrum = *salience;
    it->config = *config;
    it->whitener = pp_whitener_create(salience->bins, salience->bin_hz);
    it->salience = pp_salience_create(salience);
    if (it->whitener && it->salience) return it;
    pp_iterative_destroy(it);
    return NULL;
}

void pp_iterative_destroy(pp_iterative *it) {
    if (it->whitener) pp_whitener_destroy(it->whitener);
    if (it->salience) pp_salience_destroy(it->salience);
    free(it);
}

/* Steps 3 and 4: take each partial's window shape, weighted by d g(tau, m), out of the residual. */
static void cancel(pp_iterative *it, float f0_hz) {
    const pp_salience_config *c = &it->spectrum;
    float *y = it->residual;
    for (int m = 1; m <= PP_HARMONICS; m++) {
        int k = (int)((float)m * f0_hz / c->bin_hz + 0.5f);
        if (k + 2 >= c->bins) break;
        k += y[k + 1] > y[k] && y[k + 1] >= y[k - 1] ? 1 : y[k - 1] > y[k] ? -1 : 0;
        float curve = 2 * y[k] - y[k - 1] - y[k + 1];
        float offset = y[k] >= y[k - 1] && y[k] >= y[k + 1] && curve > 0 ? (y[k + 1] - y[k - 1]) / (2 * curve) : 0;
        float g = (f0_hz + c->alpha_hz) / ((float)m * f0_hz + c->beta_hz); /* eq. 7 */
        float height = it->config.d * g * y[k] / pp_lobe(offset);
        int first = k > PP_LOBE_BINS ? k - PP_LOBE_BINS : 0;
        int last = k + PP_LOBE_BINS < c->bins ? k + PP_LOBE_BINS : c->bins - 1;
        for (int j = first; j <= last; j++) {
            float left = y[j] - height * pp_lobe((float)(j - k) - offset);
            y[j] = left > 0 ? left : 0;
        }
    }
    pp_salience_lower(it->salience, y);
}

static bool already_found(const pp_candidate *found, int count, float hz) {
    for (int i = 0; i < count; i++)
        if (pp_same_pitch(found[i].hz, hz)) return true;
    return false;
}

static void run_frame(pp_iterative *it, const float *magnitudes, pp_candidate *found) {
    pp_whiten(it->whitener, magnitudes, 1, it->residual);
    pp_salience_start(it->salience, it->residual);
    int count = 0, chosen = 0, repeats = 0;
    float total = 0, best = 0, salience;
    while (count < MOST_FOUND && (count < chosen + SPARES || count < it->config.fewest)) {
        float least = count && count >= it->config.fewest ? WEAKEST * found[0].strength : 0;
        int leaf = pp_salience_search(it->salience, least, &salience);
        if (leaf < 0) break;
        float hz = pp_salience_leaf_hz(it->salience, leaf);
        if (already_found(found, count, hz)) {
            /* The paper would count it twice. It was cancelled too little, so cancel it again. */
            if (repeats++ < MOST_REPEATS) cancel(it, hz);
            else pp_salience_discard(it->salience);
            continue;
        }
        total += salience;
        if (chosen == count) {
            float score = total / powf((float)(count + 1), it->config.gamma); /* eq. 8 */
            if (score > best) best = score, chosen++;
        }
        found[count] = (pp_candidate){hz, salience, chosen > count, 0};
        count++;
        cancel(it, hz);
    }
    found[count].hz = 0;
}

void pp_iterative_run(pp_iterative *it, const float *magnitudes, int rows, pp_candidate *out) {
    for (int row = 0; row < rows; row++)
        run_frame(it, magnitudes + row * it->spectrum.bins, out + row * PP_MOST_CANDIDATES);
}
