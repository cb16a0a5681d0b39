/* The kernels of squares.h for complex matrices. A row holds each entry's real and imaginary part
 * in turn, as LAPACK does. `wide` counts real numbers, and * is the conjugate transpose. */

#pragma once

#include "squares.h"

#define QUAD (4 / LANES) /* the vectors that hold two entries */

/* The vector at place j of i x. A function could not return it on every processor. */
#if LANES > 1
#define SWAPPED(v) ((lanes){(v)[1], (v)[0], (v)[3], (v)[2]})
#define TURNED(x, j) (SWAPPED(AT((x) + (j))) * (lanes){-1, 1, -1, 1})
#else
#define TURNED(x, j) ((j) % 2 ? (x)[(j) - 1] : -(x)[(j) + 1])
#endif

/* out = i x */
INLINE void turn(double *out, const double *x, int64_t wide) {
    for (int64_t j = 0; j < wide; j += LANES) AT(out + j) = TURNED(x, j);
}

/* out = re + sign i im, on `count` quads. */
INLINE void join_parts(const int count, double *out, const lanes *re, double sign, const lanes *im) {
    for (int j = 0; j < count * QUAD; j++)
        AT(out + j * LANES) = re[j] + sign * TURNED((const double *)im, j * LANES);
}

/* Two rows by `count` quads of a product. A row past the last repeats it. */
INLINE void complex_tile(const int count, double *c, const double *a, int64_t down, int64_t across,
                         double sign, const double *b, int64_t wide, int rows, int depth) {
    const int64_t row[2] = {0, rows > 1};
    lanes sum[4][3 * QUAD] = {0};
    for (int k = 0; k < depth; k++, a += across, b += wide)
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < count * QUAD; j++)
                sum[i][j] += a[row[i / 2] * down + i % 2] * AT(b + j * LANES);
    join_parts(count, c, sum[0], sign, sum[1]);
    join_parts(count, c + row[1] * wide, sum[2], sign, sum[3]);
}

/* As small_product. A `sign` of -1 conjugates a. */
INLINE void complex_product_body(double *c, const double *a, int64_t down, int64_t across,
                                 double sign, const double *b, int64_t wide, int rows, int depth,
                                 int lower) {
    for (int j = 0, count; j < wide; j += 4 * count) {
        int left = (int)(wide - j) / 4;
        count = left == 4 ? 2 : left < 3 ? left : 3;
        for (int i = lower ? j / 2 : 0; i < rows; i += 2) {
            int needed = lower && 2 * i + 4 - j < 4 * count ? (2 * i + 4 - j) / 4 : count;
            double *to = c + i * wide + j;
            const double *from = a + i * down;
            if (needed == 3)
                complex_tile(3, to, from, down, across, sign, b + j, wide, rows - i, depth);
            else if (needed == 2)
                complex_tile(2, to, from, down, across, sign, b + j, wide, rows - i, depth);
            else
                complex_tile(1, to, from, down, across, sign, b + j, wide, rows - i, depth);
        }
    }
}

DISPATCHED(complex_product,
           (double *c, const double *a, int64_t down, int64_t across, double sign, const double *b,
            int64_t wide, int rows, int depth, int lower),
           (c, a, down, across, sign, b, wide, rows, depth, lower))

INLINE void complex_sparse_strip(const int count, double *c, const int *start, const int *index,
                                 const double *value, int rows, const double *b, int64_t wide) {
    for (int i = 0; i < rows; i++, c += wide) {
        lanes re[6 * QUAD] = {0}, im[6 * QUAD] = {0};
        for (int p = start[i]; p < start[i + 1]; p++) {
            const double *row = b + (index[p] >> 1) * wide;
            if (index[p] & 1)
                for (int j = 0; j < count * QUAD; j++) im[j] += value[p] * AT(row + j * LANES);
            else
                for (int j = 0; j < count * QUAD; j++) re[j] += value[p] * AT(row + j * LANES);
        }
        join_parts(count, c, re, 1, im);
    }
}

