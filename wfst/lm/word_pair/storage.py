"""The word-pair file: JSON, with a line for each word."""

import json
from typing import IO, Any, get_args

import numpy as np

from wfst.arrays import offsets_of
from wfst.errors import InputError, examples, quote
from wfst.files.manifests import Format
from wfst.files.reading import Source
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, UNKNOWN
from wfst.lm.word_pair.model import Weights, WordPairGrammar
from wfst.text.words import checked_words

FORMAT = Format("wfst-word-pair", 1)


def write_word_pair(grammar: WordPairGrammar, stream: IO[bytes]) -> None:
    head = {**FORMAT.header(), "weights": grammar.weights}
    stream.write(json.dumps(head)[:-1].encode() + b', "words": {')
    quoted = [json.dumps(word, ensure_ascii=False) for word in grammar.vocabulary]
    for number, count in enumerate(grammar.counts.tolist()):
        successors = grammar.successors[grammar.offsets[number] : grammar.offsets[number + 1]]
        following = ", ".join(map(quoted.__getitem__, successors.tolist()))
        line = (
            f'{"," * bool(number)}\n{quoted[number]}: {{"count": {count}, "next": [{following}]}}'
        )
        stream.write(line.encode())
    stream.write(b"\n}}\n")


def load_word_pair(source: Source) -> WordPairGrammar:
    """Read a grammar from a file that is already open."""
    text = source.read_text(any_length=True)
    try:
        return _parse(json.loads(text), source)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name}: this word-pair grammar cannot be used: {error}") from None


def _parse(content: dict[str, Any], source: Source) -> WordPairGrammar:
    FORMAT.check(content)
    words = content.get("words")
    if content.get("weights") not in get_args(Weights) or not isinstance(words, dict):
        raise InputError(f'it needs "words", and "weights" of {" or ".join(get_args(Weights))}.')
    boundaries = {SENTENCE_START, SENTENCE_END}
    ordinary = checked_words(words, "it")
    if set(words) - {UNKNOWN} != ordinary | boundaries or len(words) == len(boundaries):
        raise InputError("its words must include <s>, </s> and one more, and no reserved symbol.")
    vocabulary = tuple(sorted(words))
    numbers = {word: number for number, word in enumerate(vocabulary) if word != SENTENCE_START}
    counts, rows = [], []
    for word in vocabulary:
        record = words[word] if isinstance(words[word], dict) else {}
        count, following = record.get("count"), record.get("next")
        if not (isinstance(count, int) and 0 < count < 2**53 and isinstance(following, list)):
            raise InputError(f'{quote(word)} needs a "count" above 0 and a list "next".')
        unlisted = [str(w) for w in following if not isinstance(w, str) or w not in numbers]
        if unlisted or (word == SENTENCE_END and following):
            raise InputError(f"{examples(unlisted or following)} cannot follow {quote(word)}.")
        counts.append(count)
        rows.append(sorted({numbers[successor] for successor in following}))
    return WordPairGrammar(
        vocabulary=vocabulary,
        counts=np.array(counts, np.int64),
        offsets=offsets_of(np.array([len(row) for row in rows])),
        successors=np.array([number for row in rows for number in row], np.int32),
        weights=content["weights"],
        origins=(source.origin,),
    )
