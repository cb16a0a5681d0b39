/* Double-double arithmetic (Dekker): a number is an unevaluated sum, with about 31 digits.
 * Each error is relative to the operands, as in a floating-point sum. The compiler must not fuse
 * a product with a sum on its own. The loops have the form of NumPy's ufuncs. */

#pragma once

#include "lanes.h"

typedef struct { double high, low; } twofold;

INLINE twofold gathered(double large, double small) {
    double sum = large + small;
    return (twofold){sum, small - (sum - large)};
}

INLINE twofold plus(twofold a, twofold b) {
    double sum = a.high + b.high, part = sum - a.high;
    return gathered(sum, (a.high - (sum - part)) + (b.high - part) + (a.low + b.low));
}

INLINE twofold less(twofold a, twofold b) { return plus(a, (twofold){-b.high, -b.low}); }

INLINE twofold loose_product(twofold a, twofold b) {
    double product = a.high * b.high, error = fma(a.high, b.high, -product);
    return (twofold){product, fma(a.high, b.low, fma(a.low, b.high, error))};
}

INLINE twofold product_of(twofold a, twofold b) {
    twofold loose = loose_product(a, b);
    return gathered(loose.high, loose.low);
}

INLINE twofold quotient_of(twofold a, twofold b) {
    twofold first = {a.high / b.high, 0}, rest = less(a, product_of(first, b));
    return gathered(first.high, rest.high / b.high);
}

INLINE twofold root_of(twofold a) {
    twofold first = {sqrt(a.high), 0}, rest = less(a, product_of(first, first));
    return first.high ? gathered(first.high, rest.high / (2 * first.high)) : first;
}

/* With a = k log 2 + 256 r, a short series gives exp(r) - 1, which is squared eight times. */
INLINE twofold exp_of(twofold a) {
    const twofold log2 = {0.6931471805599453, 2.3190468138462996e-17}, one = {1, 0}, two = {2, 0};
    if (!(fabs(a.high) < 700)) return (twofold){exp(a.high), 0};
    double k = rint(a.high / log2.high);
    twofold r = product_of(less(a, product_of((twofold){k, 0}, log2)), (twofold){1.0 / 256, 0});
    twofold sum = one;
    double factor = 1;
    for (int term = 9; term > 1; term--) {
        factor *= term;
        sum = plus(loose_product(sum, r), (twofold){factor, 0});
    }
    sum = quotient_of(product_of(sum, r), (twofold){factor, 0});
    for (int times = 0; times < 8; times++) sum = product_of(sum, plus(sum, two));
    sum = plus(sum, one);
    return (twofold){ldexp(sum.high, (int)k), ldexp(sum.low, (int)k)};
}

INLINE twofold log_of(twofold a) {
    twofold first = {log(a.high), 0};
    twofold rest = less(product_of(a, exp_of((twofold){-first.high, 0})), (twofold){1, 0});
    return plus(first, less(rest, (twofold){rest.high * rest.high / 2, 0}));
}

#define OPERAND(k) (*(twofold *)(at[k] + i * step[k]))
#define PARAMETERS (char **at, const intptr_t *size, const intptr_t *step, void *data)
#define LOOP(name, statement)                             \
    INLINE void name##_body PARAMETERS {                  \
        for (intptr_t i = 0; i < size[0]; i++) statement; \
    }                                                     \
    DISPATCHED(name, PARAMETERS, (at, size, step, data))

LOOP(add_loop, OPERAND(2) = plus(OPERAND(0), OPERAND(1)))
LOOP(subtract_loop, OPERAND(2) = less(OPERAND(0), OPERAND(1)))
LOOP(multiply_loop, OPERAND(2) = product_of(OPERAND(0), OPERAND(1)))
LOOP(divide_loop, OPERAND(2) = quotient_of(OPERAND(0), OPERAND(1)))
LOOP(sqrt_loop, OPERAND(1) = root_of(OPERAND(0)))
LOOP(exp_loop, OPERAND(1) = exp_of(OPERAND(0)))
LOOP(log_loop, OPERAND(1) = log_of(OPERAND(0)))

/* y += a x. Skipping a zero is all the use that is made of sparsity. */
INLINE void add_multiple_body(twofold *y, twofold a, const twofold *x, intptr_t size) {
    if (a.high)
        for (intptr_t j = 0; j < size; j++) y[j] = plus(y[j], loose_product(a, x[j]));
}
DISPATCHED(add_multiple, (twofold *y, twofold a, const twofold *x, intptr_t size), (y, a, x, size))

/* (m,k),(k,n)->(m,n), where the last two have no gaps in their rows. */
INLINE void multiply_matrices(char *A, char *B, char *C, const intptr_t *size, const intptr_t *step) {
    for (intptr_t i = 0; i < size[1]; i++) {
        twofold *row = (twofold *)(C + i * step[7]);
        for (intptr_t j = 0; j < size[3]; j++) row[j] = (twofold){0, 0};
        for (intptr_t k = 0; k < size[2]; k++)
            add_multiple_body(row, *(twofold *)(A + i * step[3] + k * step[4]),
                              (twofold *)(B + k * step[5]), size[3]);
    }
}
LOOP(matmul_loop,
     multiply_matrices(at[0] + i * step[0], at[1] + i * step[1], at[2] + i * step[2], size, step))

/* Write the sum of a[k] x[index[k]], or without an index of a[k] x[k]. */
INLINE void add_products_body(twofold *sum, const twofold *a, const twofold *x, const int *index,
                              intptr_t size) {
    twofold total = {0, 0};
    for (intptr_t k = 0; k < size; k++)
        total = plus(total, loose_product(a[k], x[index ? index[k] : k]));
    *sum = total;
}
DISPATCHED(add_products,
           (twofold *sum, const twofold *a, const twofold *x, const int *index, intptr_t size),
           (sum, a, x, index, size))
