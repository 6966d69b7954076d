"""The main job: from a lexicon and a grammar to a `Lang`.

`compile_lang` is the pipeline, and each step is a function below it:

1. The lexicon gets its symbol tables and disambiguation symbols, and L is built (`lexicon/`).
2. The grammar becomes G, over the words that the lexicon has (`grammar.py`).
3. The two are composed into a deterministic, minimal L∘G (`compose/`).

Step 1 needs almost nothing of the grammar, so it runs while a large one is still being read. What
only the lang directory needs, such as L itself, is built on a second thread.
"""

from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from wfst.errors import InputError, counted, examples
from wfst.fst.algorithms import is_deterministic, relabel
from wfst.fst.core import Fst, Property, has, size_of
from wfst.fst.pushing import push_evenly
from wfst.fst.symbols import BACKOFF, SymbolTable
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.model import G2P
from wfst.graph.compose.direct import compose_directly, plan_composition, sorted_entries
from wfst.graph.compose.general import compose_generally
from wfst.graph.compose.pronunciations import Entries
from wfst.graph.grammar import (
    account_for_missing,
    backoff_symbol,
    grammar_fst,
    grammar_labels,
    match_words,
)
from wfst.graph.lang.kaldi_files import kaldi_files
from wfst.graph.lang.lang import GUESSED_WORDS_FILE, Lang, Provenance, Sources
from wfst.graph.lexicon.inventory import Prepared, prepare_lexicon
from wfst.graph.lexicon.labelled import LabelledLexicon, label_lexicon
from wfst.graph.lexicon.lexicon_fst import lexicon_fst
from wfst.graph.options import Backoff, Method, Options
from wfst.lexicon.model import (
    Entry,
    Lexicon,
    has_unicode_variants,
    spelled_for_grammar,
    with_entries,
)
from wfst.lexicon.subwords import NULL_ENDING
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.undercut import warn_of_undercut
from wfst.lm.slots import FilledGrammar, origins_of
from wfst.memory import capped, release_freed
from wfst.progress import logger, stage
from wfst.public import public


@public
def compile_lang(
    lexicon: Lexicon,
    grammar: Grammar | Future[Grammar],
    *,
    position_dependent: bool = True,
    sil_prob: float = 0.5,
    sil_phone: str | None = None,
    unk: str | None = None,
    unk_phone: str | None = None,
    phones: SymbolTable | None = None,
    words: SymbolTable | None = None,
    backoff: Backoff = "disambig",
    method: Method = "auto",
    subwords: bool = False,
    push: bool = False,
    g2p: G2P | None = None,
    max_missing: float = 0.5,
    max_states: int | None = None,
    memory: int | None = None,
) -> Lang:
    """Build L, G and the optimised L∘G. Nothing is written until `Lang.write`.

    Args:
        lexicon: The pronunciations.
        grammar: Any grammar, or what `read_grammar_in_background` returns, which is faster for a
            large file.
        position_dependent: Whether phones get Kaldi's position suffixes: `_B`, `_I`, `_E`, `_S`.
        sil_prob: The probability of optional silence between words. 0 allows none.
        sil_phone: The phone of optional silence. By default the dict folder's, or `SIL`.
        unk: The unknown word. By default `<unk>`, in the lexicon's letter case.
        unk_phone: Its phone, if the lexicon has no entry for it. By default `SPN`.
        phones: A phone table whose numbering to keep, such as an acoustic model's.
        words: A word table whose numbering to keep. New words are added after its last.
        backoff: What G's back-off arcs read: `#0`, epsilon, or the failure symbol `#phi`.
        method: The route to L∘G. `auto` is `direct` if G is deterministic, and otherwise
            `general`, which composes, determinises and minimises with pynini.
        subwords: Whether to forbid silence before a word's ending, such as `~ие`.
        push: Whether to even out the states' total probabilities, as `fstpushspecial` does.
        g2p: A model that guesses the pronunciations that the lexicon lacks.
        max_missing: The share of the grammar that may be dropped for lack of pronunciations.
        max_states: The general route's limit on states. By default it follows the inputs' size.
        memory: A limit on the size of the whole process, in bytes.

    Returns:
        The graphs and their symbol tables.

    Raises:
        InputError: The lexicon, the grammar and the options do not fit together, or G is empty.
        LimitError: L∘G would not fit in `memory`, in the machine, or in `max_states`.
        DependencyError: The general route is needed, and pynini is not installed.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("go", "g ow"), ("stop", "s t aa p")])
        >>> grammar = wfst.train_ngram([["go", "stop"], ["stop"]], smoothing="witten-bell")
        >>> lang = wfst.compile_lang(lexicon, grammar, sil_prob=0)
        >>> list(lang.words)
        ['<eps>', '<unk>', 'go', 'stop', '#0', '<s>', '</s>']
        >>> lang.write("lang")
    """
    if not isinstance(lexicon, Lexicon) or not _is_grammar(grammar):
        raise InputError("compile_lang takes what read_lexicon and read_grammar return, in order.")
    options = Options(
        position_dependent=position_dependent, sil_prob=sil_prob, sil_phone=sil_phone, unk=unk,
        unk_phone=unk_phone, backoff=backoff, method=method, subwords=subwords,
        max_missing=max_missing, push=push,
    )  # fmt: skip
    with ThreadPoolExecutor(1) as executor, capped(memory):
        l_side, grammar = _label_lexicon(lexicon, grammar, options, phones, words, g2p)
        g_side = _build_g(l_side, grammar, options, executor)
        sources = _sources(lexicon, grammar)
        del grammar  # It goes now, unless the caller keeps it.
        release_freed()
        l_fsts = executor.submit(_build_l, l_side.labelled)
        _, unk, inventory, table = l_side.prepared
        texts = executor.submit(kaldi_files, inventory, l_side.labelled, table, unk)
        executor.submit(release_freed)
        lg, method = _compose(l_side, g_side.g, l_fsts, method, max_states)
        lg = push_evenly(lg) if push else lg
    options = replace(options, method=method)
    return _lang(l_side, g_side, l_fsts.result(), lg, texts.result(), options, sources)


