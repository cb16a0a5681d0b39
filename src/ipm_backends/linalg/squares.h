/* Kernels for dense matrices that fit in the cache, where LAPACK spends most of its time on calls.
 * Matrices are stored by rows, `wide` apart. That is a multiple of 4, and the padding is zero. */

#pragma once

#include <float.h>
#include <string.h>

#include "streams.h"

#define WHOLE(j) ((j) / LANES * LANES) /* where the vector that holds column j begins */
#define MOST_SWEEPS 60                 /* for one eigenvalue; two or three are usual */
#define NEGLIGIBLE 1e-280              /* a square, in a matrix whose largest entry is about 1 */

/* Run `tiny` with a constant `order` if n is at most 4, since loops then cost more than sums. */
#define WITH_CONSTANT_ORDER(n, tiny, otherwise)                 \
    switch (n) {                                                \
    case 1: { const int order = 1; tiny; break; }               \
    case 2: { const int order = 2; tiny; break; }               \
    case 3: { const int order = 3; tiny; break; }               \
    case 4: { const int order = 4; tiny; break; }               \
    default: otherwise;                                         \
    }

/* Four rows by `count` vectors of a product. Rows past the last repeat it. */
INLINE void product_tile(const int count, double *c, const double *a, int64_t down, int64_t across,
                         const double *b, int64_t wide, int rows, int depth) {
    const int64_t row[4] = {0, rows > 1, rows > 2 ? 2 : rows - 1, rows > 3 ? 3 : rows - 1};
    lanes sum[4][3] = {0};
    for (int k = 0; k < depth; k++, a += across, b += wide)
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < count; j++) sum[i][j] += a[row[i] * down] * AT(b + j * LANES);
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
#pragma GCC unroll 3
        for (int j = 0; j < count; j++) AT(c + row[i] * wide + j * LANES) = sum[i][j];
}

/* c = a b, or at least its lower triangle. In a, rows are `down` apart and columns `across`. */
INLINE void small_product_body(double *c, const double *a, int64_t down, int64_t across,
                               const double *b, int64_t wide, int rows, int depth, int lower) {
    for (int j = 0, count; j < wide; j += count * LANES) {
        int left = (int)(wide - j) / LANES;
        count = left == 4 ? 2 : left < 3 ? left : 3;
        for (int i = lower ? j / 4 * 4 : 0; i < rows; i += 4) {
            int needed = lower && i + 4 - j < count * LANES ? (i + 4 - j) / LANES : count;
            double *to = c + i * wide + j;
            const double *from = a + i * down;
            if (needed == 3)
                product_tile(3, to, from, down, across, b + j, wide, rows - i, depth);
            else if (needed == 2)
                product_tile(2, to, from, down, across, b + j, wide, rows - i, depth);
            else
                product_tile(1, to, from, down, across, b + j, wide, rows - i, depth);
        }
    }
}

DISPATCHED(small_product,
           (double *c, const double *a, int64_t down, int64_t across, const double *b, int64_t wide,
            int rows, int depth, int lower),
           (c, a, down, across, b, wide, rows, depth, lower))

/* out = k'xk for an order that is a constant of at most 4, so that all stays in registers. */
INLINE void congruence_in_registers(const int n, double *out, const double *k, const double *x) {
    lanes half[4][4 / LANES] = {0}, whole[4][4 / LANES] = {0};
    for (int i = 0; i < n; i++)
        for (int r = 0; r < n; r++)
            for (int j = 0; j < 4 / LANES; j++) half[i][j] += x[4 * i + r] * AT(k + 4 * r + j);
    for (int i = 0; i < n; i++)
        for (int r = 0; r < n; r++)
            for (int j = 0; j < 4 / LANES; j++) whole[i][j] += k[4 * r + i] * half[r][j];
    for (int i = 0; i < n; i++)
        for (int j = 0; j < 4 / LANES; j++) AT(out + 4 * i + j) = whole[i][j];
}

