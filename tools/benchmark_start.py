"""What a first run costs, with an empty cache of machine code, and how soon a stored model opens.

A later run has the cache that `wfst warm` leaves. Each time is a whole process's, but for opening.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import measure
from measure import WFST, heading, row

ROOT = Path(__file__).resolve().parents[1]
OPENING = """import sys, time, wfst
read = wfst.read_grammar
started = time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - started)"""


def tutorial(folder: Path) -> list[object]:
    """Return a command that runs the tutorial's commands afresh."""
    (folder / "grammars").symlink_to(ROOT / "grammars")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S)
    return ["bash", "-ec", f"cd {folder}; rm -rf work\n{''.join(blocks)}"]


def first_runs(data: Path, out: Path, repeats: int) -> None:
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    warm = path | {"NUMBA_CACHE_DIR": str(out / "warm")}
    print(f"`wfst warm` takes {measure.run([*WFST, 'warm'], warm).seconds:.1f} s.")
    heading("Job", "First run, s", "Later, s", "Ratio", "Difference, s")
    for name, command in {
        "`demo`": [*WFST, "demo", "-o", out / "demo"],
        "`compile` of `en-us`": [
            *WFST,
            "compile",
            data / "lexicon.txt",
            data / "lm.arpa",
            "-o",
            out / "lang",
        ],
        "The tutorial": tutorial(out),
    }.items():
        times = []
        for _ in range(repeats):
            cold = path | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=out)}
            times.append([measure.run(command, env).seconds for env in (cold, warm)])
        first, later = map(statistics.median, zip(*times, strict=True))
        row(name, first, later, first / later, first - later)


def stored_models(data: Path, out: Path, repeats: int) -> None:
    os.environ["NUMBA_CACHE_DIR"] = str(out / "warm")
    measure.run([*WFST, "lm", "binary", data / "lm.arpa", "-o", out / "lm.bin"])
    (text := out / "text").write_text("it opens at once\n")
    heading("`en-us` as", "MB", "`read_grammar`", "`lm eval`", "`compile`", "`lm sample -n 100000`")
    for name, model in {"ARPA": data / "lm.arpa", "Binary": out / "lm.bin"}.items():
        opening = [sys.executable, "-c", OPENING, model]
        seconds = [
            statistics.median(float(subprocess.check_output(opening)) for _ in range(repeats))
        ]
        for arguments in (
            ["lm", "eval", model, text],
            ["compile", data / "lexicon.txt", model, "-o", out / "lang"],
            ["lm", "sample", model, "-n", 100_000],
        ):
            seconds.append(
                measure.median([measure.run(WFST + arguments) for _ in range(repeats)])[0]
            )
        row(name, round(model.stat().st_size / 1e6), *seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the workload is kept between runs")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each; the median is given")
    options = parser.parse_args()
    data = measure.workload("en-us", options.folder.resolve())
    print(f"On {measure.machine()}.")
    with tempfile.TemporaryDirectory(dir=data.parent) as name:
        first_runs(data, Path(name), options.repeats)
        stored_models(data, Path(name), options.repeats)


if __name__ == "__main__":
    main()