def _sources(lexicon: Lexicon, grammar: Grammar) -> Sources:
    if not isinstance(grammar, FilledGrammar):
        return Sources(lexicon.origins, grammar.origins)
    slots = {word: origins_of(slot) for word, slot in grammar.slots.items()}
    return Sources(lexicon.origins, origins_of(grammar.outer), slots)


def _is_grammar(grammar: object) -> bool:
    return isinstance(grammar, Future) or hasattr(grammar, "automaton")


class _LexiconSide(NamedTuple):
    prepared: Prepared  #: The lexicon, completed, with its phones and its word table.
    labelled: LabelledLexicon
    entries: Entries  #: Sorted for the direct route.
    guessed: list[Entry]
    kept_words: bool  #: Whether a given table numbered the words.


def _label_lexicon(
    lexicon: Lexicon,
    grammar: Grammar | Future[Grammar],
    options: Options,
    phones: SymbolTable | None,
    words: SymbolTable | None,
    g2p: G2P | None,
) -> tuple[_LexiconSide, Grammar]:
    """Return the lexicon in labels, and the grammar, which is waited for as late as can be."""

    def labelled(lexicon: Lexicon, guessed: list[Entry], symbols: tuple[str, ...]) -> _LexiconSide:
        auxiliaries = list(dict.fromkeys([BACKOFF, backoff_symbol(options.backoff), *symbols]))
        ready = prepare_lexicon(with_entries(lexicon, guessed), options, phones, words, auxiliaries)
        own = label_lexicon(ready.lexicon, ready.phones, ready.words, auxiliaries, options.sil_prob)
        return _LexiconSide(ready, own, sorted_entries(own), guessed, words is not None)

    may_be_respelled = words is None and has_unicode_variants(lexicon)
    if isinstance(grammar, Future):
        is_early = not (g2p or may_be_respelled or grammar.done())
        early = labelled(lexicon, [], ()) if is_early else None
        grammar = grammar.result()
        if early and set(grammar.auxiliaries) <= {BACKOFF}:  # As for every n-gram.
            return early, grammar
    if may_be_respelled:
        lexicon = spelled_for_grammar(lexicon, grammar.vocabulary)
    if guessed := best_guesses(g2p, grammar.vocabulary, lexicon) if g2p else []:
        count, shown = counted(len(guessed), "word"), examples([entry.word for entry in guessed])
        logger.warning(
            "guessed the pronunciation of %s: %s. %s lists them all.",
            count,
            shown,
            GUESSED_WORDS_FILE,
        )
    return labelled(lexicon, guessed, grammar.auxiliaries), grammar


