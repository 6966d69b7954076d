"""Compare our HCLG with the one that Kaldi's mkgraph.sh builds, and the files beside them.

    compare_mkgraph.py OUR_GRAPH KALDI_GRAPH
    compare_mkgraph.py LANG MODEL --recipe FOLDER [mkgraph.sh's options]

The second form builds both graphs. FOLDER has Kaldi's `utils` and a `path.sh`.

Paths are drawn from each graph, and their transition ids and words must have the same least cost in
the other. Kaldi rounds weights to multiples of 1/1024 four times, so a path may differ by 1/512 for
each arc that is no self-loop. The exit status is 1 if anything differs by more.
"""

import argparse
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import wfst
from wfst.fst.walking import ArcIndex
from wfst.graph.verify.alignments import graph_cost, sampled_paths


def compare_paths(ours: wfst.Fst, kaldis: wfst.Fst, samples: int, seed: int) -> dict:
    indexes, gaps, shares = [ArcIndex(ours), ArcIndex(kaldis)], [], []
    for fst in (ours, kaldis):
        for path in sampled_paths(fst, samples, seed):
            one, other = (graph_cost(index, path) for index in indexes)
            gaps.append(abs(one - other))
            shares.append(gaps[-1] / path.kaldi_tolerance)
    return {
        "paths": len(gaps),
        "absent": gaps.count(math.inf),
        "beyond the tolerance": sum(not share <= 1 for share in shares),
        "largest difference": round(max(gaps, default=math.inf), 5),
        "largest share of the tolerance": round(max(shares, default=math.inf), 3),
    }


def differing_files(ours: Path, kaldis: Path) -> list[str]:
    """Return those of Kaldi's files that we lack, or have with other bytes."""
    names = sorted(str(file.relative_to(kaldis)) for file in kaldis.rglob("*") if file.is_file())
    return [
        name
        for name in names
        if name != "HCLG.fst" and not ((ours / name).is_file() and is_same(ours, kaldis, name))
    ]


def is_same(ours: Path, kaldis: Path, name: str) -> bool:
    one, other = ((folder / name).read_bytes() for folder in (ours, kaldis))
    if name == "disambig_tid.int":  # Kaldi lists as many as it used. Neither graph has any left.
        return all(a == b for a, b in zip(one.split(), other.split(), strict=False))
    return one == other


def build_both(given: argparse.Namespace, folder: Path) -> tuple[Path, Path]:
    """Kaldi gets a copy of the lang with no `tmp`, so that it composes L∘G itself."""
    lang, model = given.first.resolve(), given.second.resolve()
    copy = shutil.copytree(lang, folder / "lang", ignore=shutil.ignore_patterns("tmp"))
    scales = {"self_loop_scale": given.self_loop_scale, "transition_scale": given.transition_scale}
    flags = ["--remove-oov"] * given.remove_oov
    for name, scale in scales.items():
        flags += [f"--{name.replace('_', '-')}", str(scale)]
    command = ["utils/mkgraph.sh", *flags, copy, model, folder / "kaldi"]
    done = subprocess.run(command, cwd=given.recipe, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"mkgraph.sh failed:\n{done.stdout}{done.stderr}")
    wfst.kaldi_graph(lang, model, remove_oov=given.remove_oov, **scales).write(folder / "ours")
    return folder / "ours", folder / "kaldi"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=Path, help="our graph's folder, or the lang")
    parser.add_argument("second", type=Path, help="Kaldi's graph's folder, or the model's")
    parser.add_argument("--recipe", type=Path, metavar="FOLDER")
    parser.add_argument("--self-loop-scale", type=float, default=0.1)
    parser.add_argument("--transition-scale", type=float, default=1.0)
    parser.add_argument("--remove-oov", action="store_true")
    parser.add_argument("--samples", type=int, default=1000, help="paths from each graph")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        folders = build_both(given, Path(scratch)) if given.recipe else (given.first, given.second)
        ours, kaldis = (wfst.read_fst(folder / "HCLG.fst") for folder in folders)
        facts = compare_paths(ours, kaldis, given.samples, given.seed)
        files = differing_files(*folders)
    print(f"arcs: {ours.num_arcs:,}, and Kaldi's {kaldis.num_arcs:,}")
    for name, value in facts.items():
        print(f"{name}: {value:,}")
    print("files that differ:", ", ".join(files) or "none")
    return int(bool(files or facts["beyond the tolerance"] or facts["paths"] < 2 * given.samples))


if __name__ == "__main__":
    sys.exit(main())