/* c = a b for a sparse a, which lists real and imaginary parts by their places in a stored row. */
INLINE void complex_sparse_product_body(double *c, const int *start, const int *index,
                                        const double *value, int rows, const double *b,
                                        int64_t wide) {
    int64_t j = 0;
    for (; j + 24 <= wide; j += 24)
        complex_sparse_strip(6, c + j, start, index, value, rows, b + j, wide);
    for (; j + 8 <= wide; j += 8)
        complex_sparse_strip(2, c + j, start, index, value, rows, b + j, wide);
    if (j < wide) complex_sparse_strip(1, c + j, start, index, value, rows, b + j, wide);
}

DISPATCHED(complex_sparse_product,
           (double *c, const int *start, const int *index, const double *value, int rows,
            const double *b, int64_t wide),
           (c, start, index, value, rows, b, wide))

/* Overwrite a Hermitian a with the upper triangular R of a = R*R, if a is positive definite. */
INLINE void complex_cholesky_body(int *definite, double *a, int n, int64_t wide) {
    *definite = 0;
    for (int k = 0; k < n; k++) {
        double *row = a + k * wide, pivot = row[2 * k];
        if (!(pivot > 0 && pivot <= DBL_MAX)) return;
        double inverse = 1 / pivot, root = 1 / sqrt(pivot);
        row[2 * k + 1] = 0;
        for (int i = k + 1; i < n; i++) {
            double re = row[2 * i] * inverse, im = row[2 * i + 1] * inverse, *below = a + i * wide;
            for (int j = WHOLE(2 * i); j < wide; j += LANES)
                AT(below + j) = AT(below + j) - re * AT(row + j) + im * TURNED(row, j);
        }
        for (int j = WHOLE(2 * k); j < wide; j += LANES) AT(row + j) *= root;
    }
    for (int k = 1; k < n; k++) memset(a + k * wide, 0, 2 * k * sizeof(double));
    *definite = 1;
}

DISPATCHED(complex_cholesky, (int *definite, double *a, int n, int64_t wide),
           (definite, a, n, wide))

/* out = factor u x, on `count` quads and the rows from `first`. If `reflect`, x -= u* out. */
INLINE void complex_weigh_strip(const int count, const int reflect, double *out, double factor,
                                const double *u, double *x, int first, int n, int64_t wide) {
    lanes re[4 * QUAD] = {0}, im[4 * QUAD] = {0}, sum[4 * QUAD];
    for (int i = first; i < n; i++)
        for (int j = 0; j < count * QUAD; j++) {
            lanes entry = AT(x + i * wide + j * LANES);
            re[j] += u[2 * i] * entry, im[j] += u[2 * i + 1] * entry;
        }
    join_parts(count, (double *)sum, re, 1, im);
    for (int j = 0; j < count * QUAD; j++) sum[j] *= factor;
    for (int j = 0; j < count * QUAD; j++) im[j] = TURNED((const double *)sum, j * LANES);
    if (!reflect)
        for (int j = 0; j < count * QUAD; j++) AT(out + j * LANES) = sum[j];
    else
        for (int i = first; i < n; i++) {
            double ur = u[2 * i], ui = u[2 * i + 1], *row = x + i * wide;
            for (int j = 0; j < count * QUAD; j++)
                AT(row + j * LANES) = AT(row + j * LANES) - ur * sum[j] + ui * im[j];
        }
}

/* As tridiagonalise, by reflections I - weight u*u. They leave complex numbers beside the diagonal,
 * which become real when row k is multiplied by a phase. That is left on a's diagonal.
 * `w` has room for three rows. */
