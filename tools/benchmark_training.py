"""Time `wfst lm train` on the pt-novels workload beside a peer, and then pruning and mixing.

The peer is KenLM's `lmplz` if it is on PATH, and otherwise IRSTLM.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import measure
from measure import Run

import wfst


def peer_command(text: Path, order: int, arpa: Path) -> tuple[str, list[object]]:
    if shutil.which("lmplz"):
        return "lmplz", [
            "lmplz",
            "-o",
            order,
            "-S",
            "2G",
            "-T",
            arpa.parent,
            "--text",
            text,
            "--arpa",
            arpa,
        ]
    trainer = ["irstlm", "tlm"] if shutil.which("irstlm") else ["tlm"]
    if not shutil.which(trainer[0]):
        sys.exit("neither lmplz nor IRSTLM is on PATH.")
    marked = arpa.with_suffix(".marked")
    with text.open("rb") as lines, marked.open("wb") as out:
        out.writelines(b"<s> " + line.rstrip() + b" </s>\n" for line in lines)
    return "IRSTLM", [*trainer, f"-tr={marked}", f"-n={order}", "-lm=ikn", "-ps=no", f"-o={arpa}"]


def timed(command: list[object], repeats: int) -> Run:
    return measure.median([measure.run(command) for _ in range(repeats)])


def cells(run: Run) -> str:
    return f"{run.seconds:.1f} s | {run.peak_bytes / 1e9:.2f} GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the workload is kept between runs")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each; the median is given")
    arguments = parser.parse_args()
    data, repeats = measure.workload("pt-novels", arguments.folder.resolve()), arguments.repeats
    train, test, lm = data / "train.txt", data / "test.txt", [*measure.WFST, "lm"]
    with tempfile.TemporaryDirectory(dir=data.parent) as name:
        out = Path(name)
        small, trigram, other = out / "small.arpa", out / "3.arpa", out / "other.arpa"
        # These also fill Numba's cache.
        measure.run([*lm, "train", test, "-o", small])
        measure.run([*lm, "prune", small, "--threshold", 1e-8, "-o", out / "x"])
        measure.run([*lm, "mix", small, small, "--tune", test, "-o", out / "x"])

        ours, peers = {}, {}
        for order in (3, 4):
            command = [*lm, "train", train, "--order", order, "-o", out / f"{order}.arpa"]
            ours[order] = timed(command, repeats)
            peer, command = peer_command(train, order, out / f"peer{order}.arpa")
            peers[order] = timed(command, repeats)
        measure.run([*lm, "train", train, "--smoothing", "witten-bell", "-o", other])
        jobs = {
            "Prune at 1e-8": ["prune", trigram, "--threshold", 1e-8],
            "Mix with a trigram of the test text": ["mix", trigram, small, "--weights", "0.9,0.1"],
            "Mix with one as large, tuning the weights": ["mix", trigram, other, "--tune", test],
        }
        edits = {job: timed([*lm, *rest, "-o", out / "x"], repeats) for job, rest in jobs.items()}

        print(f"{measure.machine()}\n")
        print(
            f"| Order | Time | Peak | {peer} | Its peak | Times faster | Memory ratio "
            "| Perplexity, ours and its |"
        )
        print("|---:" * 8 + "|")
        for order, run in ours.items():
            files = (out / f"{order}.arpa", out / f"peer{order}.arpa")
            scores = (wfst.evaluate(wfst.read_grammar(f), wfst.read_corpus(test)) for f in files)
            print(
                f"| {order} | {cells(run)} | {cells(peers[order])} "
                f"| {peers[order].seconds / run.seconds:.1f} "
                f"| {run.peak_bytes / peers[order].peak_bytes:.2f} "
                f"| {', '.join(f'{score.perplexity:.3f}' for score in scores)} |"
            )
        print("\n| On the trigram | Time | Peak | Times its training |\n|---|---:|---:|---:|")
        for job, run in edits.items():
            print(f"| {job} | {cells(run)} | {run.seconds / ours[3].seconds:.1f} |")


if __name__ == "__main__":
    main()
