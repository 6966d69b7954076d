"""Cut texts into word pieces, as the tokenisers do. A text that cannot be cut gives no pieces."""

import math
from collections.abc import Callable, Collection, Mapping

from wfst.errors import InputError
from wfst.extras import import_extra
from wfst.files import StrPath
from wfst.files.reading import Source

Segmenter = Callable[[list[str]], list[list[str]]]


def sentencepiece_segmenter(path: StrPath) -> tuple[Segmenter, list[str]]:
    """Return a SentencePiece model's own segmenter, which adds `▁` itself, and its plain pieces."""
    library = import_extra("sentencepiece", "pieces", "A SentencePiece model")
    model = library.SentencePieceProcessor()
    with Source(path) as source:
        try:
            model.load_from_serialized_proto(bytes(source.read_bytes()))
        except (RuntimeError, ValueError):
            raise InputError(
                f"{source.name} is not a SentencePiece model.\n"
                "Give the tokeniser's .model file as `pieces`. A .vocab file goes in `tokens`."
            ) from None
    # Some models put no `▁` on a sentence's first word. So each word is cut after another.
    first = model.encode("a", out_type=str)
    lead, skipped = ("", 0) if "▁" in "".join(first) else ("a ", len(first))

    def segment(texts: list[str]) -> list[list[str]]:
        cuts = model.encode([lead + text for text in texts], out_type=str, num_threads=1)
        return [cut[skipped:] for cut in cuts]

    special = (model.is_control, model.is_unknown, model.is_unused, model.is_byte)
    plain = [n for n in range(model.get_piece_size()) if not any(test(n) for test in special)]
    return segment, model.id_to_piece(plain)


def scored_segmenter(scores: Mapping[str, float]) -> Segmenter:
    """Scores that are all whole numbers are byte-pair encoding's, and others a unigram model's."""
    if all(score.is_integer() for score in scores.values()):
        return lambda texts: [_merged(text, scores) for text in texts]
    longest = max(map(len, scores))
    return lambda texts: [_likeliest(text, scores, longest) for text in texts]


def greedy_segmenter(pieces: Collection[str]) -> Segmenter:
    """Take the longest piece each time, of those after which the rest can still be cut."""
    longest = max(map(len, pieces), default=1)
    if longest == 1:
        return lambda texts: list(map(list, texts))
    return lambda texts: [_longest_first(text, pieces, longest) for text in texts]


def _merged(text: str, scores: Mapping[str, float]) -> list[str]:
    """Keep joining the two neighbours whose join scores best, the leftmost of equals."""
    pieces = list(text)
    while len(pieces) > 1:
        joins = [scores.get(pieces[n] + pieces[n + 1], -math.inf) for n in range(len(pieces) - 1)]
        if (best := max(joins)) == -math.inf:
            break
        place = joins.index(best)
        pieces[place : place + 2] = [pieces[place] + pieces[place + 1]]
    return pieces


def _likeliest(text: str, scores: Mapping[str, float], longest: int) -> list[str]:
    totals, starts = [0.0] + [-math.inf] * len(text), [0] * (len(text) + 1)
    for end in range(1, len(text) + 1):
        for start in range(max(0, end - longest), end):
            total = totals[start] + scores.get(text[start:end], -math.inf)
            if total > totals[end] + 1e-9:
                totals[end], starts[end] = total, start
    pieces, end = [], len(text) if totals[-1] > -math.inf else 0
    while end:
        pieces.append(text[starts[end] : end])
        end = starts[end]
    return pieces[::-1]


def _longest_first(text: str, known: Collection[str], longest: int) -> list[str]:
    ends = {len(text): len(text)}  # For each place from which the rest can be cut, the next cut.
    for start in reversed(range(len(text))):
        for end in range(min(len(text), start + longest), start, -1):
            if end in ends and text[start:end] in known:
                ends[start] = end
                break
    pieces, start = [], 0 if 0 in ends else len(text)
    while start < len(text):
        pieces.append(text[start : ends[start]])
        start = ends[start]
    return pieces
