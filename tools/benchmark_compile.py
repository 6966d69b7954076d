"""Time `wfst compile` on the en-us workload beside two other routes to L∘G, in one run.

The Kaldi route needs the `benchmark` extra. The look-ahead route needs OpenFst's command-line
tools and look-ahead plug-ins (Debian: libfst-tools, libfst22-plugins-base), and uses Kaldi's
`arpa2fst` if that is on PATH. Both are given our L for nothing; our time includes building it.
"""

import argparse
import random
import shutil
import sys
import tempfile
from pathlib import Path

import measure
from measure import Run

import wfst
from wfst.fst.sampling import PathSampler
from wfst.fst.walking import ArcIndex
from wfst.graph.verify.paths import labels_of, transduce

KALDI_ROUTE = [sys.executable, Path(__file__).with_name("kaldi_route.py")]
PATHS_FROM_EACH = 2000


def kaldi_route(arpa: Path, lang: Path, out: Path) -> tuple[Run, Run]:
    """Return the figures for making G, and for the rest."""
    g, lexicon = out / "G.fst", lang / "L_disambig.fst"
    making_g = measure.run([*KALDI_ROUTE, "grammar", arpa, lang / "words.txt", g])
    measure.run([*KALDI_ROUTE, "reduce", g, g])  # Not timed, which favours Kaldi.
    return making_g, measure.run([*KALDI_ROUTE, "compose", lexicon, g, out / "kaldi.fst"])


def look_ahead_route(arpa: Path, lang: Path, out: Path, making_g: Run) -> Run | None:
    """Determinise L, and compose it with G through OpenFst's look-ahead filter."""
    folders = [*Path("/usr/lib").glob("*/fst"), Path("/usr/lib/fst"), Path("/usr/local/lib/fst")]
    plug_ins = [file for folder in folders for file in folder.rglob("olabel_lookahead-fst.so")]
    if not plug_ins or not shutil.which("fstcompose"):
        return None
    if shutil.which("arpa2fst"):
        table = f"--read-symbol-table={lang / 'words.txt'}"
        making_g = measure.run(["arpa2fst", "--disambig-symbol=#0", table, arpa, out / "G.fst"])
    script = """set -e -o pipefail; cd "$1"
        fstdeterminize "$2" | fstconvert --fst_type=olabel_lookahead \
            --save_relabel_opairs=pairs - L.lookahead
        fstrelabel --relabel_ipairs=pairs G.fst | fstarcsort --sort_type=ilabel - G.relabelled
        fstcompose L.lookahead G.relabelled lookahead.fst"""
    command = ["bash", "-c", script, "-", out, lang / "L_disambig.fst"]
    rest = measure.run(command, {"LD_LIBRARY_PATH": str(plug_ins[0].parent)})
    return measure.in_turn([making_g, rest])


def worst_disagreement(ours: wfst.Fst, theirs: wfst.Fst) -> float:
    """Return the largest difference in cost over paths drawn from both, which must all exist."""
    worst = 0.0
    for source, other in ((ours, theirs), (theirs, ours)):
        sampler, index = PathSampler(source, seed=0, longest=200), ArcIndex(other)
        choice = random.Random(0)
        for _ in range(PATHS_FROM_EACH):
            arcs, cost = sampler.path(weighted=choice.random() < 0.5)
            words, other_cost = transduce(index, labels_of(arcs, "ilabel"))
            if words != labels_of(arcs, "olabel"):
                return float("inf")
            worst = max(worst, abs(cost - other_cost))
    return worst


def report(runs: dict[str, Run], graphs: dict[str, wfst.Fst]) -> None:
    ours, kaldi = runs["wfst"], runs["Kaldi"]
    print(f"{measure.machine()}\n")
    print("| Route | Time | Times ours | Peak | States | Arcs | Stochasticity |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for name, run in runs.items():
        facts = wfst.info(graphs[name])
        print(
            f"| {name} | {run.seconds:.1f} s | {run.seconds / ours.seconds:.1f} "
            f"| {run.peak_bytes / 1e9:.2f} GB | {facts['states']:,} | {facts['arcs']:,} "
            f"| {facts['stochasticity'][0]:.3f}, {facts['stochasticity'][1]:.3f} |"
        )
    mine, theirs = graphs["wfst"], graphs["Kaldi"]
    print(
        f"\nOurs over Kaldi's: memory {ours.peak_bytes / kaldi.peak_bytes:.2f}, "
        f"states {mine.num_states / theirs.num_states:.3f}, "
        f"arcs {mine.num_arcs / theirs.num_arcs:.3f}."
    )
    print(
        f"On {2 * PATHS_FROM_EACH:,} paths, costs differ from Kaldi's by at most "
        f"{worst_disagreement(mine, theirs):.4f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the workload is kept between runs")
    parser.add_argument(
        "--repeats", type=int, default=4, help="our runs, before the peer and after"
    )
    arguments = parser.parse_args()
    data = measure.workload("en-us", arguments.folder.resolve())
    with tempfile.TemporaryDirectory(dir=data.parent) as name:
        out, arpa = Path(name), data / "lm.arpa"
        lang, cache = out / "lang", {"NUMBA_CACHE_DIR": str(out / "cache")}
        command = [*measure.WFST, "compile", data / "lexicon.txt", arpa, "-o", lang]

        def ours() -> Run:
            shutil.rmtree(lang)  # No route is timed on deleting an earlier output.
            return measure.run(command, cache)

        measure.run(command, cache)
        warm = [ours() for _ in range(arguments.repeats)]
        helps = [measure.run([*measure.WFST, "--help"]) for _ in range(arguments.repeats)]
        steps = kaldi_route(arpa, lang, out)
        warm += [ours() for _ in range(arguments.repeats)]  # On both sides of the machine's drift.
        runs = {"wfst": measure.median(warm), "Kaldi": measure.in_turn(steps)}
        files = {"wfst": lang / "LG.fst", "Kaldi": out / "kaldi.fst"}
        if look_ahead := look_ahead_route(arpa, lang, out, steps[0]):
            runs["Look-ahead"], files["Look-ahead"] = look_ahead, out / "lookahead.fst"
        report(runs, {route: wfst.read_fst(file) for route, file in files.items()})
        print(f"wfst --help: {measure.median(helps).seconds:.2f} s.")
        if not look_ahead:
            print("The look-ahead route was left out: OpenFst's tools or plug-ins are missing.")


if __name__ == "__main__":
    main()