INLINE void tiny_congruence_body(double *out, const double *k, const double *x, int n) {
    WITH_CONSTANT_ORDER(n, congruence_in_registers(order, out, k, x), (void)0);
}

DISPATCHED(tiny_congruence, (double *out, const double *k, const double *x, int n), (out, k, x, n))

INLINE void sparse_strip(const int count, double *c, const int *start, const int *index,
                         const double *value, int rows, const double *b, int64_t wide) {
    for (int i = 0; i < rows; i++, c += wide) {
        lanes sum[8] = {0};
        for (int p = start[i]; p < start[i + 1]; p++)
            for (int j = 0; j < count; j++) sum[j] += value[p] * AT(b + index[p] * wide + j * LANES);
#pragma GCC unroll 8
        for (int j = 0; j < count; j++) AT(c + j * LANES) = sum[j];
    }
}

/* c = a b for a sparse a. A strip of b's columns stays in the cache meanwhile. */
INLINE void sparse_product_body(double *c, const int *start, const int *index, const double *value,
                                int rows, const double *b, int64_t wide) {
    int64_t j = 0;
    for (; j + 8 * LANES <= wide; j += 8 * LANES)
        sparse_strip(8, c + j, start, index, value, rows, b + j, wide);
    for (; j + 3 * LANES <= wide; j += 3 * LANES)
        sparse_strip(3, c + j, start, index, value, rows, b + j, wide);
    for (; j < wide; j += LANES) sparse_strip(1, c + j, start, index, value, rows, b + j, wide);
}

DISPATCHED(sparse_product,
           (double *c, const int *start, const int *index, const double *value, int rows,
            const double *b, int64_t wide),
           (c, start, index, value, rows, b, wide))

/* Overwrite a symmetric a with the upper triangular R of a = R'R, if a is positive definite. */
INLINE void cholesky_rows(int *definite, double *a, int n, int64_t wide) {
    *definite = 0;
    for (int k = 0; k < n; k++) {
        double *row = a + k * wide, pivot = row[k];
        if (!(pivot > 0 && pivot <= DBL_MAX)) return;
        double inverse = 1 / pivot, root = 1 / sqrt(pivot);
        for (int i = k + 1; i < n; i++) {
            double multiple = row[i] * inverse, *below = a + i * wide;
            for (int j = WHOLE(i); j < wide; j += LANES) AT(below + j) -= multiple * AT(row + j);
        }
        for (int j = WHOLE(k); j < wide; j += LANES) AT(row + j) *= root;
    }
    for (int k = 1; k < n; k++) memset(a + k * wide, 0, k * sizeof(double));
    *definite = 1;
}

INLINE void small_cholesky_body(int *definite, double *a, int n, int64_t wide) {
    WITH_CONSTANT_ORDER(n, cholesky_rows(definite, a, order, 4),
                        cholesky_rows(definite, a, n, wide));
}

DISPATCHED(small_cholesky, (int *definite, double *a, int n, int64_t wide), (definite, a, n, wide))

/* out = factor u'x, on `count` vectors and the rows from `first`. If `reflect`, x -= u out. */
INLINE void weigh_strip(const int count, const int reflect, double *out, double factor,
                        const double *u, double *x, int first, int n, int64_t wide) {
    lanes sum[6] = {0};
    for (int i = first; i < n; i++)
        for (int j = 0; j < count; j++) sum[j] += u[i] * AT(x + i * wide + j * LANES);
    for (int j = 0; j < count; j++) sum[j] *= factor;
    if (!reflect)
        for (int j = 0; j < count; j++) AT(out + j * LANES) = sum[j];
    else
        for (int i = first; i < n; i++) {
            double entry = u[i];
            for (int j = 0; j < count; j++) AT(x + i * wide + j * LANES) -= entry * sum[j];
        }
}

