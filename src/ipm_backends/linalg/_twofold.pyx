"""Double-double kernels. An array is complex to NumPy, with the low parts as imaginary ones."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport intptr_t
from libc.string cimport memset

cimport numpy as cnp

from ipm_backends.runtime.budget cimport Budget

cnp.import_array()
cnp.import_ufunc()

cdef extern from "ipm_backends/linalg/twofold.h":
    ctypedef struct twofold:
        double high, low
    twofold plus(twofold, twofold)
    twofold less(twofold, twofold)
    twofold quotient_of(twofold, twofold)
    void add_multiple(twofold* y, twofold a, const twofold* x, intptr_t size)
    void add_products(twofold* out, const twofold* a, const twofold* x, const int* at, intptr_t n)
    void add_loop()
    void subtract_loop()
    void multiply_loop()
    void divide_loop()
    void sqrt_loop()
    void exp_loop()
    void log_loop()
    void matmul_loop()

cdef cnp.PyUFuncGenericFunction[8] LOOPS  # NumPy keeps pointers into these three
cdef void* NO_DATA[1]
cdef char[3] TYPES = [cnp.NPY_CDOUBLE, cnp.NPY_CDOUBLE, cnp.NPY_CDOUBLE]
cdef int registered = 0


cdef object ufunc(void* loop, int operands, char* name, char* signature=NULL):
    global registered
    LOOPS[registered], registered = <cnp.PyUFuncGenericFunction>loop, registered + 1
    return cnp.PyUFunc_FromFuncAndDataAndSignature(
        &LOOPS[registered - 1], NO_DATA, TYPES, 1, operands, 1, cnp.PyUFunc_Zero, name, NULL, 0,
        signature,
    )


add, subtract = ufunc(<void*>add_loop, 2, "add"), ufunc(<void*>subtract_loop, 2, "subtract")
multiply = ufunc(<void*>multiply_loop, 2, "multiply")
divide, sqrt = ufunc(<void*>divide_loop, 2, "divide"), ufunc(<void*>sqrt_loop, 1, "sqrt")
exp, log = ufunc(<void*>exp_loop, 1, "exp"), ufunc(<void*>log_loop, 1, "log")
cdef object _matmul = ufunc(<void*>matmul_loop, 2, "matmul", "(m,k),(k,n)->(m,n)")


def matmul(A, B):
    """Return the products of two stacks of matrices. Zeros in A save time."""
    return _matmul(A, np.ascontiguousarray(B, dtype=complex), order="C")


def sparse_times(const int[::1] start, const int[::1] index, const double complex[::1] value,
                 const double complex[::1] x):
    """Return the product of a CSR matrix with a vector."""
    result = np.zeros(start.shape[0] - 1, dtype=complex)
    cdef double complex[::1] out = result
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        if start[i] < start[i + 1]:
            add_products(
                <twofold*>&out[i], <twofold*>&value[start[i]], <twofold*>&x[0], &index[start[i]],
                start[i + 1] - start[i],
            )
    return result


def add_grams(double complex[:, ::1] K, const double complex[:, :, ::1] B,
              const intptr_t[:, ::1] columns, Budget budget):
    """Add each B[k]'B[k] to K at columns[k], which rise. Only the lower triangle is written."""
    cdef double complex[::1] room = np.empty(B.shape[2], dtype=complex)
    cdef twofold* sums = <twofold*>&room[0]
    cdef twofold* row
    cdef Py_ssize_t k, i, j
    for k in range(B.shape[0]):
        for i in range(B.shape[2]):
            memset(sums, 0, (i + 1) * sizeof(twofold))
            for j in range(B.shape[1]):
                row = <twofold*>&B[k, j, 0]
                add_multiple(sums, row[i], row, i + 1)
            row = <twofold*>&K[columns[k, i], 0]
            for j in range(i + 1):
                row[columns[k, j]] = plus(row[columns[k, j]], sums[j])
            if i % 16 == 15:
                budget.check()


def factorise(double complex[:, ::1] K, double least, Budget budget):
    """Overwrite K by LU with partial pivoting, and return the order of the rows.

    A pivot is raised to `least` if it is smaller.
    """
    cdef Py_ssize_t i, j, best, n = K.shape[0]
    result = np.arange(n)
    cdef intptr_t[::1] order = result
    cdef twofold* U
    cdef twofold* row
    for j in range(n):
        best = j
        for i in range(j, n):
            if fabs(K[i, j].real) > fabs(K[best, j].real):
                best = i
        order[j], order[best] = order[best], order[j]
        U, row = <twofold*>&K[j, 0], <twofold*>&K[best, 0]
        for i in range(n):
            U[i], row[i] = row[i], U[i]
        if fabs(U[j].high) < least:
            U[j] = twofold(least, 0)
        for i in range(j + 1, n):
            row = <twofold*>&K[i, 0]
            row[j] = quotient_of(row[j], U[j])
            add_multiple(row + j + 1, twofold(-row[j].high, -row[j].low), U + j + 1, n - j - 1)
        budget.check()
    return result


def substitute(const double complex[:, ::1] K, double complex[::1] side):
    """Solve with those factors, in place. The side is in their order."""
    cdef Py_ssize_t i, n = K.shape[0]
    cdef twofold known
    cdef twofold* x = <twofold*>&side[0] if n else NULL
    cdef twofold* row
    for i in range(n):
        add_products(&known, <twofold*>&K[i, 0], x, NULL, i)
        x[i] = less(x[i], known)
    for i in range(n - 1, -1, -1):
        row = <twofold*>&K[i, 0]
        add_products(&known, row + i + 1, x + i + 1, NULL, n - i - 1)
        x[i] = quotient_of(less(x[i], known), row[i])
