/* Dense kernels for the blocks of a sparse factor, which are mostly too small or too scattered
 * for BLAS. Matrices are stored by columns. This is C because Cython has no vector types.
 *
 * On x86 each kernel is compiled twice, and the processor is asked which to run. A column may be
 * read up to LANES - 1 entries past its end, so the storage must be padded. */

#include <math.h>
#include <stdint.h>

#if defined(__GNUC__) && !defined(IPM_BACKENDS_NO_VECTORS)
#define LANES 4
typedef double lanes __attribute__((vector_size(32), aligned(8), may_alias));
#define INLINE static inline __attribute__((always_inline))
#define prefetch(address) __builtin_prefetch(address)
#else
#define LANES 1
typedef double lanes;
#define INLINE static inline
#define prefetch(address) ((void)0)
#endif

#if LANES > 1 && defined(__x86_64__)
#define DISPATCHED(name, parameters, arguments)                                              \
    __attribute__((target("avx2,fma"))) static void name##_wide parameters {                 \
        name##_body arguments;                                                               \
    }                                                                                        \
    __attribute__((noinline)) static void name##_plain parameters { name##_body arguments; } \
    static inline void name parameters {                                                     \
        if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))                 \
            name##_wide arguments;                                                           \
        else                                                                                 \
            name##_plain arguments;                                                          \
    }
