/* Compiles kernels.inc for each instruction set, and selects the set that the CPU supports. */
#include "kernels.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "platform.h"

/* Tells the compiler that the arrays in the next loop do not overlap. */
#ifdef __clang__
#define KERNEL_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define KERNEL_INDEPENDENT _Pragma("GCC ivdep")
#endif

/* `dense` computes its output in tiles that are this many vectors wide. A width of three needs all
 * sixteen x86-64 vector registers, and Clang then spills a sum to memory. */
#if defined(__clang__) && defined(__x86_64__)
#define TILE_VECTORS 2
#else
#define TILE_VECTORS 3
#endif

#define KERNEL(name) portable_##name /* SSE2 or NEON */
#define WIDTH 4
#define TARGET
#include "kernels.inc"

#ifdef __x86_64__
#include <cpuid.h>
#include <immintrin.h>
#define KERNEL(name) avx2_##name
#define WIDTH 8
#define TARGET __attribute__((target("avx2,fma")))
#include "kernels.inc"
#endif

pp_kernel_set pp_kernels;

__attribute__((constructor)) static void choose_kernels(void) { pp_use_avx2(true); }

#ifdef __x86_64__
/* Query the CPU directly, because __builtin_cpu_supports needs a runtime library that not every
 * toolchain links. */
static bool has_avx2(void) {
    /* The 6 is bits 1 and 2 of the register XCR0, which stand for the SSE and AVX state. */
    const unsigned needed = bit_FMA | bit_OSXSAVE, wide_registers_saved = 6;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & needed) != needed) return false;
    /* The operating system must also save the SSE and AVX registers on a context switch. */
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & wide_registers_saved) != wide_registers_saved) return false;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2);
}
#endif

bool pp_use_avx2(bool allowed) {
    pp_kernels = portable_set;
#ifdef __x86_64__
    if (allowed && has_avx2()) {
        pp_kernels = avx2_set;
        return true;
    }
#endif
    (void)allowed;
    return false;
}