/* Divide a by a unit that keeps squares in range. Return that, or NaN if an entry is not finite. */
INLINE double normalise(double *a, int64_t count) {
    int64_t peak = 0, bits;
    for (int64_t j = 0; j < count; j++) { /* magnitudes order as their bits do */
        memcpy(&bits, a + j, sizeof bits);
        bits &= INT64_C(0x7ff) << 52;
        peak = bits > peak ? bits : peak;
    }
    double unit;
    memcpy(&unit, &peak, sizeof peak);
    if (unit > DBL_MAX) return NAN;
    unit = unit > 0 ? unit : 1;
    double shrink = 1 / unit;
    for (int64_t j = 0; j < count; j += LANES) AT(a + j) *= shrink;
    return unit;
}

/* Householder's reduction of a / unit, for the unit of `normalise`. Row k of a is left with the u
 * of the k-th reflection I - weight u u'. */
INLINE void tridiagonalise_body(double *unit, double *a, int n, int64_t wide, double *diagonal,
                                double *beside, double *weight, double *w) {
    if (isnan(*unit = normalise(a, n * wide))) return;
    for (int k = 0; k < n; k++) {
        double *u = a + k * wide, head = k + 1 < n ? u[k + 1] : 0, tail = 0, overlap;
        diagonal[k] = u[k], beside[k] = head, weight[k] = 0;
        if (k + 2 < n) inner_product_body(&tail, u + k + 2, u + k + 2, n - k - 2);
        if (tail < NEGLIGIBLE) continue;
        double length = copysign(sqrt(head * head + tail), head);
        int first = k + 1, from = WHOLE(first), j = from;
        beside[k] = -length, u[first] = head + length, weight[k] = 1 / (length * u[first]);
        for (; j + 6 * LANES <= wide; j += 6 * LANES)
            weigh_strip(6, 0, w + j, weight[k], u, a + j, first, n, wide);
        for (; j + 2 * LANES <= wide; j += 2 * LANES)
            weigh_strip(2, 0, w + j, weight[k], u, a + j, first, n, wide);
        if (j < wide) weigh_strip(1, 0, w + j, weight[k], u, a + j, first, n, wide);
        inner_product_body(&overlap, u + first, w + first, n - first);
        overlap *= weight[k] / 2;
        /* The columns before `first` that share its vector are never read again. */
        for (j = from; j < wide; j += LANES) AT(w + j) -= overlap * AT(u + j);
        for (int i = first; i < n; i++) {
            double *row = a + i * wide, ui = u[i], wi = w[i];
            for (j = from; j < wide; j += LANES)
                AT(row + j) = AT(row + j) - ui * AT(w + j) - wi * AT(u + j);
        }
    }
}

DISPATCHED(tridiagonalise,
           (double *unit, double *a, int n, int64_t wide, double *diagonal, double *beside,
            double *weight, double *w),
           (unit, a, n, wide, diagonal, beside, weight, w))

INLINE void reflect_strip(const int count, double *x, const double *a, const double *weight, int n,
                          int64_t wide) {
    for (int k = 0; k + 2 < n; k++)
        if (weight[k]) weigh_strip(count, 1, NULL, weight[k], a + k * wide, x, k + 1, n, wide);
}

/* Apply those reflections to x, the first one first. */
INLINE void reflect_rows_body(double *x, const double *a, const double *weight, int n,
                              int64_t wide) {
    int j = 0;
    for (; j + 6 * LANES <= wide; j += 6 * LANES) reflect_strip(6, x + j, a, weight, n, wide);
    for (; j + 2 * LANES <= wide; j += 2 * LANES) reflect_strip(2, x + j, a, weight, n, wide);
    if (j < wide) reflect_strip(1, x + j, a, weight, n, wide);
}

DISPATCHED(reflect_rows, (double *x, const double *a, const double *weight, int n, int64_t wide),
           (x, a, weight, n, wide))

