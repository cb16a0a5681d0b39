"""Double-double arithmetic against exact fractions and long decimals."""

import operator
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from ipm_backends.linalg.twofold import Factors, SparseMatrix, Twofold
from ipm_backends.runtime.budget import Budget


def drawn(seed, *shape):
    rng = np.random.default_rng(seed)
    return Twofold.of(rng.uniform(0.1, 10, shape)) + rng.standard_normal(shape) * 1e-17


def exact(a):
    return np.vectorize(lambda v: Fraction(v.real) + Fraction(v.imag), [object])(a.parts)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_the_four_operations(operation):
    a, b = drawn(0, 200), drawn(1, 200)
    assert abs(exact(operation(a, b)) - operation(exact(a), exact(b))).max() < 1e-29
    plain = b.rounded
    assert (
        abs(exact(operation(plain, a)) - operation(exact(Twofold.of(plain)), exact(a))).max()
        < 1e-29
    )


@pytest.mark.parametrize(("ours", "theirs"), [("sqrt", "sqrt"), ("exp", "exp"), ("log", "ln")])
def test_the_functions(ours, theirs):
    a = drawn(2, 100) * 3
    with localcontext(prec=60):
        for v, found in zip(a.parts, getattr(a, ours)().parts, strict=True):
            right = getattr(Decimal(v.real) + Decimal(v.imag), theirs)()
            assert abs(Decimal(found.real) + Decimal(found.imag) - right) < 2e-30 * (
                abs(float(right)) + 1
            )


def test_products_of_stacks_and_of_sparse_matrices():
    A, B, x = drawn(3, 2, 4, 5), drawn(4, 3, 5), drawn(5, 6)
    assert abs(exact(A @ B.mT) - exact(A) @ exact(B).T).max() < 1e-28
    S = sp.random_array((5, 6), density=0.4, random_state=0, format="csr")
    assert abs(exact(SparseMatrix(S) @ x) - exact(Twofold.of(S.toarray())) @ exact(x)).max() < 1e-29


def test_a_hilbert_system_beyond_double_precision():
    n = 14  # its condition is 2e19
    H = 1 / Twofold.of(np.add.outer(np.arange(n), np.arange(n)) + 1)
    x = Factors(H, np.ones(n), Budget()).solve(H.sum())
    assert x.rounded == pytest.approx(np.ones(n), abs=1e-10)