#else
#define DISPATCHED(name, parameters, arguments) \
    static void name parameters { name##_body arguments; }
#endif

#define AT(address) (*(lanes *)(address))
#define STRIP 96 /* rows that are copied together, to stay in the cache */

/* One tile of a product: `tall` vectors by `wide` columns, constants that keep it in registers.
 * In a, vectors are `down` apart and columns `across`. b holds four entries for each column. */
INLINE void tile(const int tall, const int wide, double *const *column, const int *place,
                 int rows, int depth, const double *a, int64_t down, int64_t across,
                 const double *b) {
    lanes sum[4][3] = {0};
    for (int k = 0; k < depth; k++, a += across, b += 4)
        for (int j = 0; j < wide; j++)
            for (int i = 0; i < tall; i++) sum[j][i] += AT(a + i * down) * b[j];
#pragma GCC unroll 3
    for (int i = 0; i < tall; i++) {
        const int *own = place + i * LANES;
        int left = rows - i * LANES;
        if (left >= LANES && own[LANES - 1] - own[0] == LANES - 1) {
#pragma GCC unroll 4
            for (int j = 0; j < wide; j++) AT(column[j] + own[0]) -= sum[j][i];
            continue;
        }
        double entry[4][LANES];
#pragma GCC unroll 4
        for (int j = 0; j < wide; j++) AT(entry[j]) = sum[j][i];
        for (int lane = 0; lane < LANES && lane < left; lane++)
            for (int j = 0; j < wide; j++) column[j][own[lane]] -= entry[j][lane];
    }
}

INLINE void tiles(const int wide, double *const *column, const int *place, int rows, int depth,
                  const double *a, int64_t down, int64_t across, const double *b) {
    for (; rows > 2 * LANES; rows -= 3 * LANES, place += 3 * LANES, a += 3 * down)
        tile(3, wide, column, place, rows, depth, a, down, across, b);
    if (rows > LANES)
        tile(2, wide, column, place, rows, depth, a, down, across, b);
    else if (rows > 0)
        tile(1, wide, column, place, rows, depth, a, down, across, b);
}

/* target[place[i], place[j]] -= (a D a')[i, j] for j < columns and j <= i < rows. Some entries
 * above the diagonal are spoilt. mass[place[j]] gains the magnitudes of the diagonal's terms.
 * `work` has room for (columns + 3 + STRIP) depth entries. */
INLINE void subtract_gram_body(double *target, int64_t height, const int *place, double *mass,
                               int rows, int columns, int depth, const double *a, int64_t stride,
                               const double *pivot, double *work) {
    double *copy = work + (columns + 3) / 4 * 4 * depth;
    for (int j = 0; j < columns; j += 4) {
        double size[4] = {0}, *b = work + j * depth;
        for (int k = 0; k < depth; k++)
            for (int lane = 0; lane < 4; lane += LANES) {
                lanes entry = AT(a + k * stride + j + lane), scaled = entry * pivot[k];
                AT(b + 4 * k + lane) = scaled;
                AT(size + lane) += entry * entry * fabs(pivot[k]);
                if (LANES == 1 && j + lane + 1 == columns) break;
            }
        for (int lane = 0; lane < 4 && j + lane < columns; lane++)
            mass[place[j + lane]] += size[lane];
    }
    int copied = columns > 8 && depth > 4;
    for (int begin = 0; begin < rows; begin += STRIP) {
        int end = begin + STRIP < rows ? begin + STRIP : rows;
        if (copied)
            for (int k = 0; k < depth; k++)
                for (int i = begin; i < end; i += LANES)
                    AT(copy + (i - begin) * depth + k * LANES) = AT(a + k * stride + i);
        for (int j = 0; j < columns && j < end; j += 4) {
            int i = j > begin ? j : begin, wide = columns - j;
            const double *left = copied ? copy + (i - begin) * depth : a + i, *b = work + j * depth;
            int64_t down = copied ? LANES * depth : LANES, across = copied ? LANES : stride;
            double *column[4];
            for (int lane = 0; lane < 4; lane++)
                column[lane] = target + height * place[lane < wide ? j + lane : j];
            if (wide >= 4) tiles(4, column, place + i, end - i, depth, left, down, across, b);
            if (wide == 3) tiles(3, column, place + i, end - i, depth, left, down, across, b);
            if (wide == 2) tiles(2, column, place + i, end - i, depth, left, down, across, b);
            if (wide == 1) tiles(1, column, place + i, end - i, depth, left, down, across, b);
        }
    }
}

DISPATCHED(subtract_gram,
           (double *target, int64_t height, const int *place, double *mass, int rows, int columns,
            int depth, const double *a, int64_t stride, const double *pivot, double *work),
           (target, height, place, mass, rows, columns, depth, a, stride, pivot, work))

INLINE void add_columns(const int wide, double *y, const double *a, int64_t stride, int rows,
                        const double *x) {
    double factor[4];
    int i = 0;
    for (int j = 0; j < wide; j++) factor[j] = x[j];
    for (; i + LANES <= rows; i += LANES) {
        lanes sum = AT(y + i);
        for (int j = 0; j < wide; j++) sum -= AT(a + j * stride + i) * factor[j];
        AT(y + i) = sum;
    }
    for (; i < rows; i++)
        for (int j = 0; j < wide; j++) y[i] -= a[j * stride + i] * factor[j];
}

/* y -= a x. */
INLINE void subtract_product_body(double *y, const double *a, int64_t stride, int rows,
                                  int columns, const double *x) {
    for (; columns >= 4; columns -= 4, a += 4 * stride, x += 4)
        add_columns(4, y, a, stride, rows, x);
    if (columns == 3) add_columns(3, y, a, stride, rows, x);
    if (columns == 2) add_columns(2, y, a, stride, rows, x);
    if (columns == 1) add_columns(1, y, a, stride, rows, x);
}

DISPATCHED(subtract_product,
           (double *y, const double *a, int64_t stride, int rows, int columns, const double *x),
           (y, a, stride, rows, columns, x))

INLINE void dot_columns(const int wide, double *y, const double *a, int64_t stride, int rows,
                        const double *x) {
    lanes sum[4] = {0};
    int i = 0;
    for (; i + LANES <= rows; i += LANES)
        for (int j = 0; j < wide; j++) sum[j] += AT(a + j * stride + i) * AT(x + i);
#pragma GCC unroll 4
    for (int j = 0; j < wide; j++) {
        double entry[LANES], total = 0;
        AT(entry) = sum[j];
        for (int lane = 0; lane < LANES; lane++) total += entry[lane];
        for (int rest = i; rest < rows; rest++) total += a[j * stride + rest] * x[rest];
        y[j] -= total;
    }
}

/* y -= a'x. */
INLINE void subtract_transposed_body(double *y, const double *a, int64_t stride, int rows,
                                     int columns, const double *x) {
    for (; columns >= 4; columns -= 4, a += 4 * stride, y += 4)
        dot_columns(4, y, a, stride, rows, x);
    if (columns == 3) dot_columns(3, y, a, stride, rows, x);
    if (columns == 2) dot_columns(2, y, a, stride, rows, x);
    if (columns == 1) dot_columns(1, y, a, stride, rows, x);
}

DISPATCHED(subtract_transposed,
           (double *y, const double *a, int64_t stride, int rows, int columns, const double *x),
           (y, a, stride, rows, columns, x))
