/* The loops of the FFT that fft.h describes. kernels.inc includes this file once for each
 * instruction set, and defines the macros that it uses.
 *
 * A "lane" is one of the PP_FFT_LANES (8) interleaved subsequences of the complex input: lane j
 * holds its elements j, j + 8, j + 16 and so on. The lanes are transformed side by side, as
 * neighbouring elements of SIMD vectors of WIDTH floats. Except in `transform`, `length` is the
 * number of elements in a lane. */

#define INLINE TARGET __attribute__((always_inline)) static inline
/* A SIMD vector of WIDTH complex numbers. */
#define CVEC KERNEL(complex_vector)

typedef struct {
    VECTOR re, im;
} CVEC;

/* Multiply each element of `z` by the unit complex number (re, im). */
INLINE CVEC KERNEL(rotate)(CVEC z, float re, float im) {
    return (CVEC){z.re * re - z.im * im, z.re * im + z.im * re};
}

/* Compute a DFT of `radix` points in place. `roots` holds the `length`th roots of unity. */
INLINE void KERNEL(butterfly)(CVEC *z, const int radix, pp_complex_array roots, int length) {
    if (radix == 4) {
        CVEC a = {z[0].re + z[2].re, z[0].im + z[2].im}, b = {z[0].re - z[2].re, z[0].im - z[2].im};
        CVEC c = {z[1].re + z[3].re, z[1].im + z[3].im}, d = {z[1].re - z[3].re, z[1].im - z[3].im};
        z[0] = (CVEC){a.re + c.re, a.im + c.im};
        z[1] = (CVEC){b.re + d.im, b.im - d.re};
        z[2] = (CVEC){a.re - c.re, a.im - c.im};
        z[3] = (CVEC){b.re - d.im, b.im + d.re};
    } else if (radix == 2) {
        CVEC sum = {z[0].re + z[1].re, z[0].im + z[1].im};
        z[1] = (CVEC){z[0].re - z[1].re, z[0].im - z[1].im};
        z[0] = sum;
    } else {
        CVEC sums[5];
        for (int k = 0; k < radix; k++) {
            sums[k] = z[0];
            for (int j = 1; j < radix; j++) {
                int root = j * k % radix * (length / radix);
                CVEC term = k ? KERNEL(rotate)(z[j], roots.re[root], roots.im[root]) : z[j];
                sums[k] = (CVEC){sums[k].re + term.re, sums[k].im + term.im};
            }
        }
        for (int k = 0; k < radix; k++) z[k] = sums[k];
    }
}

/* Run one Stockham pass: split each of `groups` interleaved transforms into `radix` shorter
 * ones. */
INLINE void KERNEL(pass)(const pp_fft *fft, const int radix, int groups, pp_complex_array in,
                         pp_complex_array out) {
    const int length = fft->half_size / PP_FFT_LANES, run = groups * PP_FFT_LANES;
    const int input_step = fft->half_size / radix;
    const pp_complex_array roots = fft->roots;
    for (int p = 0; p < length / groups / radix; p++) {
        for (int q = 0; q < run; q += WIDTH) {
            CVEC z[5]; /* 5 is the largest radix */
            for (int j = 0; j < radix; j++) {
                int from = p * run + q + j * input_step;
                z[j] = (CVEC){*(const VECTOR *)(in.re + from), *(const VECTOR *)(in.im + from)};
            }
            KERNEL(butterfly)(z, radix, roots, length);
            for (int k = 0; k < radix; k++) {
                int to = (radix * p + k) * run + q, root = p * k * groups;
                if (k) z[k] = KERNEL(rotate)(z[k], roots.re[root], roots.im[root]);
                *(VECTOR *)(out.re + to) = z[k].re;
                *(VECTOR *)(out.im + to) = z[k].im;
            }
        }
    }
}

/* Reorder from [frequency][lane] to [lane][frequency]. */
TARGET static void KERNEL(transpose)(const float *restrict in, float *restrict out, int length) {
    KERNEL_INDEPENDENT
    for (int k = 0; k < length; k++)
        for (int lane = 0; lane < PP_FFT_LANES; lane++)
            out[lane * length + k] = in[k * PP_FFT_LANES + lane];
}

