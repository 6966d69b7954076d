"""A lang directory that has no manifest of ours, as Kaldi's scripts make it."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError, examples
from wfst.files.writing import join_lines
from wfst.fst.algorithms import is_deterministic, minimize, trim
from wfst.fst.core import Fst, size_of
from wfst.fst.io import read_fst
from wfst.fst.symbols import BACKOFF, SymbolTable, read_symbols
from wfst.graph.compose.direct import compose_directly, plan_composition, sorted_entries
from wfst.graph.lang.manifest import MANIFEST_FILE, check_exists, file_digest, note_lang
from wfst.graph.lexicon.labelled import LabelledLexicon, only_entries, sort_keys
from wfst.graph.lexicon.recovery import recover_lexicon
from wfst.graph.lexicon.symbol_lists import read_fields as read_fields
from wfst.graph.lexicon.unk_model import (
    insert_into_lg,
    modelled_words,
    split_from_l,
    with_word_on_first_phone,
)
from wfst.progress import stage

LG_STAMP_FILE = "tmp/LG.sources"
_NONTERMINAL_FILES = ("nonterminals.txt", "nonterm_phones_offset.int")


def is_kaldi_lang(folder: Path) -> bool:
    """Whether `folder` has Kaldi's files, and no manifest of ours."""
    signs = ("L_disambig.fst", "topo", "oov.int")
    return not (folder / MANIFEST_FILE).exists() and any((folder / n).exists() for n in signs)


def refuse_nonterminals(folder: Path) -> None:
    """Refuse a lang that was prepared for Kaldi's grammar decoding."""
    if any((folder / "phones" / n).exists() for n in _NONTERMINAL_FILES):
        raise InputError(
            f"{folder}: Kaldi's grammar decoding (nonterminals) is not supported.\n"
            "Use Kaldi's own scripts for this lang, or prepare it without nonterminals.txt."
        )


def lg_stamp(folder: Path) -> bytes:
    """Return the hashes of the two graphs that L∘G is made of, as `sha256sum` lists them."""
    return join_lines(
        f"{file_digest(folder / name)}  {name}" for name in ("L_disambig.fst", "G.fst")
    )


def has_current_lg(folder: Path) -> bool:
    """Whether `format_lm` left an L∘G here, and neither L nor G has changed since."""
    try:
        is_current = (folder / LG_STAMP_FILE).read_bytes() == lg_stamp(folder)
    except OSError:
        return False
    note_lang(folder)
    return is_current and (folder / "LG.fst").is_file()


def read_auxiliaries(folder: Path, encoding: str | None = None) -> list[str]:
    """Return the symbols other than words that G may read. Old directories have no such list."""
    listed = folder / "phones/wdisambig.txt"
    return read_fields(listed, encoding) if listed.exists() else [BACKOFF]


def rewrites_words(g: Fst, words: SymbolTable) -> bool:
    """Whether G writes other words than it reads. Symbols such as `#0` are no words."""
    differing = g.arcs[g.arcs["ilabel"] != g.arcs["olabel"]]
    if differing["olabel"].any():
        return True
    unwritten = np.unique(differing["ilabel"]).tolist()
    try:
        return not all(words.symbol(label).startswith("#") for label in unwritten)
    except KeyError:  # A G of another table, which is a fault of its own.
        return False


