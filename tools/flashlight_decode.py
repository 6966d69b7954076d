"""Decode CTC scores with flashlight-text's lexicon decoder and KenLM, and print JSON.

It runs in a process of its own, and reports when it was ready as the system's clock has it.
"""

import argparse
import gzip
import json
import math
import time

import numpy as np
from flashlight.lib.text import decoder as fl
from flashlight.lib.text.decoder.kenlm import KenLM
from flashlight.lib.text.dictionary import Dictionary

LM_WEIGHT, SEPARATOR = 0.75, "<wb>"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("lexicon", "arpa", "tokens", "scores"):
        parser.add_argument(name)
    parser.add_argument("beams", type=int, nargs="*")
    options = parser.parse_args()
    with open(options.tokens, encoding="utf-8") as lines:  # noqa: PTH123
        columns = {token: int(column) for token, column in map(str.split, lines)}
    with gzip.open(options.lexicon, "rt", encoding="utf-8") as lines:
        entries = [line.split() for line in lines]
    words = Dictionary(list(dict.fromkeys([*(entry[0] for entry in entries), "<unk>"])))
    lm, separator, blank = KenLM(options.arpa, words), columns[SEPARATOR], len(columns) - 1
    trie, start = fl.Trie(len(columns), separator), lm.start(False)
    for word, *tokens in entries:
        label = words.get_index(word)
        trie.insert([columns[token] for token in tokens], label, lm.score(start, label)[1])
    trie.smear(fl.SmearingMode.MAX)
    result = {"ready_at": time.time(), "runs": []}

    # Its words end only on the separator, so each utterance gets a last frame of that.
    last = np.where(np.arange(len(columns)) == separator, 0, -30)
    scores = {
        n: np.vstack([m, last]).astype(np.float32) for n, m in np.load(options.scores).items()
    }
    for beam in options.beams:
        settings = fl.LexiconDecoderOptions(
            beam,
            30,
            25.0,
            LM_WEIGHT * math.log(10),
            0.0,
            -math.inf,
            0.0,
            False,
            fl.CriterionType.CTC,
        )
        unknown = words.get_index("<unk>")
        decoder = fl.LexiconDecoder(settings, trie, lm, separator, blank, unknown, [], False)
        started, found = time.perf_counter(), {}
        for name, matrix in scores.items():
            best = decoder.decode(matrix.ctypes.data, *matrix.shape)[0]
            found[name] = [words.get_entry(label) for label in best.words if label >= 0]
        result["runs"].append(
            {"beam": beam, "seconds": time.perf_counter() - started, "words": found}
        )
    print(json.dumps(result))


if __name__ == "__main__":
    main()
