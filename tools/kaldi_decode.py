"""Decode with Kaldi's FasterDecoder, and print the seconds that its search took.

Usage: kaldi_decode.py GRAPH_FST WORDS_TXT SCORES_FOLDER OUTPUT LM_WEIGHT BEAM MAX_ACTIVE
"""

import sys
import time
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np


def main(graph: str, words: str, scores: str, output: str, *settings: str) -> None:
    lm_weight, beam, max_active = settings
    rows = map(str.split, Path(words).read_text(encoding="utf-8").splitlines())
    symbols = {int(label): word for word, label in rows}
    fst = kaldifst.StdConstFst(kaldifst.StdVectorFst.read(graph))  # As mkgraph.sh leaves it.
    options = kaldi_decoder.FasterDecoderOptions(beam=float(beam), max_active=int(max_active))
    decoder, seconds, lines = kaldi_decoder.FasterDecoder(fst, options), 0.0, []
    for file in sorted(Path(scores).glob("*.npy")):
        frames = np.load(file).astype(np.float32) / float(lm_weight)
        started = time.perf_counter()
        decoder.decode(kaldi_decoder.DecodableCtc(frames))
        labels = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]
        seconds += time.perf_counter() - started
        lines.append(" ".join([file.stem, *map(symbols.get, labels)]) + "\n")
    Path(output).write_text("".join(lines), encoding="utf-8")
    print(seconds)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 8 else sys.exit(__doc__)
