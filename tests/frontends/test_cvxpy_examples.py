"""The answers of the conic examples, checked against the theory behind each."""

import runpy
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose


def example(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))


def test_more_doubt_lowers_the_worst_return():
    returns, risks = np.transpose(example("robust_portfolio")["main"](assets=40, max_risk=0.08))
    assert (np.diff(returns) < 0).all()
    assert risks.max() <= 0.08 + 1e-7


def test_max_cut_bound_of_a_complete_graph_and_the_rounding_guarantee():
    main = example("max_cut")["main"]
    assert_allclose(main(nodes=7, density=1), [12, 7**2 / 4], rtol=1e-6)
    cut, bound = main(nodes=15, density=0.4)
    assert 0.878 * bound <= cut <= bound + 1e-6


def test_lyapunov_matrix_serves_the_whole_range():
    lyapunov = example("lyapunov")
    found = lyapunov["main"]()
    P, A = found[1.5], lyapunov["dynamics"](1.2)
    assert np.linalg.eigvalsh(P)[0] > 0 > np.linalg.eigvalsh(A.T @ P + P @ A)[-1]
    # Two stable matrices whose product has a negative eigenvalue share no Lyapunov matrix.
    product = np.linalg.eigvals(lyapunov["dynamics"](1.0) @ lyapunov["dynamics"](4.0))
    assert ((product.real < 0) & (np.abs(product.imag) < 1e-9)).any()
    assert found[4.0] is None


def test_logistic_weights_are_stationary():
    regression = example("logistic_regression")
    X, y = regression["samples"]()
    weights = regression["main"](penalty=0.03)
    slope = X.T @ (y / (1 + np.exp(y * (X @ weights)))) / len(y)
    kept = np.abs(weights) > 1e-4
    assert kept[:5].all()
    assert_allclose(slope[kept], 0.03 * np.sign(weights[kept]), atol=1e-5)
    assert np.abs(slope).max() <= 0.03 + 1e-5


def test_one_asset_is_the_safest_that_earns_enough_and_more_lower_the_risk():
    portfolio = example("sparse_portfolio")
    variances, (mean, covariance) = portfolio["main"](assets=8), portfolio["market"](8)
    assert_allclose(variances[1], covariance.diagonal()[mean >= 0.07].min(), rtol=1e-4)
    assert variances[1] > variances[2] > variances[4]


def test_a_parabola_is_measured_equally_at_the_ends_and_the_middle():
    counts = example("experiment_design")["main"](points=5, degree=2, runs=6)
    assert counts.tolist() == [2, 0, 2, 0, 2]
