"""The main job: from a lexicon and a grammar to a `Lang`."""

import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from wfst.errors import InputError, examples, quote
from wfst.fst.algorithms import is_deterministic, relabel
from wfst.fst.core import Fst, Trait, has, size_of
from wfst.fst.symbols import (
    BACKOFF,
    EPSILON,
    SENTENCE_END,
    SENTENCE_START,
    UNKNOWN,
    SymbolTable,
    extended,
    is_unknown,
)
from wfst.graph.direct import compose_directly, plan_composition
from wfst.graph.general import compose_generally
from wfst.graph.grammar_fst import (
    account_for_missing,
    backoff_symbol,
    grammar_fst,
    grammar_labels,
    match_words,
)
from wfst.graph.kaldi_files import kaldi_files
from wfst.graph.lang import Lang, Recipe
from wfst.graph.lexicon_fst import lexicon_fst
from wfst.graph.options import Backoff, Method, Options
from wfst.graph.phones import PhoneSet, choose_phone, phone_set, silence_phones
from wfst.graph.spelling import Spelling, spell
from wfst.lexicon.model import Lexicon, with_word
from wfst.lexicon.reading import RESERVED_WORDS
from wfst.lm.grammar import Grammar
from wfst.progress import logger, stage

#: How many unused numbers an existing symbol table may have. Some arrays are indexed by label.
MAX_LABEL_GAP = 10_000_000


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
    sil_phone, unk, unk_phone = (
        name and unicodedata.normalize("NFC", name) for name in (sil_phone, unk, unk_phone)
    )
    options = Options(
        position_dependent=position_dependent,
        sil_prob=sil_prob,
        sil_phone=sil_phone,
        unk=unk,
        unk_phone=unk_phone,
        backoff=backoff,
        method=method,
        max_missing=max_missing,
    )
    unk = _unknown_word(lexicon, words, unk)
    lexicon, inventory = _complete_lexicon(lexicon, unk, _checked(phones, "--phones"), options)
    auxiliaries = list(dict.fromkeys([BACKOFF, backoff_symbol(backoff), *grammar.auxiliaries]))
    if clash := [s for s in auxiliaries if s in lexicon.words or s in lexicon.phones]:
        raise InputError(f"the lexicon uses the grammar's auxiliary symbols: {examples(clash)}")
    kept_words = words is not None
    if words is not None and 10 * sum(word in words for word in lexicon.words) < len(lexicon.words):
        logger.warning("--words has under a tenth of the lexicon's words. Is it the right table?")
    words = extended(
        _checked(words, "--words") or {EPSILON: 0},
        [*lexicon.words, unk, BACKOFF, SENTENCE_START, SENTENCE_END, *auxiliaries],
    )
    matched = match_words(grammar, set(lexicon.words), unk)
    missing = account_for_missing(grammar, lexicon, matched, max_missing)

    with ThreadPoolExecutor(1) as beside:
        spelled = beside.submit(spell, lexicon, inventory, words, auxiliaries, sil_prob)
        with stage("Building G") as progress:
            labels = grammar_labels(grammar, matched, words, backoff)
            g = grammar_fst(grammar, labels, backoff)
            progress.result = size_of(g)
        exported_g = _as_exported(g, labels[BACKOFF], backoff)
        spelling, method = spelled.result(), _route(g, method)
        # Planned first, so that the Python work below runs beside kernels, which free the GIL.
        plan = plan_composition(spelling, g) if method == "direct" else None
        lexicons = beside.submit(_lexicon_fsts, spelling)
        texts = beside.submit(kaldi_files, inventory, spelling, words, unk)
        with stage(f"Building L∘G by the {method} route", g.num_arcs) as progress:
            if plan:
                lg = compose_directly(plan, progress, memory)
            else:
                lg = compose_generally(lexicons.result()[1], g, max_states, memory)
            progress.result = size_of(lg)
        plain_l, disambiguated_l = lexicons.result()

    recipe = Recipe(
        options=replace(options, sil_phone=inventory.optional_silence, unk=unk, method=method),
        text_files=texts.result(),
        lexicon_origins=lexicon.origins,
        grammar_origins=grammar.origins,
        epsilon_backoff=exported_g is not g,
        kept_words=kept_words,
    )
    return Lang(
        L=plain_l.with_symbols(spelling.phones, words),
        L_disambig=disambiguated_l.with_symbols(spelling.phones, words),
        G=exported_g.with_symbols(words, words),
        LG=lg.with_symbols(spelling.phones, words),
        phones=spelling.phones,
        words=words,
        missing_words=missing,
        _recipe=recipe,
    )


