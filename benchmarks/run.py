"""Measures the solvers, and writes Markdown for the manual.

python benchmarks/run.py folder MODELS... [--solvers IPM_SELFREG,CLARABEL] [--out REPORT]
python benchmarks/run.py latency [--steps 30] [--rows 1000] [--updates 100000]
python benchmarks/run.py pyomo [--solves 200] [--size 100000]
python benchmarks/run.py derivatives [--sizes 20 60] [--batch 128] [--repeats 5]
python benchmarks/run.py scaling [--size 2000]
python benchmarks/run.py threads MODELS...
python benchmarks/run.py experiments MODELS... [--nonzeros 5000] [--sizes 10 100]
"""

import argparse
import os
import sys
from pathlib import Path

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")


def parser():
    main = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = main.add_subparsers(dest="command", required=True)
    folder = commands.add_parser("folder", help="time model files beside the peers")
    latency = commands.add_parser("latency", help="time small and repeated solves")
    pyomo = commands.add_parser("pyomo", help="time Pyomo's re-solves and translations")
    slopes = commands.add_parser("derivatives", help="check and time gradients beside diffcp")
    scaling = commands.add_parser("scaling", help="solve banded problems at two sizes")
    threads = commands.add_parser("threads", help="solve with one thread and with two")
    papers = commands.add_parser("experiments", help="repeat the papers' experiments")
    for command in (folder, latency, pyomo, slopes, scaling, threads, papers):
        command.add_argument("--out", type=Path, help="a folder for the page, rows and pictures")
    for command in (folder, threads, papers):
        command.add_argument("models", type=Path, nargs="+", help="folders or files")
        command.add_argument("-k", "--match", default="", help="only names that match this regex")
    for command, limit in ((folder, 10), (threads, 300)):
        command.add_argument("--time-limit", type=float, default=limit, help=f"default: {limit}")
        command.add_argument("--repeats", type=int, default=1, help="report the median time")
    folder.add_argument("--solvers", help="ours first; default: ours and the peers that fit")
    folder.add_argument("--reference", type=Path, help="default: reference.csv beside the models")
    folder.add_argument("--name", help="the title and the files' name; default: the folder's")
    latency.add_argument("--steps", type=int, default=30, help="solves of each model")
    latency.add_argument("--rows", type=int, default=1000, help="of the batch")
    latency.add_argument("--updates", type=int, default=100_000, help="over which memory is read")
    pyomo.add_argument("--solves", type=int, default=200, help="of the small LP")
    pyomo.add_argument("--size", type=int, default=100_000, help="of the largest models")
    slopes.add_argument(
        "--sizes", type=int, nargs="+", default=[20, 60], help="layers use the first"
    )
    slopes.add_argument("--batch", type=int, default=128, help="problems of a layer's pass")
    slopes.add_argument("--repeats", type=int, default=5, help="of each measurement")
    scaling.add_argument("--size", type=int, default=2000, help="stages of the smaller problems")
    papers.add_argument("--nonzeros", type=int, default=5000, help="leave out larger models")
    papers.add_argument(
        "--sizes", type=int, nargs="+", default=[10, 50, 100, 200, 500], help="of generated LCPs"
    )
    return main


def main():
    given = parser().parse_args()
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))  # before any library reads them
    import derivatives_report
    import experiments
    import folder_report
    import latency_report
    import pyomo_report
    import scaling_check
    import threads_check

    from ipm_backends import OptionError, ProblemError

    if given.out:
        given.out.mkdir(parents=True, exist_ok=True)
    command = {
        "folder": folder_report,
        "latency": latency_report,
        "pyomo": pyomo_report,
        "derivatives": derivatives_report,
        "scaling": scaling_check,
        "threads": threads_check,
        "experiments": experiments,
    }
    try:
        name, page = command[given.command].report(given)
    except (OptionError, ProblemError, OSError) as error:
        sys.exit(f"error: {error}")
    if given.out:
        (given.out / f"{name}.md").write_text(page, encoding="utf-8")
    print(page)


if __name__ == "__main__":
    main()
