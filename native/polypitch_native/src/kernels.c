#include "kernels.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define KERNEL(name) portable_##name /* SSE2 or NEON */
#define WIDTH 4
#define TARGET
#include "kernels.inc"

#ifdef __x86_64__
#define KERNEL(name) avx2_##name
#define WIDTH 8
#define TARGET __attribute__((target("avx2,fma")))
#include "kernels.inc"
#endif

pp_kernel_set pp_kernels;

__attribute__((constructor)) static void choose_kernels(void) { pp_use_avx2(true); }

bool pp_use_avx2(bool allowed) {
    pp_kernels = portable_set;
#ifdef __x86_64__
    __builtin_cpu_init();
    if (allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        pp_kernels = avx2_set;
        return true;
    }
#endif
    (void)allowed;
    return false;
}

void pp_magnitudes(const float *spectra, int rows, int stride, int bins, float *out) {
    for (int row = 0; row < rows; row++)
        pp_kernels.magnitudes(spectra + 2 * row * stride, out + row * bins, bins);
}
