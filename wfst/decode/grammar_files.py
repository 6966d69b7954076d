"""The files that change a dynamic graph's grammar, or make such a graph of a CTC model's tokens."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from wfst.errors import InputError
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.g2p.storage import read_g2p
from wfst.graph.acoustic.ctc.tokens import BlankPlace
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.graph.acoustic.dynamic.graph import dynamic_graph
from wfst.graph.lang.slot_files import read_slot
from wfst.lexicon.formats.reading import read_lexicon, read_unchecked_lexicon
from wfst.lm.grammar import Grammar
from wfst.lm.slots import slot_word
from wfst.text.phrases import read_phrases

_TABLE_NAMES = (".json", ".vocab", "tokens.txt")


class TokenOptions(NamedTuple):
    """The arguments of `dynamic_graph` that go with `tokens`."""

    blank: str | None = None
    add_blank: BlankPlace | None = None
    target_lang: str | None = None
    pieces: Path | None = None


@dataclass(frozen=True, kw_only=True)
class GrammarFiles:
    """The arguments of `Decoder.with_grammar`, not read yet."""

    grammar: Path | None = None
    slots: tuple[tuple[str, Path], ...] = ()
    hotwords: Path | None = None
    boost: float | None = None
    extra_lexicon: Path | None = None
    g2p: Path | None = None
    #: These two are for a table of tokens that stands in the place of a graph.
    lexicon: Path | None = None
    tokens: TokenOptions = field(default_factory=TokenOptions)

    def additions(self, encoding: str | None, max_depth: int | None) -> dict[str, Any]:
        """Return all the arguments but `grammar`."""
        slots = {
            slot_word(name): read_slot(path, encoding=encoding, max_depth=max_depth)
            for name, path in self.slots
        }
        if len(slots) < len(self.slots):
            raise InputError("`slots` names a slot twice. Join its files into one.")
        # A few new words may well have a phone that only one of them has.
        lexicon = self.extra_lexicon and read_unchecked_lexicon(
            self.extra_lexicon, "auto", encoding
        )
        return {
            "slots": slots or None,
            "hotwords": self.hotwords and read_phrases(self.hotwords, encoding=encoding),
            "boost": self.boost,
            "extra_lexicon": lexicon,
            "g2p": self.g2p and read_g2p(self.g2p),
        }

    def is_token_table(self, graph: Path, encoding: str | None) -> bool:
        """Whether what was given as the graph is a CTC model's tokens. No lone FST is dynamic."""
        if self.grammar and graph.is_file():
            with Source(graph, encoding) as source:
                if source.kind is not Kind.FST:
                    return True
        if graph.is_file() and graph.name.endswith(_TABLE_NAMES):
            raise InputError(f"{graph} seems to be a CTC model's tokens, which need `grammar`.")
        for name, value in {"lexicon": self.lexicon, **self.tokens._asdict()}.items():
            if value is not None:
                raise InputError(f"`{name}` is for a table of tokens, and {graph} is none.")
        return False

    def graph_of_tokens(
        self, tokens: Path, grammar: Future[Grammar], encoding: str | None
    ) -> DecoderGraph:
        lexicon = self.lexicon and read_lexicon(self.lexicon, encoding=encoding)
        options = self.tokens._asdict()
        return dynamic_graph(lexicon, grammar, tokens=tokens, encoding=encoding, **options)