/* Combine the lanes with an eight-point DFT across them: the last step of decimation in time. */
TARGET static void KERNEL(combine_lanes)(const pp_fft *fft, pp_complex_array in,
                                         pp_complex_array out) {
    const int length = fft->half_size / PP_FFT_LANES;
    const float c = 0.70710678f;                                      /* cos(pi / 4) */
    const float eighths[4][2] = {{1, 0}, {c, -c}, {0, -1}, {-c, -c}}; /* eighth roots of unity */
    for (int next = 0; next < length; next += WIDTH) {
        /* The last vector overlaps the one before it if WIDTH does not divide `length`. */
        int k = next + WIDTH <= length ? next : length - WIDTH;
        CVEC z[2][4]; /* the even lanes, and the odd lanes */
        for (int lane = 0; lane < PP_FFT_LANES; lane++) {
            int at = lane * length + k;
            VECTOR re = *(const VECTOR *)(in.re + at), im = *(const VECTOR *)(in.im + at);
            VECTOR cos = *(const VECTOR *)(fft->lane_twiddles.re + at),
                   sin = *(const VECTOR *)(fft->lane_twiddles.im + at);
            z[lane % 2][lane / 2] = (CVEC){re * cos - im * sin, re * sin + im * cos};
        }
        KERNEL(butterfly)(z[0], 4, fft->roots, length);
        KERNEL(butterfly)(z[1], 4, fft->roots, length);
        for (int r = 0; r < 4; r++) {
            CVEC odd = r ? KERNEL(rotate)(z[1][r], eighths[r][0], eighths[r][1]) : z[1][r];
            *(VECTOR *)(out.re + r * length + k) = z[0][r].re + odd.re;
            *(VECTOR *)(out.im + r * length + k) = z[0][r].im + odd.im;
            *(VECTOR *)(out.re + (r + 4) * length + k) = z[0][r].re - odd.re;
            *(VECTOR *)(out.im + (r + 4) * length + k) = z[0][r].im - odd.im;
        }
    }
}

/* Derive the first `bins` of the real input's spectrum from `z`, the half-size complex FFT. */
TARGET static void KERNEL(unpack_real)(const pp_fft *fft, pp_complex_array z, pp_complex_array out,
                                       int bins) {
    const int half = fft->half_size;
    const pp_complex_array twiddle = fft->real_twiddles;
    z.re[half] = z.re[0];
    z.im[half] = z.im[0];
    KERNEL_INDEPENDENT
    for (int k = 0; k < bins; k++) {
        float even_re = z.re[k] + z.re[half - k], even_im = z.im[k] - z.im[half - k];
        float odd_re = z.im[k] + z.im[half - k], odd_im = z.re[half - k] - z.re[k];
        out.re[k] = 0.5f * (even_re + odd_re * twiddle.re[k] - odd_im * twiddle.im[k]);
        out.im[k] = 0.5f * (even_im + odd_re * twiddle.im[k] + odd_im * twiddle.re[k]);
    }
}

/* Multiply `length` samples (an even number) by the window, zero-pad them to the FFT's size, and
 * return the first `bins` of their spectrum. The result lies in `fft->work`, so it is valid until
 * the next call with the same `fft`. */
TARGET static pp_complex_array KERNEL(transform)(const pp_fft *fft, const float *samples,
                                                 const float *window, int length, int bins) {
    pp_complex_array current = fft->work[0], next = fft->work[1];
    /* Pack the even samples as real parts, and the odd ones as imaginary parts. */
    KERNEL_INDEPENDENT
    for (int i = 0; i < length / 2; i++) {
        current.re[i] = samples[2 * i] * window[2 * i];
        current.im[i] = samples[2 * i + 1] * window[2 * i + 1];
    }
    memset(current.re + length / 2, 0, (size_t)(fft->half_size - length / 2) * sizeof(float));
    memset(current.im + length / 2, 0, (size_t)(fft->half_size - length / 2) * sizeof(float));
    /* Transform every lane. The two work arrays swap roles after each pass. */
    for (int pass = 0, groups = 1; pass < fft->pass_count; groups *= fft->radix[pass++]) {
        switch (fft->radix[pass]) { /* a constant radix lets the compiler unroll each case */
        case 2: KERNEL(pass)(fft, 2, groups, current, next); break;
        case 3: KERNEL(pass)(fft, 3, groups, current, next); break;
        case 4: KERNEL(pass)(fft, 4, groups, current, next); break;
        default: KERNEL(pass)(fft, 5, groups, current, next);
        }
        current = fft->work[(pass + 1) % 2];
        next = fft->work[pass % 2];
    }
    KERNEL(transpose)(current.re, next.re, fft->half_size / PP_FFT_LANES);
    KERNEL(transpose)(current.im, next.im, fft->half_size / PP_FFT_LANES);
    KERNEL(combine_lanes)(fft, next, current);
    KERNEL(unpack_real)(fft, current, next, bins);
    return next;
}

#undef INLINE
#undef CVEC
