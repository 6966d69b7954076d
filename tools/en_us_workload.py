"""Write the en-us workload, `lm.arpa` and `lexicon.txt`, from the pocketsphinx package's model.

The model is Carnegie Mellon University's and Alpha Cephei's. pocketsphinx cannot export it, since
its header counts six bigrams too many, so its binary file is read here. That file has:

1. a title, the order in one byte, each order's count, and the kind of quantisation;
2. tables of 65,536 weights: probabilities and back-offs for each middle order, and then the top's;
3. the unigrams, each with its two weights and where its extensions start, and one to end them;
4. each longer order as packed records. An extension adds an *earlier* word;
5. the words.

Weights are logarithms to the base 1.0001.
"""

import argparse
import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

TITLE = b"Trie Language Model"
QUANTISED_BITS = 16
UNIGRAM = np.dtype([("prob", "<f4"), ("backoff", "<f4"), ("extensions", "<u4")])


class Order(NamedTuple):
    ngrams: np.ndarray  #: A row of word numbers for each.
    log10_probs: np.ndarray
    log10_backoffs: np.ndarray | None


def in_log10(weights: np.ndarray) -> np.ndarray:
    return weights * float(np.log10(1.0001))


def unpacked(stream: io.BytesIO, count: int, widths: list[int]) -> list[np.ndarray]:
    """Read `count` records and one more, whose fields have these many bits, lowest bit first."""
    size = (count + 1) * sum(widths)
    data = np.frombuffer(stream.read(-(-size // 8) + 8), np.uint8)
    bits = np.unpackbits(data, count=size, bitorder="little").reshape(count + 1, -1)
    fields = []
    for field in np.split(bits, np.cumsum(widths)[:-1], axis=1):
        octets = np.packbits(field, axis=1, bitorder="little")
        fields.append(np.pad(octets, ((0, 0), (0, 8 - octets.shape[1]))).view("<i8")[:, 0])
    return fields


def read_model(path: Path) -> tuple[list[str], list[Order]]:
    stream = io.BytesIO(path.read_bytes())
    if stream.read(len(TITLE)) != TITLE:
        raise SystemExit(f"{path} is not a Sphinx trie.")
    top = stream.read(1)[0]
    *counts, _ = struct.unpack(f"<{top + 1}I", stream.read(4 * top + 4))
    tables = iter(
        [
            in_log10(np.frombuffer(stream.read(4 << QUANTISED_BITS), "<f4"))
            for _ in range(2 * top - 3)
        ]
    )
    unigrams = np.frombuffer(stream.read(UNIGRAM.itemsize * (counts[0] + 1)), UNIGRAM)
    weights = (in_log10(unigrams[name][:-1]) for name in ("prob", "backoff"))
    orders, starts = [Order(np.arange(counts[0])[:, None], *weights)], unigrams["extensions"]
    for order in range(2, top + 1):
        shorter = orders[-1].ngrams
        later = shorter.repeat(np.diff(starts[: len(shorter) + 1].astype(np.int64)), axis=0)
        widths, probs, backoffs = [counts[0].bit_length(), QUANTISED_BITS], next(tables), None
        if order == top:
            words, prob_bins = unpacked(stream, counts[-1], widths)
        else:
            widths += [QUANTISED_BITS, counts[order].bit_length()]
            words, backoff_bins, prob_bins, starts = unpacked(stream, counts[order - 1], widths)
            backoffs = next(tables)[backoff_bins[: len(later)]]
        ngrams = np.column_stack([words[: len(later)], later])
        orders.append(Order(ngrams, probs[prob_bins[: len(later)]], backoffs))
    (size,) = struct.unpack("<I", stream.read(4))
    return stream.read(size).decode().split("\0")[: counts[0]], orders


def arpa_lines(words: list[str], orders: list[Order]) -> Iterator[str]:
    """The weights keep four decimals, as Sphinx's own exports do."""
    yield "\\data\\"
    yield from (f"ngram {n}={len(order.ngrams)}" for n, order in enumerate(orders, 1))
    for n, (ngrams, log10_probs, log10_backoffs) in enumerate(orders, 1):
        yield f"\n\\{n}-grams:"
        rows = np.lexsort(ngrams.T[::-1])
        columns = [log10_probs[rows], *np.array(words, object)[ngrams[rows].T]]
        layout = "%.4f\t" + " ".join(["%s"] * n)
        if log10_backoffs is not None:
            columns, layout = [*columns, log10_backoffs[rows]], layout + "\t%.4f"
        yield from map(layout.__mod__, zip(*(column.tolist() for column in columns), strict=True))
    yield "\n\\end\\"


def lexicon_lines(dictionary: Path, words: set[str]) -> Iterator[str]:
    """Yield the model's words' entries, without the numbers of variants such as `read(2)`."""
    for line in dictionary.read_text(encoding="utf-8").splitlines():
        word, phones = line.split(" ", 1)
        if (word := word.partition("(")[0]) in words:
            yield f"{word} {phones}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help="where to write the two files")
    (folder := parser.parse_args().folder).mkdir(parents=True, exist_ok=True)
    import pocketsphinx

    model = Path(pocketsphinx.get_model_path("en-us"))
    words, orders = read_model(model / "en-us.lm.bin")
    entries = dict.fromkeys(lexicon_lines(model / "cmudict-en-us.dict", set(words)))
    for name, lines in {"lm.arpa": arpa_lines(words, orders), "lexicon.txt": entries}.items():
        with (folder / name).open("w", encoding="utf-8") as stream:
            stream.writelines(f"{line}\n" for line in lines)


if __name__ == "__main__":
    main()
