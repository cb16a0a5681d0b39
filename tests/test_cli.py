"""The command: its output, its files and its exit codes."""

import csv
import json
import subprocess
import sys

import pytest
from model_texts import KNAPSACK, MPS, OPTIMA, saved

from ipm_backends.cli import main


@pytest.fixture
def run(capsys):
    def run(*arguments):
        code = main(list(map(str, arguments)))
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", OPTIMA)
def test_json_is_one_object_in_the_files_own_sense(name, run, tmp_path):
    code, out, log = run("solve", saved(tmp_path, name), "--json", "--verbose")
    answer = json.loads(out)
    assert (code, answer["status"]) == (0, "optimal") and log
    assert answer["objective"] == pytest.approx(OPTIMA[name], abs=1e-6)


def test_exit_codes(run, tmp_path):
    model = saved(tmp_path, "a.mps")
    infeasible = saved(tmp_path, "i.mps", MPS.replace("10.0", " 0.5"))
    unbounded = saved(tmp_path, "u.mps", "ROWS\n N c\nCOLUMNS\n x c -1\nENDATA")
    cases = [
        ([model, "-m", "selfreg", "-o", "q=3"], 0, "optimal"),
        ([model, "--max-iter", 1, "-o", "presolve=false"], 1, "user_limit"),
        ([model, "-o", "tole=1"], 2, "error"),
        ([model, "--solution", model], 2, "error"),
        ([model, "--solution", tmp_path / "absent" / "x.csv"], 2, "error"),
        ([tmp_path / "absent.mps"], 2, "error"),
        ([infeasible], 3, "infeasible"),
        ([unbounded], 4, "unbounded"),
    ]
    for arguments, expected, status in cases:
        code, out, err = run("solve", *arguments, "--json")
        assert (code, json.loads(out)["status"]) == (expected, status)
        assert (json.loads(out)["objective"] is None) == (code > 1)
        assert err.startswith("ipm-backends: error:") == (code == 2)
    assert model.read_text() == MPS


def test_integers_are_solved_with_a_bound_and_no_duals(run, tmp_path):
    model, table, named = saved(tmp_path, "a.lp", KNAPSACK), tmp_path / "a.csv", tmp_path / "a.json"
    code, out, _ = run("solve", model, "--gap", "0", "--abs-gap", "0.01", "--solution", table)
    assert code == 0 and out.split()[:5] == ["status", "optimal", "objective", "20", "bound"]
    _, _, objective, bound, *entries = table.read_text().splitlines()
    assert objective == "objective,,20.0," and float(bound.split(",")[2]) == pytest.approx(20)
    assert entries[:2] == ["variable,x,4.0,", "variable,y,0.0,"]
    run("solve", model, "--solution", named)
    figures = json.loads(named.read_text())
    assert 20 <= figures["bound"] <= 20.01 and figures["variables"]["x"]["dual"] is None
    relaxed = json.loads(run("solve", model, "--relax", "--json")[1])
    assert relaxed["objective"] == pytest.approx(21) and "bound" not in relaxed


def test_integers_pass_through_convert_and_stop_explain(run, tmp_path):
    model, target = saved(tmp_path, "a.lp", KNAPSACK), tmp_path / "b.cbf"
    for flags, best in (((), 20), (("--relax",), 21)):
        assert run("convert", model, target, *flags)[0] == 0
        assert json.loads(run("solve", target, "--json")[1])["objective"] == pytest.approx(best)
    code, _, err = run("convert", model, tmp_path / "b.dat-s")
    assert code == 2 and "cannot hold integer" in err
    code, _, err = run("explain", model)
    assert code == 2 and "--relax" in err and run("explain", model, "--relax")[0] == 0


def test_solution_files_use_the_models_names_as_text(run, tmp_path):
    model = saved(tmp_path, "a.mps", MPS.replace(" x ", " =A1 "))
    run("solve", model, "--solution", tmp_path / "s.json")
    answer = json.loads((tmp_path / "s.json").read_text())
    assert answer["variables"]["=A1"] == pytest.approx({"value": 3, "dual": 0}, abs=1e-6)
    assert answer["constraints"]["cap"] == pytest.approx({"value": 4, "dual": 3.5}, abs=1e-6)
    run("solve", model, "--solution", tmp_path / "s.csv")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["optimal", "", "'=A1", "y", "z", "cap", "gap", "mix"]
    assert float(rows[-1]["dual"]) == pytest.approx(-1)


def test_compare_over_a_folder(run, tmp_path):
    pytest.importorskip("matplotlib")
    for name in ("a.mps", "b.qps"):
        saved(tmp_path, name)
    outputs = ["--csv", tmp_path / "rows.csv", "--profile", tmp_path / "profile.png"]
    code, out, err = run("compare", tmp_path, "-s", "IPM:tol=1e-7,CLARABEL", *outputs)
    assert (code, err.splitlines()) == (0, ["1/2 a", "2/2 b"])
    assert [line.split()[:3] for line in out.splitlines()[-2:]] == [
        ["IPM(tol=1e-07)", "2", "2"],
        ["CLARABEL", "2", "2"],
    ]
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 5
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")
    saved(tmp_path, "c.mps", MPS[:100])
    code, out, _ = run("compare", tmp_path, "--json", "-s", "IPM")
    assert code == 1
    assert [row["status"] for row in json.loads(out)["rows"]] == [
        "optimal",
        "optimal",
        "unreadable",
    ]


def test_help_and_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["solve", "--help"])
    assert "exit codes" in capsys.readouterr().out
    command = [sys.executable, "-m", "ipm_backends", "--version"]
    assert subprocess.check_output(command, text=True).startswith("ipm-backends ")


@pytest.mark.parametrize("ending", ["lp", "mps.gz", "cbf"])
def test_convert_keeps_the_value_and_the_sense(ending, tmp_path, capsys):
    model, copy = tmp_path / "model.lp", tmp_path / f"copy.{ending}"
    model.write_text("Maximize\n 3 x + 5 y + 1\nSubject To\n 3 x + 2 y <= 18\n y <= 6\nEnd\n")
    assert main(["convert", str(model), str(copy)]) == 0
    assert main(["solve", str(copy), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(37)


def test_convert_does_not_overwrite_its_model(tmp_path, capsys):
    (model := tmp_path / "model.lp").write_text(text := "Minimize\n x\nSubject To\n x >= 1\nEnd\n")
    assert main(["convert", str(model), str(model)]) == 2
    assert "overwrite" in capsys.readouterr().err
    assert model.read_text() == text