class KaldiLang:
    """The symbol tables and L of a lang directory that Kaldi made. It reads G on request."""

    def __init__(self, folder: Path, encoding: str | None = None) -> None:
        check_exists(folder)
        refuse_nonterminals(folder)
        note_lang(folder)
        self._folder, self._encoding = folder, encoding
        self.phones, self.words = (
            read_symbols(folder / f"{n}.txt", encoding=encoding) for n in ("phones", "words")
        )
        lexicon = trim(read_fst(folder / "L_disambig.fst"))
        if lexicon.num_states == 0:
            raise InputError(f"{folder}: L_disambig.fst has no complete path.")
        self._symbols_of(lexicon.arcs["ilabel"], lexicon.input_symbols, self.phones, "phones.txt")
        #: The words that L pronounces, and the auxiliary symbols that it passes on.
        self.written = self._symbols_of(
            lexicon.arcs["olabel"], lexicon.output_symbols, self.words, "words.txt"
        )
        self.lexicon = lexicon.with_symbols(None, None)
        self.auxiliaries = read_auxiliaries(folder, encoding)

    def _symbols_of(
        self, labels: Ints, embedded: SymbolTable | None, table: SymbolTable, name: str
    ) -> set[str]:
        """Name one side of L by `table`, with which any `embedded` table must agree."""
        used = set(np.unique(labels[labels != 0]).tolist())
        symbols = {
            s for s, n in table.items() if n in used and (not embedded or embedded.get(s) == n)
        }
        if len(symbols) < len(used):
            raise InputError(
                f"{self._folder}: L_disambig.fst and {name} disagree on the label "
                f"{min(used - {table[s] for s in symbols})}. Make the directory again."
            )
        return symbols

    def check_written(self, symbols: Iterable[str]) -> None:
        """Refuse a G that reads what L never writes, since composing would drop those arcs."""
        if lacking := [symbol for symbol in symbols if symbol not in self.written]:
            raise InputError(
                f"{self._folder}: G reads {examples(lacking)}, which L_disambig.fst never writes.\n"
                "Make L and G again from one words.txt."
            )

    def read_g(self, *, may_rewrite: bool = False) -> Fst:
        """Return G, trim and sorted, after the checks that every acceptor gets.

        With `may_rewrite`, it may write other words than it reads.
        """
        from wfst.graph.lang.grammars import read_grammar  # Slow to import, and seldom needed.

        if not (self._folder / "G.fst").exists():
            raise InputError(f"{self._folder} has no G.fst yet. Kaldi's format_lm.sh adds one.")
        try:
            grammar = read_grammar(self._folder, encoding=self._encoding)
        except InputError:
            if (hand_made := self._hand_made_g(may_rewrite)) is None:
                raise
            return hand_made
        self.check_written(symbols := (*grammar.vocabulary, *grammar.auxiliaries))
        return grammar.automaton({symbol: self.words[symbol] for symbol in symbols})

    def _hand_made_g(self, may_rewrite: bool) -> Fst | None:
        """Return a G that rewrites words or has an epsilon cycle, or None for any other."""
        from wfst.graph.lang import hand_made

        g = read_fst(path := self._folder / "G.fst")
        auxiliaries = [self.words[symbol] for symbol in self.auxiliaries if symbol in self.words]
        try:
            g = hand_made.in_labels_of(g, self.words)
            rewrites = rewrites_words(g, self.words)
            if not rewrites and not hand_made.has_cycle_of(g, [0, *auxiliaries]):
                return None
            if rewrites and not may_rewrite:
                raise InputError(
                    "it writes other words than it reads, and only an acceptor can be checked in "
                    "a lang.\nBuild its graph with `wfst graph kaldi`, and verify that."
                )
            g = hand_made.without_epsilon_cycles(g, auxiliaries)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self.check_written(self.words.symbol(n) for n in np.unique(g.arcs["ilabel"]).tolist() if n)
        return g

    def compose(self, grammar: Fst) -> Fst:
        """Return the optimised L∘G: by the direct route, if L and G have the shapes for it."""
        grammar = minimize(grammar)
        if not grammar.arcs["olabel"].any():
            raise InputError(f"{self._folder}: G has no words.")
        labelled = self._labelled_lexicon(grammar)
        route = "direct" if labelled else "general"
        with stage(f"Building L∘G by the {route} route", grammar.num_arcs) as progress:
            if labelled:
                plan = plan_composition(labelled, sorted_entries(labelled), grammar)
                composed = compose_directly(plan, progress)
                if (unk_model := self._split[1]) is not None:
                    composed = insert_into_lg(composed, unk_model, self.phones)
            else:
                from wfst.graph.compose.general import compose_generally

                composed = compose_generally(self.lexicon, grammar)
            for word in modelled_words(self.lexicon, self.phones):
                composed = with_word_on_first_phone(composed, self.phones, word, self._disambigs())
            progress.result = size_of(composed)
        return composed

    @cached_property
    def _split(self) -> tuple[Fst, Fst | None]:
        """L as a list of entries, and the phone model of the unknown word if it has one."""
        return split_from_l(self.lexicon, self.phones)

    def recover_entries(self) -> LabelledLexicon | None:
        """Return the entries of L, or None if it is no list of them. The result is kept."""
        return self._entries

    @cached_property
    def _entries(self) -> LabelledLexicon | None:
        words, phones = (
            self._labels(table, self.auxiliaries) for table in (self.words, self.phones)
        )
        with stage("Reading the pronunciations from L"):
            auxiliaries = dict(zip(words, phones, strict=True))
            return recover_lexicon(self._split[0], self.phones, self._disambigs(), auxiliaries)

    def _labelled_lexicon(self, grammar: Fst) -> LabelledLexicon | None:
        reads, writes = grammar.arcs["ilabel"], grammar.arcs["olabel"]
        is_auxiliary = np.isin(reads, self._labels(self.words, self.auxiliaries))
        if not is_deterministic(grammar) or np.any(writes != reads * ~is_auxiliary):
            return None
        entries = self._entries
        labelled = entries and only_entries(entries, np.flatnonzero(np.isin(entries.words, writes)))
        return labelled if labelled and _is_unambiguous(labelled) else None

    def _disambigs(self) -> list[int]:
        listed = read_fields(self._folder / "phones/disambig.txt", self._encoding)
        return self._labels(self.phones, listed)

    def _labels(self, table: SymbolTable, symbols: list[str]) -> list[int]:
        if lacking := [symbol for symbol in symbols if symbol not in table]:
            raise InputError(f"{self._folder}: its symbol tables lack {examples(lacking)}.")
        return [table[symbol] for symbol in symbols]


def _is_unambiguous(labelled: LabelledLexicon) -> bool:
    """Whether no entry starts another, or is optional silence or its start."""
    keys = sort_keys(*labelled.disambiguated())
    others = [[label] for label in labelled.auxiliaries.values()]
    if (silence := labelled.silence) and silence.after_costs is None:
        others.append([silence.phone, silence.disambig])
    keys += [np.array(labels, ">u4").tobytes() for labels in others]
    return not any(b.startswith(a) for a, b in itertools.pairwise(sorted(keys)))
