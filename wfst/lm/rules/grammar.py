"""`RuleGrammar`: a JSGF, SRGS or FSG grammar, which is an acceptor that can also parse."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

from wfst.errors import InputError, LimitError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Origin, Source, fields
from wfst.fst.core import Fst
from wfst.fst.symbols import SymbolTable
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.grammar import Grammar, without_sentence_boundaries
from wfst.lm.rules.automaton import word_acceptor
from wfst.lm.rules.documents import document_of, load_document
from wfst.lm.rules.expansion import Expanded
from wfst.lm.rules.fillers import GrammarFiller, PhraseFiller, rule_filler
from wfst.lm.rules.limits import MAX_DEPTH
from wfst.lm.rules.linking import Linker, active_rules
from wfst.lm.rules.matching import Filler, matches_from
from wfst.lm.rules.parse import Parse, parse_of
from wfst.lm.rules.syntax import Document
from wfst.lm.slots import check_nesting, checked_slots
from wfst.public import public
from wfst.text.phrases import Phrases
from wfst.text.words import is_slot_word

__all__ = ["Parse", "RuleGrammar", "imported_files", "load_rules", "sentence_parser"]

_FORMATS = {Kind.JSGF: "jsgf", Kind.ABNF: "srgs-abnf", Kind.SRGS_XML: "srgs-xml", Kind.FSG: "fsg"}


class _OriginWithOptions(Origin):
    """A lang's manifest then has the `options` too, so that `verify` reads the same grammar."""

    options: Mapping[str, Any] = {}

    def _asdict(self) -> dict[str, Any]:
        return {**super()._asdict(), **self.options}


@public
class RuleGrammar(AcceptorGrammar):
    """A `Grammar` that is written as rules: JSGF, SRGS (ABNF or XML), or Sphinx's FSG.

    `read_grammar` and `RuleGrammar.from_text` return one. A sentence's probability is the sum over
    its parses. Its G is deterministic.

    Example:
        >>> grammar = wfst.RuleGrammar.from_text(
        ...     "#JSGF V1.0; grammar phone; public <call> = [please] call $contact {who};"
        ... )
        >>> parse = grammar.parse("call ann lee", slots={"contact": ["ann lee", "bo"]})
        >>> parse.accepted, parse.tags
        (True, (TagMatch(tag='who', rule='call', start=1, end=3),))
    """

    def __init__(
        self,
        document: Document,
        origins: tuple[Origin, ...],
        rule: str | Sequence[str] | None,
        max_depth: int | None,
    ) -> None:
        if max_depth is not None and not 0 <= max_depth <= MAX_DEPTH:
            raise InputError(f"`max_depth` must be from 0 to {MAX_DEPTH}.")
        self._format, self._roots = _FORMATS[document.kind], active_rules(document, rule)
        self._expanded = Expanded(self._roots, max_depth)
        if origins and (rule or max_depth is not None):
            first = _OriginWithOptions(*origins[0])
            first.options = {"rule": [root.name for root in self._roots], "max_depth": max_depth}
            origins = (first, *origins[1:])
        try:
            super().__init__(word_acceptor(self._expanded), origins)
        except (InputError, LimitError) as error:
            raise type(error)(f"{document.name}: {error}") from None

    @classmethod
    def from_text(
        cls,
        text: str,
        *,
        rule: str | Sequence[str] | None = None,
        max_depth: int | None = None,
        folder: StrPath | None = None,
    ) -> Self:
        """Make a grammar of text in memory, in any of the formats.

        Args:
            text: What the grammar's file would hold.
            rule: The rule that a sentence must match, or several. By default it is the root rule,
                or if there is none, any public rule.
            max_depth: How often a self-embedding rule may be nested in itself. By default such a
                rule is refused.
            folder: Where the files that it imports are. By default it may import none.

        Returns:
            The grammar.

        Raises:
            InputError: The text is no valid grammar, or accepts no sentence.
            LimitError: It is past a limit on nesting, repeats or expansion.
        """
        document = document_of(text, None if folder is None else Path(folder).absolute())
        Linker(document, [], None).link()
        return cls(document, (), rule, max_depth)

    def __repr__(self) -> str:
        return f"<RuleGrammar of {len(self.vocabulary):,} words>"

    @property
    def fst(self) -> Fst:
        """The word acceptor with its symbols, for `draw` or `write_fst`."""
        table = SymbolTable(self._labels)
        return self._fst.with_symbols(table, table)

    def with_epsilon_backoff(self) -> Self:
        """Return the grammar itself, which has no epsilon arcs.

        :meta private:
        """
        return self

    def statistics(self) -> dict[str, Any]:
        """Return what `info` gives for it.

        :meta private:
        """
        return {
            "kind": "rules",
            "format": self._format,
            "root_rules": [rule.name for rule in self._roots],
            "rules": len(self._expanded.network.states),
            "words": len(self.vocabulary),
            "slots": list(filter(is_slot_word, self.vocabulary)),
            "states": self._fst.num_states,
            "arcs": self._fst.num_arcs,
        }

    def parse(
        self, words: str | Sequence[str], *, slots: Mapping[str, Phrases | Grammar] | None = None
    ) -> Parse:
        """Say whether a sentence is in the grammar, and which rules and tags it matches.

        Of several parses the likeliest is taken, and of equally likely ones the one with the
        earlier alternatives. Letter case counts.

        Args:
            words: The sentence, as a list of words or a string with spaces between them.
            slots: What words such as `$contact` match, by name: phrases, or a grammar. The rules
                and tags of a rule grammar there are part of the parse.

        Returns:
            The parse, which is not `accepted` if there is none.

        Raises:
            InputError: A name is not one of the grammar's slots, or a slot contains itself.
        """
        return sentence_parser(self, slots or {})(
            fields(words) if isinstance(words, str) else words
        )


