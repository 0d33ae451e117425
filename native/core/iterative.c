#include "iterative.h"

#include <math.h>

#include "hann.h"
#include "platform.h"
#include "whiten.h"

#define MAX_FOUND 20
#define SPARES 3      /* candidates offered after the polyphony rule has stopped */
#define WEAKEST 0.15f /* of the first salience */
#define MAX_REPEATS 8 /* cancellations of pitches that were found before */

struct pp_iterative {
    pp_salience_config spectrum;
    pp_iterative_config config;
    pp_whitener *whitener;
    pp_salience *salience;
    float *residual; /* with a lobe's room at each end */
};

pp_klapuri pp_klapuri_constants(int frame_ms) {
    return frame_ms == 46 ? (pp_klapuri){27, 320, 1.0f, 0.7f} : (pp_klapuri){52, 320, 0.89f, 0.7f};
}

pp_iterative_config pp_iterative_configure(int frame_ms, int polyphony) {
    const pp_klapuri paper = pp_klapuri_constants(frame_ms);
    return (pp_iterative_config){paper.d, paper.gamma, pp_min_candidates(polyphony)};
}

pp_iterative *pp_iterative_create(const pp_salience_config *salience,
                                  const pp_iterative_config *config) {
    pp_iterative *it = pp_alloc_prefaulted(sizeof *it);
    if (!it) return NULL;
    it->spectrum = *salience;
    it->config = *config;
    it->whitener = pp_whitener_create(salience->bins, salience->bin_hz);
    it->salience = pp_salience_create(salience);
    if (it->salience) it->residual = pp_salience_room(it->salience);
    if (it->whitener && it->salience) return it;
    pp_iterative_destroy(it);
    return NULL;
}

void pp_iterative_destroy(pp_iterative *it) {
    if (!it) return;
    pp_whitener_destroy(it->whitener);
    pp_salience_destroy(it->salience);
    free(it);
}

void pp_iterative_limit(pp_iterative *it, float fmin_hz, float fmax_hz) {
    pp_salience_limit(it->salience, fmin_hz, fmax_hz);
}

/* Steps 3 and 4: take each partial's window shape, weighted by d g(tau, m), out of the residual.
 * All are measured before any is taken out, so that the divisions run as vectors. */
static void cancel(pp_iterative *it, float f0_hz) {
    const pp_salience_config *c = &it->spectrum;
    float *y = it->residual, step = f0_hz / c->bin_hz;
    float below[PP_HARMONICS] = {0}, top[PP_HARMONICS] = {0}, above[PP_HARMONICS] = {0};
    float offset[PP_HARMONICS], height[PP_HARMONICS];
    int peak[PP_HARMONICS], count = 0;
    for (int k; count < PP_HARMONICS && (k = (int)((float)(count + 1) * step + 0.5f)) + 2 < c->bins;
         count++) {
        int up = (y[k + 1] > y[k]) & (y[k + 1] >= y[k - 1]);
        peak[count] = k += up - (!up & (y[k - 1] > y[k]));
        below[count] = y[k - 1];
        top[count] = y[k];
        above[count] = y[k + 1];
    }
    for (int i = 0; i < PP_HARMONICS; i++) {
        float vertex = (above[i] - below[i]) / (2 * (2 * top[i] - below[i] - above[i]) + 1e-30f);
        float g = (f0_hz + c->alpha_hz) / ((float)(i + 1) * f0_hz + c->beta_hz); /* eq. 7 */
        offset[i] = ((top[i] > below[i]) & (top[i] > above[i])) ? vertex : 0;
        height[i] = it->config.d * g * top[i] / pp_lobe(offset[i]);
    }
    for (int i = 0; i < count; i++) {
        int first = 1 - PP_LOBE_BINS - (offset[i] < 0);
        float *lobe = y + peak[i] + first, start = (float)first - offset[i];
        VECTOR_LOOP
        for (int j = 0; j < 2 * PP_LOBE_BINS; j++) {
            float left = lobe[j] - height[i] * pp_lobe(start + (float)j);
            lobe[j] = left > 0 ? left : 0;
        }
    }
    pp_salience_lower(it->salience, y);
}

static bool already_found(const pp_candidate *found, int count, float hz) {
    for (int i = 0; i < count; i++)
        if (pp_same_pitch(found[i].hz, hz)) return true;
    return false;
}

static bool wants_more(const pp_iterative *it, int count, int chosen) {
    return count < MAX_FOUND && (count < chosen + SPARES || count < it->config.min_count);
}

static void run_frame(pp_iterative *it, const float *magnitudes, pp_candidate *found) {
    pp_whiten(it->whitener, magnitudes, 1, it->residual);
    pp_salience_start(it->salience, it->residual);
    int count = 0, chosen = 0, repeats = 0;
    float total = 0, best = 0, salience;
    for (;;) {
        float least = count && count >= it->config.min_count ? WEAKEST * found[0].strength : 0;
        int leaf = pp_salience_search(it->salience, least, &salience);
        if (leaf < 0) break;
        float hz = pp_salience_leaf_hz(it->salience, leaf);
        if (already_found(found, count, hz)) {
            /* The paper would count it twice. It was cancelled too little, so cancel it again. */
            if (repeats++ < MAX_REPEATS) cancel(it, hz);
            else pp_salience_discard(it->salience, leaf);
            continue;
        }
        total += salience;
        if (chosen == count) {
            float score = total / powf((float)(count + 1), it->config.gamma); /* eq. 8 */
            chosen += score > best;
            best = fmaxf(score, best);
        }
        found[count] = (pp_candidate){.hz = hz, .strength = salience, .chosen = chosen > count};
        if (!wants_more(it, ++count, chosen)) break;
        cancel(it, hz);
    }
    found[count].hz = 0;
}

void pp_iterative_run(pp_iterative *it, const float *magnitudes, int rows, pp_candidate *out) {
    for (int row = 0; row < rows; row++)
        run_frame(it, magnitudes + row * it->spectrum.bins, out + row * PP_MAX_CANDIDATES);
}
