#include "fft.h"

#include <math.h>

#include "platform.h"

#define SPACING 80 /* floats between arrays, so that they fall in different cache sets */

static void set_root(pp_split table, int at, double turns) {
    table.re[at] = (float)cos(2 * PP_PI * turns);
    table.im[at] = (float)-sin(2 * PP_PI * turns);
}

static int plan_passes(pp_fft *fft, int left) {
    static const int radices[] = {4, 2, 3, 5};
    for (int i = 0; i < 4; i++)
        for (; left % radices[i] == 0 && fft->passes < PP_MAX_PASSES; left /= radices[i])
            fft->radix[fft->passes++] = radices[i];
    return left;
}

pp_fft *pp_fft_create(int size) {
    if (size < 2 * PP_FFT_LANES * PP_FFT_LANES || size % (2 * PP_FFT_LANES)) return NULL;
    const int half = size / 2, length = half / PP_FFT_LANES, room = half + SPACING;
    enum { TABLES = 5 };
    pp_fft *fft =
        pp_alloc_prefaulted(sizeof *fft + (size_t)(2 * TABLES * room + SPACING) * sizeof(float));
    if (!fft || plan_passes(fft, length) != 1) {
        free(fft);
        return NULL;
    }
    fft->half = half;
    float *next = fft->storage + (-(uintptr_t)fft->storage % 64) / sizeof(float);
    pp_split *tables[TABLES] = {&fft->work[0], &fft->work[1], &fft->roots, &fft->joining,
                                &fft->parting};
    for (int i = 0; i < TABLES; i++, next += 2 * room) *tables[i] = (pp_split){next, next + room};
    for (int k = 0; k < length; k++) {
        set_root(fft->roots, k, (double)k / length);
        for (int lane = 0; lane < PP_FFT_LANES; lane++)
            set_root(fft->joining, lane * length + k, (double)lane * k / half);
    }
    for (int k = 0; k <= half; k++) set_root(fft->parting, k, (double)k / size);
    return fft;
}
