/* A real FFT, for sizes from 128 that are 16 times a product of 2, 3 and 5.
 *
 * The even and odd samples are the parts of one complex sequence of half the size. Its eight
 * interleaved subsequences are transformed side by side, one to a vector lane (Stockham's order, so
 * nothing is bit-reversed), and then joined. The loops are in fft.inc. */
#pragma once

/* -- C only -- */

#define PP_FFT_LANES 8
#define PP_MAX_PASSES 16

typedef struct {
    float *re, *im;
} pp_split;

typedef struct {
    int half; /* of the size */
    int passes, radix[PP_MAX_PASSES];
    pp_split roots;   /* of unity, for the transforms of the lanes */
    pp_split joining; /* [lane][frequency] */
    pp_split parting; /* tells the even samples' spectrum from the odd ones' */
    pp_split work[2];
    float storage[];
} pp_fft;

/* NULL for another size, or if memory runs out. Give it to `free`. [not the audio thread] */
pp_fft *pp_fft_create(int size);
