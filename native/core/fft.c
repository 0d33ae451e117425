/* Plans an FFT: chooses the radix of each pass and computes the twiddle factors. */
#include "fft.h"

#include <math.h>

#include "platform.h"

#define SPACING 80 /* floats between arrays, so that they fall in different cache sets */

/* Store exp(-2 pi i turns). */
static void set_root(pp_complex_array table, int index, double turns) {
    table.re[index] = (float)cos(2 * PP_PI * turns);
    table.im[index] = (float)-sin(2 * PP_PI * turns);
}

/* Factor a length into passes. Return what remains of it, which is 1 on success. */
static int plan_passes(pp_fft *fft, int rest) {
    static const int radices[] = {4, 2, 3, 5};
    for (int i = 0; i < 4; i++)
        for (; rest % radices[i] == 0 && fft->pass_count < PP_MAX_PASSES; rest /= radices[i])
            fft->radix[fft->pass_count++] = radices[i];
    return rest;
}

pp_fft *pp_fft_create(int size) {
    if (size < 2 * PP_FFT_LANES * PP_FFT_LANES || size % (2 * PP_FFT_LANES)) return NULL;
    const int half = size / 2, length = half / PP_FFT_LANES, stride = half + SPACING;
    enum { TABLES = 5 };
    pp_fft *fft =
        pp_alloc_prefaulted(sizeof *fft + (size_t)(2 * TABLES * stride + SPACING) * sizeof(float));
    if (!fft || plan_passes(fft, length) != 1) {
        free(fft);
        return NULL;
    }
    fft->half_size = half;
    /* Start at the first 64-byte boundary in the storage. */
    float *next = fft->storage + (-(uintptr_t)fft->storage % 64) / sizeof(float);
    pp_complex_array *tables[TABLES] = {&fft->work[0], &fft->work[1], &fft->roots,
                                        &fft->lane_twiddles, &fft->real_twiddles};
    for (int i = 0; i < TABLES; i++, next += 2 * stride)
        *tables[i] = (pp_complex_array){next, next + stride};
    for (int k = 0; k < length; k++) {
        set_root(fft->roots, k, (double)k / length);
        for (int lane = 0; lane < PP_FFT_LANES; lane++)
            set_root(fft->lane_twiddles, lane * length + k, (double)lane * k / half);
    }
    for (int k = 0; k <= half; k++) set_root(fft->real_twiddles, k, (double)k / size);
    return fft;
}
