"""Time the whole job, from a dict folder and an ARPA file to HCLG, beside Kaldi's three scripts.

RECIPE is a folder with Kaldi's `utils` and a `path.sh`, such as its `egs/wsj/s5`. Without it only
our routes are timed. With --ten-times, they are also timed on benchmark_scale.py's large model.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import measure
from benchmark_scale import large_workload, ngrams_in
from measure import WFST, Run, heading, row

import wfst

TOOLS = Path(__file__).resolve().parent
#: Each model's unknown word and self-loop scale.
MODELS = {"en-chain": ("nspc", 1.0), "en-tri": ("<unk>", 0.1), "sv-tri": ("<unk>", 0.1)}


class Job(NamedTuple):
    model: Path
    dictionary: Path
    arpa: Path
    out: Path


def our_commands(job: Job) -> list[list]:
    unk, scale = MODELS[job.model.name]
    lang, phones = job.out / "lang", job.model / "phones.txt"
    return [
        [*WFST, "compile", job.dictionary, job.arpa, "--phones", phones, "--unk", unk, "-o", lang],
        [
            *WFST,
            "graph",
            "kaldi",
            lang,
            job.model,
            "--self-loop-scale",
            scale,
            "-o",
            job.out / "graph",
        ],
    ]


def script_commands(job: Job, prepare_lang: list, format_lm: list, mkgraph: list) -> list[list]:
    unk, scale = MODELS[job.model.name]
    # Kaldi's script writes into the dict folder.
    dictionary = shutil.copytree(job.dictionary, job.out / "dict", copy_function=shutil.copyfile)
    dictionary.chmod(0o755)
    lang, with_g, table = job.out / "lang", job.out / "lang_test", job.model / "phones.txt"
    return [
        [*prepare_lang, "--phone-symbol-table", table, dictionary, unk, job.out / "tmp", lang],
        [*format_lm, lang, job.arpa, dictionary / "lexicon.txt", with_g],
        [*mkgraph, "--self-loop-scale", scale, with_g, job.model, job.out / "graph"],
    ]


def drop_in_commands(job: Job) -> list[list]:
    names = ("prepare_lang", "format_lm", "mkgraph")
    return script_commands(job, *([sys.executable, TOOLS / f"{name}.py"] for name in names))


def kaldi_commands(job: Job, recipe: Path) -> list[list]:
    """`format_lm.sh` reads only a gzipped model. Compressing it is not timed."""
    if job.arpa.suffix != ".gz":
        measure.run(["sh", "-c", 'gzip -1 < "$0" > "$1"', job.arpa, job.out / "lm.arpa.gz"])
        job = job._replace(arpa=job.out / "lm.arpa.gz")
    inside = ["bash", "-c", 'cd "$0" && . ./path.sh && "$@"', recipe]
    names = ("prepare_lang", "format_lm", "mkgraph")
    return script_commands(job, *([*inside, f"utils/{name}.sh"] for name in names))


def timed(commands_of, job: Job, repeats: int) -> tuple[Run, list[Run]]:
    """Return the figures of the run with the median time, and of its steps."""
    runs = []
    for _ in range(repeats):
        shutil.rmtree(job.out, ignore_errors=True)
        job.out.mkdir()
        runs.append([measure.run(command) for command in commands_of(job)])
    steps = sorted(runs, key=measure.in_turn)[len(runs) // 2]
    return measure.in_turn(steps), steps


def size_of(job: Job) -> tuple[int, int]:
    """Read the counts from the file's header, since a child inherits this process's peak."""
    with (job.out / "graph/HCLG.fst").open("rb") as file:
        header = file.read(100)
    counts = header[header.index(b"standard") + len("standard") + 24 :]
    return int.from_bytes(counts[:8], "little"), int.from_bytes(counts[8:16], "little")


def compare(job: Job, recipe: Path | None, repeats: int) -> Run:
    """Print a row for each route, and return the figures of our two commands."""
    routes = {"wfst": our_commands, "drop-ins": drop_in_commands}
    if recipe:
        routes = {"Kaldi": lambda job: kaldi_commands(job, recipe), **routes}
    totals, first = {}, None
    for name, commands_of in routes.items():
        own = job._replace(out=job.out / f"{job.model.name}-{name}")
        total, steps = timed(commands_of, own, 1 if name == "Kaldi" else repeats)
        totals[name], (states, arcs) = total, size_of(own)
        first = first or (total, arcs)
        row(
            job.model.name, name, " + ".join(f"{step.seconds:.1f}" for step in steps),
            total.seconds, first[0].seconds / total.seconds,
            total.peak_bytes / 1e9, total.peak_bytes / first[0].peak_bytes,
            states, arcs, f"{arcs / first[1]:.3f}",
        )  # fmt: skip
    return totals["wfst"]


def ten_times(job: Job, small: Run, folder: Path) -> None:
    """The large model's words are the dictionary's, three times over with more phones."""
    large, dictionary = large_workload(folder), job.out / f"{job.model.name}-dict"
    shutil.copytree(job.dictionary, dictionary, copy_function=shutil.copyfile).chmod(0o755)
    lexicon, (unk, _) = wfst.read_lexicon(job.dictionary), MODELS[job.model.name]
    more = (job.dictionary / "nonsilence_phones.txt").read_text(encoding="utf-8").split()
    with (dictionary / "lexicon.txt").open("w", encoding="utf-8") as lines:
        for word, phones, _ in lexicon:
            for copy, ending in enumerate([(), more[:2], more[2:4]] if word != unk else [()]):
                print(word if word == unk else f"{word}_{copy}", *phones, *ending, file=lines)
    own = Job(job.model, dictionary, large / "lm.arpa", job.out / "large")
    total, _ = timed(our_commands, own, 1)
    growth = ngrams_in(own.arpa) / ngrams_in(job.arpa)
    row(
        job.model.name, growth, *size_of(own), total.seconds, total.seconds / small.seconds,
        total.peak_bytes / 1e9, total.peak_bytes / small.peak_bytes,
    )  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the workloads are kept between runs")
    parser.add_argument("recipe", type=Path, nargs="?")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--repeats", type=int, default=3, help="our runs; the median is given")
    parser.add_argument("--ten-times", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the graphs")
    given = parser.parse_args()
    english = measure.workload("en-us", folder := given.folder.resolve()) / "lm.arpa"
    print(measure.machine())
    with tempfile.TemporaryDirectory(dir=folder) as name:
        (out := (given.keep or Path(name)).resolve()).mkdir(exist_ok=True)
        jobs = []
        for model in (measure.SHARED / "kaldi" / name for name in given.models):
            arpa = next(model.glob("lm.arpa*"), english)
            jobs.append(Job(model, model / "dict", arpa, out))
        heading(
            "Model", "Route", "Steps", "Seconds", "Times faster", "GB", "Of the first's",
            "States", "Arcs", "Of the first's",
        )  # fmt: skip
        ours = [
            compare(job, given.recipe and given.recipe.resolve(), given.repeats) for job in jobs
        ]
        if given.ten_times:
            heading(
                "Model", "Times the n-grams", "States", "Arcs", "Seconds", "Times", "GB", "Times"
            )
            for job, small in zip(jobs, ours, strict=True):
                if job.arpa == english:
                    ten_times(job, small, folder)


if __name__ == "__main__":
    main()
