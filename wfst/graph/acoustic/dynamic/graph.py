"""Build a dynamic graph: H∘C∘L or T∘L, with the grammar beside it. No L∘G is made or read."""

from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.fst.core import Fst, size_of
from wfst.graph.acoustic.ctc.token_lexicon import lexicon_in_tokens, spell_in_tokens
from wfst.graph.acoustic.ctc.tokens import BlankPlace, Tokens, TokenTable, read_tokens
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.graph.acoustic.dynamic.grammars import composable, spoken_words, with_words_of
from wfst.graph.acoustic.dynamic.models import CtcSide, HmmSide, KaldiSide, Side
from wfst.graph.acoustic.dynamic.sources import grammar_of_lang, of_lang, of_lexicon
from wfst.graph.acoustic.dynamic_parts import DynamicParts
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.kaldi.graph import as_kaldi_model
from wfst.graph.acoustic.kaldi.model import KaldiModel
from wfst.graph.lang.lang import Lang
from wfst.graph.options import Options
from wfst.lexicon.model import Lexicon
from wfst.lm.grammar import Grammar
from wfst.lm.rules.grammar import RuleGrammar
from wfst.lm.slots import FilledGrammar
from wfst.progress import logger, stage
from wfst.public import public


@public
def dynamic_graph(
    lexicon: Lexicon | Lang | StrPath | None,
    grammar: Grammar | Future[Grammar] | None = None,
    *,
    hmms: HmmSet | None = None,
    model: KaldiModel | StrPath | None = None,
    tokens: TokenTable | None = None,
    sil_prob: float | None = None,
    position_dependent: bool | None = None,
    self_loop_scale: float = 0.1,
    transition_scale: float | None = None,
    blank: str | None = None,
    add_blank: BlankPlace | None = None,
    target_lang: str | None = None,
    pieces: StrPath | None = None,
    encoding: str | None = None,
) -> DecoderGraph:
    """Build a graph that the decoder composes with a grammar as it searches.

    Back-off is then exact, and the grammar, slots, hotwords and new words can change between
    utterances. Give one of `hmms`, `model` and `tokens`.

    Args:
        lexicon: A lexicon, a `Lang`, or a lang directory of ours or Kaldi's. With `tokens` it may
            be None, and the grammar's words are then spelled in those.
        grammar: Any grammar, or what `read_grammar_in_background` returns. By default the lang's.
        hmms: An HMM model, as for `hmm_graph`.
        model: A Kaldi model, as for `kaldi_graph`.
        tokens: A CTC model's tokens, as for `ctc_graph`.
        sil_prob: For a lexicon, the probability of optional silence. By default 0.5, or 0 for CTC.
        position_dependent: For a lexicon, whether phones get position suffixes. By default they do
            for `hmms`, do not for CTC, and follow a Kaldi model's `phones.txt`.
        self_loop_scale: The factor on the log probabilities of an HMM's self-loops.
        transition_scale: That of its other transitions. By default as for the static graph.
        blank: The CTC blank's name, if it is not `<blk>`, `<pad>` or the like.
        add_blank: Where the blank's column is, `first` or `last`, if `tokens` leaves it out.
        target_lang: Which table to take from a `vocab.json` that has one for each language.
        pieces: The SentencePiece `.model` that splits words into `tokens`.
        encoding: The code page of files that are not UTF-8.

    Returns:
        The graph, for `Decoder`. Other decoders cannot load it.

    Raises:
        InputError: The lexicon, the grammar and the model do not fit together.
        LimitError: The graph does not fit in memory.

    Example:
        >>> grammar = wfst.train_ngram([["go"], ["no"]], smoothing="witten-bell")
        >>> graph = wfst.dynamic_graph(None, grammar, tokens=["<blk>", "g", "n", "o", "|"])
        >>> wfst.Decoder(graph).decode([[-9, -9, 0, -9, -9], [-9, -9, -9, 0, -9]]).words
        ('no',)
    """
    if sum(choice is not None for choice in (hmms, model, tokens)) != 1:
        raise InputError("a dynamic graph needs one of `hmms`, `model` and `tokens`.")
    if grammar is None and (lexicon is None or isinstance(lexicon, Lexicon)):
        raise InputError("a graph that is built from no lang directory needs `grammar`.")
    side: Side
    if tokens is not None:
        table = read_tokens(
            tokens, blank=blank, add_blank=add_blank, target_lang=target_lang, encoding=encoding
        )
        side = CtcSide(table, Path(pieces) if pieces else None)
        if lexicon is None:
            words = spoken_words(_result(grammar)) or _any_word(table, pieces)
            lexicon = lexicon_in_tokens(words, table, pieces)
    elif hmms is not None:
        side = HmmSide(hmms, self_loop_scale, transition_scale)
    elif model is not None:
        side = KaldiSide(as_kaldi_model(model, encoding), self_loop_scale, transition_scale)
    if lexicon is None or (pieces and tokens is None):
        raise InputError("only a CTC model's `tokens` can spell words, with or without `pieces`.")

    if isinstance(lexicon, Lexicon):
        phones, has_positions, usual_sil_prob = side.lexicon_defaults()
        options = Options(
            position_dependent=has_positions if position_dependent is None else position_dependent,
            sil_prob=usual_sil_prob if sil_prob is None else sil_prob,
        )
        with stage("Numbering the lexicon"):
            source = of_lexicon(lexicon, options, phones)
    elif sil_prob is None and position_dependent is None:
        source, grammar = of_lang(lexicon, encoding), grammar or grammar_of_lang(lexicon, encoding)
    else:
        raise InputError("a lang has its own `sil_prob` and `position_dependent`. Leave those out.")
    graph, parts = side.graph(source)
    return _with_grammar(graph, parts, _result(grammar))


def _any_word(tokens: Tokens, pieces: StrPath | None) -> list[str]:
    """A lexicon cannot be empty, though a grammar may be nothing but slots."""
    letters = sorted({letter for token in tokens.columns for letter in token if letter.isalpha()})
    return list(spell_in_tokens(letters, tokens, pieces))[:1]


def _result(grammar: Grammar | Future[Grammar] | None) -> Grammar:
    if grammar is None:
        raise InputError("a dynamic graph needs `grammar`.")
    return grammar.result() if isinstance(grammar, Future) else grammar


def _with_grammar(graph: DecoderGraph, parts: DynamicParts, grammar: Grammar) -> DecoderGraph:
    with stage("Building G") as progress:
        words, labels = with_words_of(grammar, graph.words)
        outer = grammar.outer if isinstance(grammar, FilledGrammar) else grammar
        rules = grammar if isinstance(outer, RuleGrammar) else None
        parts = replace(parts, grammar=(g := composable(grammar, labels)), rules=rules)
        progress.result = size_of(g) if isinstance(g, Fst) else "it is stepped word by word"
    _check_pronounced(grammar, labels, set(parts.pron_words.tolist()))
    return replace(graph, words=words, _dynamic=parts)


def _check_pronounced(grammar: Grammar, labels: dict[str, int], pronounced: set[int]) -> None:
    """Warn of the grammar's words that cannot be recognised, and refuse it if that is all."""
    words = spoken_words(grammar)
    if not (missing := [word for word in words if labels[word] not in pronounced]):
        return
    summary = (
        f"{len(missing):,} of the grammar's {counted(len(words), 'word')} have no pronunciation: "
        f"{examples(missing)}"
    )
    remedy = "Decoding can add them, with `extra_lexicon`."
    if len(missing) == len(words):
        raise InputError(f"{summary}.\nCheck the lexicon, and the letter case of both.")
    logger.warning("%s. %s", summary, remedy)
