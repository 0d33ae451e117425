/* What an audio thread needs of the machine: memory that is really there, and no denormals. */
#pragma once

/* -- C only -- */

#include <stdint.h>
#include <stdlib.h>

#define PP_PI 3.14159265358979323846

/* Before a short loop, which would otherwise be unrolled before it can be vectorized. */
#define VECTOR_LOOP _Pragma("GCC unroll 1")

/* Zeroed memory whose pages are mapped now, and not at their first use. */
static inline void *pp_alloc_prefaulted(size_t bytes) {
    volatile char *memory = calloc(1, bytes);
    for (size_t at = 0; memory && at < bytes; at += 4096) memory[at] = 0;
    return (void *)memory;
}

/* pp_flush_denormals has this thread take denormals for zero, and returns the mode to restore. */
#if defined(__x86_64__)
#include <xmmintrin.h>
static inline void pp_restore_mode(uint64_t mode) { _mm_setcsr((unsigned)mode); }
static inline uint64_t pp_flush_denormals(void) {
    const unsigned mode = _mm_getcsr(), flush_results_and_inputs = 0x8040;
    _mm_setcsr(mode | flush_results_and_inputs);
    return mode;
}
#elif defined(__aarch64__)
static inline void pp_restore_mode(uint64_t mode) {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}
static inline uint64_t pp_flush_denormals(void) {
    uint64_t mode, flush = 1u << 24;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    pp_restore_mode(mode | flush);
    return mode;
}
#else
static inline void pp_restore_mode(uint64_t mode) { (void)mode; }
static inline uint64_t pp_flush_denormals(void) { return 0; }
#endif
