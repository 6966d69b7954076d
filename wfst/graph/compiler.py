"""The main job: from a lexicon and a grammar to a `Lang`."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import MappingProxyType

from wfst.errors import InputError, counted, examples
from wfst.fst.algorithms import is_deterministic, relabel
from wfst.fst.core import Fst, Property, has, size_of
from wfst.fst.pushing import push_evenly
from wfst.fst.symbols import (
    BACKOFF,
    SymbolTable,
)
from wfst.g2p.guessing import best_guesses
from wfst.g2p.model import G2P
from wfst.graph.compose.direct import compose_directly, plan_composition, sorted_entries
from wfst.graph.compose.general import compose_generally
from wfst.graph.grammar import (
    account_for_missing,
    backoff_symbol,
    grammar_fst,
    grammar_labels,
    match_words,
)
from wfst.graph.lang.kaldi_files import kaldi_files
from wfst.graph.lang.lang import GUESSED_WORDS_FILE, Lang, Provenance
from wfst.graph.lexicon.inventory import prepare_lexicon
from wfst.graph.lexicon.labelled import LabelledLexicon, label_lexicon
from wfst.graph.lexicon.lexicon_fst import lexicon_fst
from wfst.graph.options import Backoff, Method, Options
from wfst.lexicon.model import Lexicon, renamed, with_entries
from wfst.lexicon.subwords import NULL_ENDING
from wfst.lm.grammar import Grammar
from wfst.memory import capped
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import all_canonical


@public
def compile_lang(
    lexicon: Lexicon,
    grammar: Grammar,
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
    """Build L, G and the optimised L∘G.

    The arguments are the options of `wfst compile`, with `memory` in bytes. `phones` and `words`
    are tables whose numbering is to be kept. Nothing is written until `Lang.write`.
    """
    if not isinstance(lexicon, Lexicon) or not hasattr(grammar, "automaton"):
        raise InputError("compile_lang takes what read_lexicon and read_grammar return, in order.")
    options = Options(
        position_dependent=position_dependent,
        sil_prob=sil_prob,
        sil_phone=sil_phone,
        unk=unk,
        unk_phone=unk_phone,
        backoff=backoff,
        method=method,
        subwords=subwords,
        max_missing=max_missing,
        push=push,
    )
    if subwords and NULL_ENDING in grammar.vocabulary:
        raise InputError(
            f"the grammar has the null ending {NULL_ENDING}, which has no sound and so no place in "
            "a search graph.\nTrain it on text that was split without --null-endings."
        )
    if words is None and not lexicon.groups and not all_canonical(lexicon.words):
        # Where the grammar has a word in NFC and the lexicon does not, NFC is written.
        lexicon = renamed(lexicon, [w for w in grammar.vocabulary if all_canonical([w])], ())
    guessed = best_guesses(g2p, grammar.vocabulary, lexicon) if g2p else []
    auxiliaries = list(dict.fromkeys([BACKOFF, backoff_symbol(backoff), *grammar.auxiliaries]))
    kept_words = words is not None
    lexicon, unk, inventory, words = prepare_lexicon(
        with_entries(lexicon, guessed), options, phones, words, auxiliaries
    )
    if guessed:
        logger.warning(
            "guessed the pronunciation of %s: %s. %s lists them all.",
            counted(len(guessed), "word"),
            examples([entry.word for entry in guessed]),
            GUESSED_WORDS_FILE,
        )
    with ThreadPoolExecutor(1) as beside, capped(memory):
        # These need nothing more of the grammar, which may still be being read.
        labelled = label_lexicon(lexicon, inventory, words, auxiliaries, sil_prob)
        entries, pronounced = sorted_entries(labelled), set(lexicon.words)
        matched = match_words(grammar, pronounced, unk)
        missing = beside.submit(account_for_missing, grammar, lexicon.words, matched, max_missing)
        lexicons = beside.submit(_lexicon_fsts, labelled)
        texts = beside.submit(kaldi_files, inventory, labelled, words, unk)
        with stage("Building G") as progress:
            try:
                labels = grammar_labels(grammar, matched, words, backoff)
                g = grammar_fst(grammar, labels, backoff)
            finally:  # Missing words are the better explanation of an empty G.
                missing.result()
            progress.result = size_of(g)
        exported_g = _as_exported(g, labels[BACKOFF], backoff)
        method = _route(g, method)
        plan = plan_composition(labelled, entries, g) if method == "direct" else None
        with stage(f"Building L∘G by the {method} route", g.num_arcs) as progress:
            if plan:
                lg = compose_directly(plan, progress)
            else:
                lg = compose_generally(lexicons.result()[1], g, max_states)
            progress.result = size_of(lg)
        plain_l, disambiguated_l = lexicons.result()
        if push:
            lg = push_evenly(lg)

    provenance = Provenance(
        options=replace(options, sil_phone=inventory.optional_silence, unk=unk, method=method),
        labelled=labelled,
        text_files=texts.result(),
        lexicon_origins=lexicon.origins,
        grammar_origins=grammar.origins,
        epsilon_backoff=exported_g is not g,
        kept_words=kept_words,
    )
    return Lang(
        L=plain_l.with_symbols(labelled.phones, words),
        L_disambig=disambiguated_l.with_symbols(labelled.phones, words),
        G=exported_g.with_symbols(words, words),
        LG=lg.with_symbols(labelled.phones, words),
        phones=labelled.phones,
        words=words,
        missing_words=missing.result(),
        guessed=MappingProxyType({entry.word: entry.phones for entry in guessed}),
        _provenance=provenance,
    )


def _as_exported(g: Fst, backoff_label: int, backoff: Backoff) -> Fst:
    """L∘G always has labelled back-off arcs, or it could not be deterministic. G.fst need not."""
    if backoff != "epsilon" or not (g.arcs["ilabel"] == backoff_label).any():
        return g
    if has(g, Property.INPUT_EPSILONS):
        raise InputError(
            "--backoff epsilon would mix the acceptor's back-off arcs with its own epsilon arcs.\n"
            "Remove those with `fstrmepsilon`, or keep the default."
        )
    return relabel(g, backoff_label, 0)


def _route(g: Fst, method: Method) -> Method:
    if method != "general" and is_deterministic(g):
        return "direct"
    if method == "direct":
        fault = "epsilon arcs" if has(g, Property.INPUT_EPSILONS) else "a state with a word twice"
        raise InputError(
            f"the direct route needs a deterministic grammar, and this one has {fault}.\n"
            "Use --method auto, or run `fstrmepsilon` and `fstdeterminize` on it."
        )
    return "general"


def _lexicon_fsts(labelled: LabelledLexicon) -> tuple[Fst, Fst]:
    with stage("Building L") as progress:
        plain = lexicon_fst(labelled, disambiguated=False)
        progress.result = size_of(plain)
        return plain, lexicon_fst(labelled, disambiguated=True)
