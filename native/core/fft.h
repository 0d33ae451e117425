/* A real-input FFT. Its size must be at least 128, and 16 times a product of 2s, 3s and 5s.
 *
 * The even and odd samples become the real and imaginary parts of one complex sequence of half
 * the size. The eight interleaved subsequences of that sequence are transformed side by side,
 * one in each vector lane, by the Stockham algorithm, which needs no bit reversal. The eight
 * results are combined, and the spectrum of the real input is unpacked from them. The loops are
 * in fft.inc. */
#pragma once

/* Python binds only what stands above this line. */

#define PP_FFT_LANES 8
#define PP_MAX_PASSES 16

/* Complex numbers, with the real and imaginary parts in separate arrays. */
typedef struct {
    float *re, *im;
} pp_complex_array;

typedef struct {
    int half_size;
    int pass_count, radix[PP_MAX_PASSES];
    pp_complex_array roots;         /* roots of unity, for the transforms within the lanes */
    pp_complex_array lane_twiddles; /* [lane][frequency], for combining the lanes */
    pp_complex_array real_twiddles; /* for unpacking the spectrum of the real input */
    pp_complex_array work[2];       /* each pass reads one and writes the other */
    float storage[];                /* holds all the arrays above */
} pp_fft;

/* Plan an FFT, which the caller releases with `free`. Return NULL if the size is not supported
 * or memory runs out.
 * [not the audio thread] */
pp_fft *pp_fft_create(int size);