class _GrammarSide(NamedTuple):
    g: Fst  #: With labelled back-off arcs, without which L∘G could not be deterministic.
    exported: Fst  #: As `G.fst` has it.
    missing_words: tuple[str, ...]


def _build_g(
    left: _LexiconSide, grammar: Grammar, options: Options, beside: Executor
) -> _GrammarSide:
    lexicon, unk, _, words = left.prepared
    if options.subwords and NULL_ENDING in grammar.vocabulary:
        raise InputError(
            f"the grammar has the null ending {NULL_ENDING}, which has no sound and so no place in "
            "a search graph.\nTrain it on text that was split without `null_endings`."
        )
    matched = match_words(grammar, set(lexicon.words), unk)
    labels = grammar_labels(grammar, matched, words, options.backoff)
    missing = beside.submit(
        account_for_missing, grammar, lexicon.words, matched, options.max_missing
    )
    with stage("Building G") as progress:
        try:
            g = grammar_fst(grammar, labels, options.backoff)
        finally:  # Missing words are the better explanation of an empty G.
            missing.result()
        progress.result = size_of(g)
    if isinstance(grammar.outer if isinstance(grammar, FilledGrammar) else grammar, HybridGrammar):
        warn_of_undercut(g, labels[BACKOFF])
    exported = _as_exported(g, labels[BACKOFF], options.backoff)
    return _GrammarSide(g, exported, missing.result())


def _as_exported(g: Fst, backoff_label: int, backoff: Backoff) -> Fst:
    if backoff != "epsilon" or not (g.arcs["ilabel"] == backoff_label).any():
        return g
    if has(g, Property.INPUT_EPSILONS):
        raise InputError(
            "`backoff='epsilon'` would mix the acceptor's back-off arcs with its own epsilons.\n"
            "Remove those with `fstrmepsilon`, or keep the default."
        )
    return relabel(g, backoff_label, 0)


def _build_l(labelled: LabelledLexicon) -> tuple[Fst, Fst]:
    """Return L without disambiguation symbols, and with them."""
    with stage("Building L") as progress:
        plain = lexicon_fst(labelled, disambiguated=False)
        progress.result = size_of(plain)
        return plain, lexicon_fst(labelled, disambiguated=True)


def _compose(
    left: _LexiconSide,
    g: Fst,
    lexicons: Future[tuple[Fst, Fst]],
    method: Method,
    max_states: int | None,
) -> tuple[Fst, Method]:
    """Return L∘G, and the route that was taken. Only the general one waits for L."""
    method = _route(g, method)
    plan = plan_composition(left.labelled, left.entries, g) if method == "direct" else None
    with stage(f"Building L∘G by the {method} route", g.num_arcs) as progress:
        if plan:
            lg = compose_directly(plan, progress)
        else:
            lg = compose_generally(lexicons.result()[1], g, max_states)
        progress.result = size_of(lg)
    return lg, method


def _route(g: Fst, method: Method) -> Method:
    if method != "general" and is_deterministic(g):
        return "direct"
    if method == "direct":
        fault = (
            "epsilon arcs"
            if has(g, Property.INPUT_EPSILONS)
            else "two arcs of one label from a state"
        )
        raise InputError(
            f"the direct route needs a deterministic grammar, and this one has {fault}.\n"
            "Use `method='auto'`, or run `fstrmepsilon` and `fstdeterminize` on it."
        )
    return "general"


def _lang(
    left: _LexiconSide,
    right: _GrammarSide,
    lexicons: tuple[Fst, Fst],
    lg: Fst,
    text_files: dict[str, bytes],
    options: Options,
    sources: Sources,
) -> Lang:
    phones, words = left.labelled.phones, left.prepared.words
    silence, unk = left.prepared.phones.optional_silence, left.prepared.unk
    return Lang(
        L=lexicons[0].with_symbols(phones, words),
        L_disambig=lexicons[1].with_symbols(phones, words),
        G=right.exported.with_symbols(words, words),
        LG=lg.with_symbols(phones, words),
        phones=phones,
        words=words,
        missing_words=right.missing_words,
        guessed=MappingProxyType({entry.word: entry.phones for entry in left.guessed}),
        _provenance=Provenance(
            options=replace(options, sil_phone=silence, unk=unk),
            labelled=left.labelled,
            text_files=text_files,
            sources=sources,
            epsilon_backoff=right.exported is not right.g,
            kept_words=left.kept_words,
        ),
    )
