"""The text files of a Kaldi lang directory, as `prepare_lang.sh` lays them out."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wfst.files.writing import join_lines
from wfst.fst.symbols import EPSILON, SymbolTable, symbol_lines
from wfst.graph.lexicon.labelled import LabelledLexicon
from wfst.graph.lexicon.phones import POSITIONS, PhoneSet, flatten

_SELF_LOOP = 0.75

#: A file's name in the directory, and its lines.
TextFile = tuple[str, Iterable[str]]


class Topology(NamedTuple):
    """The options of `prepare_lang.sh` that are about the acoustic model."""

    speech_states: int = 3
    silence_states: int = 5
    share_silence: bool = False


def kaldi_files(
    inventory: PhoneSet,
    labelled: LabelledLexicon,
    words: SymbolTable,
    unk: str,
    topology: Topology | None = None,
) -> dict[str, bytes]:
    """Return the content of every text file that Kaldi expects, by name."""
    files = _files(inventory, labelled, words, unk, topology or Topology())
    return {name: join_lines(lines) for name, lines in files}


def _files(
    inventory: PhoneSet, labelled: LabelledLexicon, words: SymbolTable, unk: str, topology: Topology
) -> Iterator[TextFile]:
    phones = labelled.phones
    silence, speech = flatten(inventory.silence), flatten(inventory.nonsilence)
    yield "words.txt", symbol_lines(words)
    yield "phones.txt", symbol_lines(phones)
    yield "oov.txt", [unk]
    yield "oov.int", [str(words[unk])]
    yield "topo", _topology([phones[p] for p in speech], [phones[p] for p in silence], topology)

    real = {EPSILON, *silence, *speech}
    lists = {
        "silence": silence,
        "nonsilence": speech,
        "context_indep": silence,
        "optional_silence": [inventory.optional_silence] if inventory.optional_silence else [],
        "disambig": [symbol for symbol in phones if symbol not in real],
    }
    for name, members in lists.items():
        yield from _txt_and_int(name, [[member] for member in members], phones)
        yield f"phones/{name}.csl", [":".join(str(phones[member]) for member in members)]
    sets, shared = inventory.silence + inventory.nonsilence, "shared split "
    prefixes = [shared] * len(sets)
    if topology.share_silence:
        sets = (tuple(silence), *inventory.nonsilence)
        prefixes = ["not-shared not-split "] + [shared] * len(inventory.nonsilence)
    yield from _txt_and_int("sets", sets, phones)
    yield from _txt_and_int("roots", sets, phones, prefixes)
    yield from _txt_and_int("extra_questions", inventory.questions, phones)
    if inventory.position_dependent:
        places = {phone: POSITIONS.get(phone[-2:], "nonword") for phone in silence + speech}
        yield "phones/word_boundary.txt", [f"{p} {place}" for p, place in places.items()]
        yield "phones/word_boundary.int", [f"{phones[p]} {place}" for p, place in places.items()]

    yield "phones/wdisambig.txt", map(words.symbol, labelled.auxiliaries)
    yield "phones/wdisambig_words.int", map(str, labelled.auxiliaries)
    yield "phones/wdisambig_phones.int", map(str, labelled.auxiliaries.values())
    yield from _align_lexicon(labelled, words, inventory.optional_silence)


def _txt_and_int(
    name: str, rows: Sequence[Sequence[str]], phones: SymbolTable, prefixes: Sequence[str] = ()
) -> Iterator[TextFile]:
    lines = list(itertools.zip_longest(prefixes, rows, fillvalue=""))
    yield f"phones/{name}.txt", [prefix + " ".join(row) for prefix, row in lines]
    yield f"phones/{name}.int", [pre + " ".join(str(phones[p]) for p in row) for pre, row in lines]


def _align_lexicon(
    labelled: LabelledLexicon, words: SymbolTable, optional_silence: str | None
) -> Iterator[TextFile]:
    """Each line is a word, the word again, and its phones."""
    labels, ends, word_labels = labelled.labels, labelled.offsets[1:], labelled.words.tolist()
    if optional_silence:
        labels = np.append(labels, labelled.phones[optional_silence])
        ends, word_labels = np.append(ends, len(labels)), [*word_labels, 0]
    places = 2 * labels.astype(np.int64)
    places[ends - 1] += 1

    def lines(word_names: Iterable[str], phone_names: dict[int, str]) -> list[str]:
        pieces = np.empty((max(phone_names) + 1, 2), object)
        pieces[list(phone_names)] = [(f"{name} ", f"{name}\n") for name in phone_names.values()]
        rows = zip(word_names, "".join(pieces.take(places).tolist()).split("\n"), strict=False)
        return [f"{word} {word} {phones}" for word, phones in rows]

    spelled = map(dict(zip(words.values(), words, strict=True)).__getitem__, word_labels)
    texts = lines(spelled, {n: p for p, n in labelled.phones.items()})
    numbers = lines(map(str, word_labels), {n: str(n) for n in labelled.phones.values()})
    order = sorted(range(len(texts)), key=texts.__getitem__)
    yield "phones/align_lexicon.txt", map(texts.__getitem__, order)
    yield "phones/align_lexicon.int", map(numbers.__getitem__, order)


def _topology(speech: list[int], silence: list[int], sizes: Topology) -> Iterator[str]:
    """Speech is left to right. Silence moves freely among its inner states."""

    def onwards(state: int) -> dict[int, float]:
        return {state: _SELF_LOOP, state + 1: 1 - _SELF_LOOP}

    last, free = sizes.silence_states - 1, []
    if last:
        share = float(f"{1 / last:.15g}")  # As Perl prints it.
        free = [dict.fromkeys(range(last), share)]
        free += [dict.fromkeys(range(1, last + 1), share)] * (last - 1)
    models = [
        (speech, [*map(onwards, range(sizes.speech_states))]),
        (silence, [*free, onwards(last)]),
    ]
    yield "<Topology>"
    for phones, states in models:
        if phones:
            yield from (
                "<TopologyEntry>",
                "<ForPhones>",
                " ".join(map(str, phones)),
                "</ForPhones>",
            )
            for state, moves in enumerate(states):
                transitions = " ".join(f"<Transition> {to} {p}" for to, p in moves.items())
                yield f"<State> {state} <PdfClass> {state} {transitions} </State>"
            yield from (f"<State> {len(states)} </State>", "</TopologyEntry>")
    yield "</Topology>"