def sentence_parser(
    grammar: Grammar, slots: Mapping[str, Phrases | Grammar]
) -> Callable[[Sequence[str]], Parse]:
    """Return a function that parses a sentence under any grammar. The slots are prepared once."""
    fillers = _slot_fillers(grammar, slots) if slots else {}
    if isinstance(grammar, RuleGrammar):
        find: Filler = partial(matches_from, grammar._expanded, fillers=fillers, only_whole=True)
    else:
        find = GrammarFiller(grammar, fillers)

    def parse(words: Sequence[str]) -> Parse:
        sentence = without_sentence_boundaries(words)
        whole = (events for end, events in find(sentence, 0) if end == len(sentence))
        return parse_of(sentence, next(whole, None))

    return parse


def _slot_fillers(grammar: Grammar, slots: Mapping[str, Phrases | Grammar]) -> dict[str, Filler]:
    """Return what matches each slot, by the slot's word."""
    checked = checked_slots(slots)
    check_nesting(grammar, checked)
    fillers: dict[str, Filler] = {}
    for word, filler in checked.items():
        if isinstance(filler, RuleGrammar):
            fillers[word] = rule_filler(filler._expanded, fillers)
        elif isinstance(filler, list):
            fillers[word] = PhraseFiller(filler, fillers)
        else:
            fillers[word] = GrammarFiller(filler, fillers)
    return fillers


def load_rules(
    source: Source, encoding: str | None, rule: str | Sequence[str] | None, max_depth: int | None
) -> RuleGrammar:
    """Read a rule grammar from a file that is already open, and the files that it imports."""
    document, origin = load_document(source, encoding)
    linker = Linker(document, [origin], encoding)
    linker.link()
    grammar = RuleGrammar(document, tuple(linker.origins), rule, max_depth)
    source.warn_of_invisibles(grammar.vocabulary)
    return grammar


def imported_files(path: Path) -> list[Path]:
    """Return the files that a file imports, if it is a rule grammar, as far as they can be read."""
    origins: list[Origin] = []
    with contextlib.suppress(InputError, LimitError), Source(path, "latin-1") as source:
        document, origin = load_document(source, "latin-1")  # Any bytes will do in its words.
        origins.append(origin)
        Linker(document, origins, "latin-1").link()
    return [Path(origin.path) for origin in origins[1:] if origin.path]
