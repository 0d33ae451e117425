/* The kernels' bodies. kernels.c includes this once for each instruction set, with KERNEL naming
 * the functions and WIDTH the floats in one vector register. */

typedef float KERNEL(vector) __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));
#define VECTOR KERNEL(vector)

TARGET static float KERNEL(dot)(const float *a, const float *b, int count) {
    VECTOR even = {0}, odd = {0};
    int i = 0;
    for (; i + 2 * WIDTH <= count; i += 2 * WIDTH) {
        even += *(const VECTOR *)(a + i) * *(const VECTOR *)(b + i);
        odd += *(const VECTOR *)(a + i + WIDTH) * *(const VECTOR *)(b + i + WIDTH);
    }
    if (i < count) even += *(const VECTOR *)(a + i) * *(const VECTOR *)(b + i);
    even += odd;
    float sums[4];
    for (int lane = 0; lane < 4; lane++)
        sums[lane] = even[lane] + (WIDTH > 4 ? even[WIDTH - 4 + lane] : 0);
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

#include "fft.inc"

TARGET static void KERNEL(magnitudes)(const float *re, const float *im, float *restrict out,
                                      int count) {
    for (int i = 0; i < count; i++) out[i] = sqrtf(re[i] * re[i] + im[i] * im[i]);
}

TARGET static void KERNEL(decibels)(const float *in, float least, float *out, int count) {
    for (int i = 0; i < count; i++) {
        /* Split off the exponent; the mantissa's logarithm is a short artanh series. */
        union {
            float real;
            int32_t bits;
        } x = {in[i] > least ? in[i] : least};
        int32_t exponent = (x.bits - 0x3f3504f3) >> 23;
        x.bits -= exponent * (1 << 23);
        float t = (x.real - 1) / (x.real + 1), t2 = t * t;
        out[i] = 6.0205999f * (float)exponent + 17.371779f * t * (1 + t2 * (1.f / 3 + t2 * 0.2f));
    }
}

TARGET static void KERNEL(pair_max)(const float *a, const float *b, float *restrict out,
                                    int count) {
    for (int i = 0; i < count; i++) out[i] = a[i] > b[i] ? a[i] : b[i];
}

TARGET static void KERNEL(pick_larger)(const float *table, const pp_picks *groups, int count,
                                       float *restrict out) {
    for (const pp_picks *group = groups; group < groups + count; group++, out += PP_BLOCK) {
        const float *entries = table + group->base;
#if WIDTH == PP_BLOCK
        if (group->close) {
            __m256 block = _mm256_loadu_ps(entries);
            __m256 low =
                _mm256_permutevar8x32_ps(block, _mm256_loadu_si256((const __m256i *)group->low));
            __m256 high =
                _mm256_permutevar8x32_ps(block, _mm256_loadu_si256((const __m256i *)group->high));
            _mm256_storeu_ps(out, _mm256_max_ps(low, high));
            continue;
        }
#endif
        for (int i = 0; i < PP_BLOCK; i++) {
            float low = entries[group->low[i]], high = entries[group->high[i]];
            out[i] = low > high ? low : high;
        }
    }
}

TARGET static float KERNEL(largest)(const float *in, int count) {
    int32_t most =
        0; /* floats that are not negative order as their bits do, and integers vectorize */
    for (int i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, in + i, sizeof bits);
        most = bits > most ? bits : most;
    }
    float value;
    memcpy(&value, &most, sizeof value);
    return value;
}

TARGET static float KERNEL(harmonic_sums)(const float *cells, const int *offsets,
                                          const float *weights, int count, float *out) {
    enum { CHAINS = 4 }; /* independent sums, so that none waits for the last */
    VECTOR sums[CHAINS][PP_BLOCK / WIDTH] = {0};
    for (int first = 0; first < count; first += CHAINS)
        for (int m = first, chain = 0; chain < CHAINS; m++, chain++)
            for (int v = 0; v < PP_BLOCK / WIDTH; v++)
                sums[chain][v] += ((const VECTOR *)(weights + m * PP_BLOCK))[v] *
                                  ((const VECTOR *)(cells + offsets[m]))[v];
    for (int v = 0; v < PP_BLOCK / WIDTH; v++)
        ((VECTOR *)out)[v] = (sums[0][v] + sums[1][v]) + (sums[2][v] + sums[3][v]);
    float halves[4];
    for (int i = 0; i < 4; i++) halves[i] = out[i] > out[i + 4] ? out[i] : out[i + 4];
    float even = halves[0] > halves[2] ? halves[0] : halves[2],
          odd = halves[1] > halves[3] ? halves[1] : halves[3];
    return even > odd ? even : odd;
}