INLINE void complex_tridiagonalise_body(double *unit, double *a, int n, int64_t wide,
                                        double *diagonal, double *beside, double *weight,
                                        double *w) {
    if (isnan(*unit = normalise(a, n * wide))) return;
    double *iw = w + wide, *iu = iw + wide, phase_re = 1, phase_im = 0;
    for (int k = 0; k < n; k++) {
        double *u = a + k * wide, tail = 0, overlap;
        diagonal[k] = u[2 * k], beside[k] = weight[k] = 0;
        u[2 * k] = phase_re, u[2 * k + 1] = phase_im;
        if (k + 1 == n) break;
        int first = k + 1, from = 2 * first / 4 * 4, j = from;
        double *head = u + 2 * first, square = head[0] * head[0] + head[1] * head[1];
        double size = square < NEGLIGIBLE ? 0 : sqrt(square);
        double re = size ? head[0] / size : 1, im = size ? head[1] / size : 0;
        if (k + 2 < n) inner_product_body(&tail, head + 2, head + 2, 2 * (n - k - 2));
        double next = phase_re * re - phase_im * im;
        phase_im = phase_re * im + phase_im * re, phase_re = next, beside[k] = size;
        if (tail < NEGLIGIBLE) continue;
        double length = sqrt(size * size + tail);
        head[0] = re * (size + length), head[1] = im * (size + length);
        beside[k] = -length, weight[k] = 1 / (length * (size + length));
        for (; j + 16 <= wide; j += 16)
            complex_weigh_strip(4, 0, w + j, weight[k], u, a + j, first, n, wide);
        for (; j < wide; j += 4)
            complex_weigh_strip(1, 0, w + j, weight[k], u, a + j, first, n, wide);
        inner_product_body(&overlap, head, w + 2 * first, 2 * (n - first));
        overlap *= weight[k] / 2;
        for (j = from; j < wide; j += LANES) AT(w + j) -= overlap * AT(u + j);
        turn(iw + from, w + from, wide - from), turn(iu + from, u + from, wide - from);
        for (int i = first; i < n; i++) {
            double *row = a + i * wide;
            double ur = u[2 * i], ui = u[2 * i + 1], wr = w[2 * i], wi = w[2 * i + 1];
            for (j = from; j < wide; j += LANES)
                AT(row + j) = AT(row + j) - ur * AT(w + j) + ui * AT(iw + j) - wr * AT(u + j) +
                              wi * AT(iu + j);
        }
    }
}

DISPATCHED(complex_tridiagonalise,
           (double *unit, double *a, int n, int64_t wide, double *diagonal, double *beside,
            double *weight, double *w),
           (unit, a, n, wide, diagonal, beside, weight, w))

INLINE void complex_reflect_strip(const int count, double *x, const double *a, const double *weight,
                                  int n, int64_t wide) {
    for (int k = 0; k < n; k++) {
        const double *u = a + k * wide;
        if (weight[k]) complex_weigh_strip(count, 1, NULL, weight[k], u, x, k + 1, n, wide);
        lanes re[4 * QUAD], im[4 * QUAD];
        for (int j = 0; j < count * QUAD; j++) {
            lanes entry = AT(x + k * wide + j * LANES);
            re[j] = u[2 * k] * entry, im[j] = u[2 * k + 1] * entry;
        }
        join_parts(count, x + k * wide, re, 1, im);
    }
}

/* Apply those reflections and phases to x. */
INLINE void complex_reflect_rows_body(double *x, const double *a, const double *weight, int n,
                                      int64_t wide) {
    int j = 0;
    for (; j + 16 <= wide; j += 16) complex_reflect_strip(4, x + j, a, weight, n, wide);
    for (; j < wide; j += 4) complex_reflect_strip(1, x + j, a, weight, n, wide);
}

DISPATCHED(complex_reflect_rows,
           (double *x, const double *a, const double *weight, int n, int64_t wide),
           (x, a, weight, n, wide))

static inline void complex_mirror(double *x, int n, int64_t wide) {
    for (int band = 0; band < n; band += BAND)
        for (int i = band + 1; i < n; i++)
            for (int j = band; j < i && j < band + BAND; j++) {
                x[j * wide + 2 * i] = x[i * wide + 2 * j];
                x[j * wide + 2 * i + 1] = -x[i * wide + 2 * j + 1];
            }
    for (int i = 0; i < n; i++) x[i * wide + 2 * i + 1] = 0;
    clear_padding(x, n, 2 * n, wide);
}

static inline void complex_unpack(double *x, const double *packed, int n, int64_t wide) {
    for (int i = 0; i < n; packed += 2 * i++ + 1) {
        for (int j = 0; j < 2 * i; j++) x[i * wide + j] = sqrt(0.5) * packed[j];
        x[i * wide + 2 * i] = packed[2 * i];
    }
    complex_mirror(x, n, wide);
}

static inline void complex_pack(double *packed, const double *x, int n, int64_t wide) {
    for (int i = 0; i < n; packed += 2 * i++ + 1) {
        for (int j = 0; j < 2 * i; j++) packed[j] = sqrt(2.0) * x[i * wide + j];
        packed[2 * i] = x[i * wide + 2 * i];
    }
}
