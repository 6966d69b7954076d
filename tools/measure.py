"""What the benchmarks share: the data folder, timing whole processes, and tables."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import wfst

SHARED = Path(os.environ.get("WFST_SHARED", Path(__file__).resolve().parents[2] / "shared"))
WFST = [sys.executable, "-m", "wfst"]
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.


class Run(NamedTuple):
    seconds: float
    peak_bytes: int


def run(command: Sequence[object], env: Mapping[str, str] | None = None) -> Run:
    """Run a command to its end, and return its wall time and peak resident memory."""
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, env={**os.environ, **(env or {})}
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode(errors='replace')[-2000:]}")
    return Run(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


def in_turn(runs: Sequence[Run]) -> Run:
    """Return the figures of a route whose steps run one after another."""
    return Run(sum(step.seconds for step in runs), max(step.peak_bytes for step in runs))


def median(runs: Sequence[Run]) -> Run:
    """Return the median time, and the highest peak."""
    times = sorted(one.seconds for one in runs)
    return Run(times[len(times) // 2], max(one.peak_bytes for one in runs))


def workload(name: str, folder: Path) -> Path:
    """Return the folder of a workload, writing it first if it is not there."""
    if name == "en-us":
        return written(folder / name, Path(__file__).with_name("en_us_workload.py"))
    return written(folder / name, SHARED / "workloads" / f"{name.replace('-', '_')}.py")


def speech(folder: Path) -> Path:
    """Return the folder of the real speech's scores and model, writing it first if need be."""
    return written(folder / "speech", SHARED / "speech/acoustic_scores.py", SHARED / "speech/audio")


def written(target: Path, script: Path, *arguments: object) -> Path:
    """Return `target`, which `script` writes if it is not there."""
    if not target.exists():
        if not script.exists():
            sys.exit(f"{script} is missing. Set WFST_SHARED, or see docs/figures.md.")
        run([sys.executable, script, *arguments, partial := target.with_suffix(".partial")])
        partial.rename(target)
    return target


def portuguese_models() -> tuple["wfst.Lexicon", "wfst.G2P"]:
    """Return WikiPron's European Portuguese in the ABCP phones, and a G2P model of it."""
    wikipron = wfst.read_lexicon(SHARED / "data/pt/por_latn_po_broad.tsv.gz")
    known = wfst.transcribe(wikipron, "pt-PT", "phones")
    return known, wfst.train_g2p(known, language="pt")


def portuguese_lexicon(words: Iterable[str]) -> "wfst.Lexicon":
    known, model = portuguese_models()
    return wfst.guess_lexicon(model, words, known=known)


def json_of(path: Path) -> dict:
    return json.loads(path.read_bytes())


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    processor = model[1] if model else platform.processor()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"


def heading(*names: str) -> None:
    """Start a Markdown table."""
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    layouts = {float: "{:,.2f}", int: "{:,}"}
    print(
        "|",
        " | ".join(layouts.get(type(cell), "{}").format(cell) for cell in cells),
        "|",
        flush=True,
    )