TARGET static void KERNEL(sanitize)(const float *restrict in, float *restrict out, int count) {
    for (int i = 0; i < count; i++) {
        float size = fabsf(in[i]);
        float x = ((size > 1e-10f) & (size <= FLT_MAX)) ? in[i] : 0;
        x = x < 4e9f ? x : 4e9f;
        out[i] = x > -4e9f ? x : -4e9f;
    }
}

/* `across` vectors of lanes, four outputs at a time: twelve sums at most, which stay in registers.
 */
TARGET __attribute__((always_inline)) static inline void
KERNEL(tile)(const float *const *in, int inputs, const float *weights, const float *bias,
             int outputs, float *out, int lane, const int across) {
    _Alignas(64) VECTOR packed[PP_MAX_INPUTS][3]; /* side by side, they fit the first cache */
    for (int i = 0; i < inputs; i++)
        for (int v = 0; v < across; v++) packed[i][v] = ((const VECTOR *)(in[i] + lane))[v];
    for (int o = 0; o < outputs; o += 4) {
        VECTOR sums[4][3];
        for (int r = 0; r < 4; r++)
            for (int v = 0; v < across; v++) sums[r][v] = (VECTOR){0} + bias[o + r];
        for (int i = 0; i < inputs; i++)
            for (int r = 0; r < 4; r++)
                for (int v = 0; v < across; v++)
                    sums[r][v] += weights[(o + r) * inputs + i] * packed[i][v];
        for (int r = 0; r < 4; r++)
            for (int v = 0; v < across; v++)
                ((VECTOR *)(out + (o + r) * PP_LANES + lane))[v] = sums[r][v];
    }
}

TARGET static void KERNEL(dense)(const float *const *in, int inputs, const float *weights,
                                 const float *bias, int outputs, float least, float *out) {
    int lane = 0;
    for (; lane + ACROSS * WIDTH <= PP_LANES; lane += ACROSS * WIDTH)
        KERNEL(tile)(in, inputs, weights, bias, outputs, out, lane, ACROSS);
    KERNEL(tile)(in, inputs, weights, bias, outputs, out, lane, PP_LANES / WIDTH % ACROSS);
    if (least > -FLT_MAX)
        for (int i = 0; i < outputs * PP_LANES; i++) out[i] = out[i] > least ? out[i] : least;
}

TARGET static void KERNEL(dense_rows)(const float *in, int rows, int stride, int inputs,
                                      const float *weights, int outputs, float least, float *out) {
    for (int row = 0; row < rows; row += 4, in += 4 * stride, out += 4 * stride) {
        for (int o = 0; o < outputs; o += 2 * WIDTH) {
            VECTOR sums[4][2];
            for (int r = 0; r < 4; r++)
                for (int v = 0; v < 2; v++)
                    sums[r][v] = ((const VECTOR *)(weights + inputs * outputs + o))[v];
            for (int i = 0; i < inputs; i++)
                for (int r = 0; r < 4; r++)
                    for (int v = 0; v < 2; v++)
                        sums[r][v] +=
                            in[r * stride + i] * ((const VECTOR *)(weights + i * outputs + o))[v];
            for (int r = 0; r < 4; r++)
                for (int v = 0; v < 2; v++) ((VECTOR *)(out + r * stride + o))[v] = sums[r][v];
        }
        for (int r = 0; r < 4; r++)
            for (float *x = out + r * stride; x < out + r * stride + outputs; x++)
                *x = *x > least ? *x : least;
    }
}

TARGET static void KERNEL(remember)(const float *restrict drive, float *restrict cells, int count) {
    for (int i = 0; i < count; i++) {
        float root = 0.5f + 0.5f * drive[i] / (1 + fabsf(drive[i]));
        float news = drive[count + i] / (1 + fabsf(drive[count + i]));
        cells[i] += root * root * (news - cells[i]);
    }
}

static const pp_kernel_set KERNEL(set) = {
    .dot = KERNEL(dot),
    .transform = KERNEL(transform),
    .magnitudes = KERNEL(magnitudes),
    .decibels = KERNEL(decibels),
    .pair_max = KERNEL(pair_max),
    .pick_larger = KERNEL(pick_larger),
    .largest = KERNEL(largest),
    .harmonic_sums = KERNEL(harmonic_sums),
    .sanitize = KERNEL(sanitize),
    .dense = KERNEL(dense),
    .dense_rows = KERNEL(dense_rows),
    .remember = KERNEL(remember),
};

#undef VECTOR
#undef KERNEL
#undef WIDTH
#undef TARGET
