"""The benchmark reports, on tiny models."""

import os

import pytest
from model_texts import saved

import ipm_backends as ipm

if not hasattr(os, "fork"):
    pytest.skip("the benchmarks need fork", allow_module_level=True)

import derivatives_report
import folder_report
import latency_report
import pyomo_report
import run
import scaling_check
import threads_check


def cells(page, first):
    line = next(line for line in page.splitlines() if line.startswith(f"| {first} |"))
    return line.strip("| ").split(" | ")


def test_a_folder_is_graded_by_its_known_answers(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_report, "dense_cholesky_gigaflops", lambda: 1.0)
    for name in ("a.mps", "b.qps"):
        saved(tmp_path, name)
    answers = "name,status,objective,tolerance\na,optimal,19,1e-6\nb,optimal,-2,1e-6\n"
    saved(tmp_path, "reference.csv", answers)
    given = run.parser().parse_args(["folder", str(tmp_path), "--solvers", "IPM,CLARABEL"])
    _, page = folder_report.report(given)
    assert cells(page, "IPM")[1:3] == cells(page, "CLARABEL")[1:3] == ["1", "1"]
    assert float(cells(page, "factorisation")[2].rstrip("%")) <= 100
    assert float(cells(page, "a")[-1]) > 10  # MiB


def test_every_small_model_is_solved_cold_and_warm():
    given = run.parser().parse_args(["latency", "--steps", "2", "--rows", "3", "--updates", "4"])
    cold, warm = latency_report.report(given)[1].split("warm start")
    for name in latency_report.MODELS:
        assert float(cells(cold, name)[1]) > 0 < float(cells(warm, name)[1])


def test_pyomo():
    page = pyomo_report.report(run.parser().parse_args(["pyomo", "--solves", "3", "--size", "50"]))[
        1
    ]
    assert float(cells(page, "demand")[3]) > 0 < float(cells(page, "norm bounds")[3])


@pytest.mark.parametrize("build", derivatives_report.CLOSED_FORMS.values())
def test_the_closed_forms_are_our_gradients(build):
    assert derivatives_report.gradient_error(build, 0, ours=True) < 1e-6


def test_threads(tmp_path):
    given = run.parser().parse_args(["threads", str(saved(tmp_path, "a.mps"))])
    assert cells(threads_check.report(given)[1], "a")[1] == "optimal"


@pytest.mark.parametrize("kind", scaling_check.KINDS)
def test_the_staircases_are_solvable_and_grow_linearly(kind):
    small, large = scaling_check.staircase(kind, 10), scaling_check.staircase(kind, 100)
    assert 10 <= large.A.nnz / small.A.nnz < 11
    assert ipm.solve(small).status == "optimal"
