"""Train G2P on WikiPron's European Portuguese beside Phonetisaurus, and give both word errors.

The words are the lower-case alphabetic ones. Those whose CRC-32 is 0 modulo 10 are the test words.
With --dev they are set aside, and those at 1 are scored instead: that is how settings are chosen.
"""

import argparse
import importlib.util
import sys
import tempfile
import zlib
from collections import defaultdict
from pathlib import Path

import measure

import wfst

PHONETISAURUS = [sys.executable, "-m", "phonetisaurus"]


def word_error(
    guesses: dict[str, tuple[str, ...]], truth: dict[str, set[tuple[str, ...]]]
) -> float:
    """A guess is right if it is any listed pronunciation."""
    return sum(guesses.get(word) not in listed for word, listed in truth.items()) / len(truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev", action="store_true", help="score a part of the training words")
    scored = int(parser.parse_args().dev)
    training, truth = [], defaultdict(set)
    for word, phones, _ in wfst.read_lexicon(measure.SHARED / "data/pt/por_latn_po_broad.tsv.gz"):
        if word.isalpha() and word.islower():
            if (part := zlib.crc32(word.encode()) % 10) == scored:
                truth[word].add(phones)
            elif part > scored:
                training.append(f"{word} {' '.join(phones)}\n")

    with tempfile.TemporaryDirectory() as name:
        lexicon, words, model, output = (
            Path(name, f) for f in ("lexicon", "words", "model", "out")
        )
        lexicon.write_text("".join(training), encoding="utf-8")
        words.write_text("".join(f"{word}\n" for word in truth), encoding="utf-8")
        train = [*measure.WFST, "lexicon", "g2p-train", lexicon, "-o", model]
        measure.run(train)  # Fills Numba's cache.
        runs = {"wfst": measure.run(train)}
        measure.run([*measure.WFST, "lexicon", "g2p", model, words, "-o", output])
        guesses = {"wfst": {entry.word: entry.phones for entry in wfst.read_lexicon(output)}}
        if importlib.util.find_spec("phonetisaurus"):
            import phonetisaurus

            runs["Phonetisaurus"] = measure.run(
                [*PHONETISAURUS, "train", "--model", model, lexicon]
            )
            predicted = phonetisaurus.predict(list(truth), model)
            guesses["Phonetisaurus"] = {word: tuple(phones) for word, phones in predicted}
        else:
            print("Phonetisaurus is left out: pip install phonetisaurus.")

    print(f"{measure.machine()}; {len(training):,} entries, {len(truth):,} words scored\n")
    print("| | Word error | Training | Times ours | Peak |\n|---|---:|---:|---:|---:|")
    for tool, run in runs.items():
        print(
            f"| {tool} | {word_error(guesses[tool], truth):.2%} | {run.seconds:.1f} s "
            f"| {run.seconds / runs['wfst'].seconds:.1f} | {run.peak_bytes / 1e9:.2f} GB |"
        )


if __name__ == "__main__":
    main()