/* The implicit QL method with Wilkinson's shift, on the diagonal d and the entries e beside it.
 * The rows of x take each rotation while the processor waits for the next one's square root. */
INLINE void diagonalise_body(int *converged, double *d, double *e, double *x, int n, int64_t wide,
                             double tolerance) {
    *converged = 0;
    for (int top = 0, sweeps = 0; top + 1 < n;) {
        int end = top, i;
        while (end + 1 < n && e[end] * e[end] > NEGLIGIBLE &&
               fabs(e[end]) > tolerance * (fabs(d[end]) + fabs(d[end + 1])))
            end++;
        if (end == top) {
            top++, sweeps = 0;
            continue;
        }
        if (++sweeps > MOST_SWEEPS) return;
        double half = (d[top + 1] - d[top]) / 2, square = e[top] * e[top];
        double g = d[end] - d[top] + square / (half + copysign(sqrt(half * half + square), half));
        double s = 1, c = 1, p = 0;
        for (i = end - 1; i >= top; i--) {
            double f = s * e[i], b = c * e[i], squares = f * f + g * g;
            if (squares < DBL_MIN) { /* the bulge has vanished, so the matrix splits here */
                e[i + 1] = 0;
                break;
            }
            double r = e[i + 1] = sqrt(squares), *upper = x + i * wide, *lower = upper + wide;
            s = f / r, c = g / r, g = d[i + 1] - p;
            r = (d[i] - g) * s + 2 * b * c;
            p = s * r, d[i + 1] = g + p, g = c * r - b;
            for (int j = 0; j < wide; j += LANES) {
                lanes one = AT(upper + j), other = AT(lower + j);
                AT(lower + j) = s * one + c * other, AT(upper + j) = c * one - s * other;
            }
        }
        d[i + 1] -= p, e[end] = 0;
        if (i < top) e[top] = g;
    }
    *converged = 1;
}

DISPATCHED(diagonalise,
           (int *converged, double *d, double *e, double *x, int n, int64_t wide, double tolerance),
           (converged, d, e, x, n, wide, tolerance))

#define BAND 8 /* rows that are transposed together, to use whole cache lines */

INLINE void clear_padding(double *x, int n, int used, int64_t wide) {
    for (int i = 0; i < n; i++)
        for (int j = 1; j < 4; j++)
            if (wide - j >= used) x[i * wide + wide - j] = 0;
}

INLINE void mirror_rows(double *x, int n, int64_t wide) {
    for (int band = 0; band < n; band += BAND)
        for (int i = band + 1; i < n; i++)
            for (int j = band; j < i && j < band + BAND; j++) x[j * wide + i] = x[i * wide + j];
    clear_padding(x, n, n, wide);
}

INLINE void unpack_rows(double *x, const double *packed, int n, int64_t wide) {
    for (int i = 0; i < n; packed += ++i) {
        for (int j = 0; j < i; j++) x[i * wide + j] = sqrt(0.5) * packed[j];
        x[i * wide + i] = packed[i];
    }
    mirror_rows(x, n, wide);
}

INLINE void pack_rows(double *packed, const double *x, int n, int64_t wide) {
    for (int i = 0; i < n; packed += ++i) {
        for (int j = 0; j < i; j++) packed[j] = sqrt(2.0) * x[i * wide + j];
        packed[i] = x[i * wide + i];
    }
}

static inline void mirror_square(double *x, int n, int64_t wide) {
    WITH_CONSTANT_ORDER(n, mirror_rows(x, order, 4), mirror_rows(x, n, wide));
}

static inline void unpack_square(double *x, const double *packed, int n, int64_t wide) {
    WITH_CONSTANT_ORDER(n, unpack_rows(x, packed, order, 4), unpack_rows(x, packed, n, wide));
}

static inline void pack_square(double *packed, const double *x, int n, int64_t wide) {
    WITH_CONSTANT_ORDER(n, pack_rows(packed, x, order, 4), pack_rows(packed, x, n, wide));
}