def _checked(table: SymbolTable | None, option: str) -> SymbolTable | None:
    if table is None:
        return None
    if table.get(EPSILON, 0) != 0 or (EPSILON not in table and 0 in table.values()):
        raise InputError(
            f"{option}: label 0 must be {EPSILON}, as OpenFst reserves it for that.\n"
            f"Add the line `{EPSILON} 0`, and raise every other label by one."
        )
    if max(table.values(), default=0) > len(table) + MAX_LABEL_GAP:
        raise InputError(f"{option}: more than the limit of {MAX_LABEL_GAP:,} labels are unused.")
    return table if EPSILON in table else SymbolTable({EPSILON: 0, **table})


def _unknown_word(lexicon: Lexicon, words: SymbolTable | None, given: str | None) -> str:
    if given in RESERVED_WORDS:
        raise InputError(f"--unk cannot be {given}, which is a reserved symbol.")
    if given and (given in lexicon.words or not is_unknown(given)):
        return given
    known = next(filter(is_unknown, (*lexicon.words, *(words or ()))), None)
    return known or given or UNKNOWN


def _complete_lexicon(
    lexicon: Lexicon, unk: str, table: SymbolTable | None, options: Options
) -> tuple[Lexicon, PhoneSet]:
    """Settle the silence phones, and give the unknown word a pronunciation if it has none."""
    silence = silence_phones(lexicon, table)
    is_closed = table is not None or lexicon.groups is not None
    pause = options.sil_phone or (lexicon.groups and lexicon.groups.optional_silence)
    pause = pause or choose_phone(silence, ["SIL"]) or "SIL"
    if table is not None and pause not in table:
        if options.sil_prob or options.sil_phone:
            raise InputError(
                f"--phones lacks the silence phone {quote(pause)}.\n"
                "Name the model's own with --sil-phone, or turn silence off with --sil-prob 0."
            )
        pause = None
    first = [pause] if pause else []
    if unk not in lexicon.words:
        noise = options.unk_phone or choose_phone(silence, ["SPN", "+SPN+", "GBG"])
        # A fixed set of phones gets no new one. Without silence either, the word stays unspoken.
        if noise := noise or (pause if is_closed else "SPN"):
            first += [noise] if noise not in lexicon.phones else []
            lexicon = with_word(lexicon, unk, noise)
    silence = list(dict.fromkeys(first + silence))
    return lexicon, phone_set(lexicon, silence, pause, options.position_dependent, table)


def _as_exported(g: Fst, backoff_label: int, backoff: Backoff) -> Fst:
    """L∘G always has labelled back-off arcs, or it could not be deterministic. G.fst need not."""
    if backoff != "epsilon" or not (g.arcs["ilabel"] == backoff_label).any():
        return g
    if has(g, Trait.INPUT_EPSILONS):
        raise InputError(
            "--backoff epsilon would mix the acceptor's back-off arcs with its own epsilon arcs.\n"
            "Remove those with `fstrmepsilon`, or keep the default."
        )
    return relabel(g, backoff_label, 0)


def _route(g: Fst, method: Method) -> Method:
    if method != "general" and is_deterministic(g):
        return "direct"
    if method == "direct":
        fault = "epsilon arcs" if has(g, Trait.INPUT_EPSILONS) else "a state with a word twice"
        raise InputError(
            f"the direct route needs a deterministic grammar, and this one has {fault}.\n"
            "Use --method auto, or run `fstrmepsilon` and `fstdeterminize` on it."
        )
    return "general"


def _lexicon_fsts(spelling: Spelling) -> tuple[Fst, Fst]:
    with stage("Building L") as progress:
        plain = lexicon_fst(spelling, disambiguated=False)
        progress.result = size_of(plain)
        return plain, lexicon_fst(spelling, disambiguated=True)
