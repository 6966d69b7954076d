"""Build HCLG or TLG from a lang, and the transducers C, H and T on their own."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np

from wfst.arrays import Indices, Ints
from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.fst.algorithms import keep_arcs, sort_arcs, trim
from wfst.fst.core import Fst, make_arcs, size_of
from wfst.fst.epsilons import without_epsilons
from wfst.fst.symbols import EPSILON, SymbolTable, extended, is_unknown
from wfst.graph.acoustic.boundaries import Marked, mark_boundaries
from wfst.graph.acoustic.context import add_context
from wfst.graph.acoustic.ctc import Topology, add_ctc
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.graph.acoustic.hmm import Chains, add_hmms, chains_of
from wfst.graph.acoustic.hmm_set import HmmSet
from wfst.graph.acoustic.source import LangParts, lang_parts
from wfst.graph.acoustic.tokens import Tokens, read_tokens
from wfst.graph.acoustic.tying import Tying, tie
from wfst.graph.lang import Lang
from wfst.graph.phones import base_phone
from wfst.progress import logger, stage

#: C and T list every context, and for thousands of units would dwarf the graph itself.
MAX_PART_ARCS = 20_000_000
K2_FILE = "TLG.k2.txt"
_UNSAID = -1


def hmm_graph(
    lang: Lang | StrPath,
    hmms: HmmSet,
    *,
    self_loop_scale: float = 0.1,
    transition_scale: float | None = None,
    encoding: str | None = None,
) -> DecoderGraph:
    """Return HCLG for a `Lang` or a lang directory, with `C.fst` and `H.fst` as its `parts`.

    The scales multiply the log probabilities of an HMM state's loop, and of its going on. The
    second is the first unless it is given. `encoding` is for the tables of a directory that Kaldi
    made.
    """
    if not isinstance(hmms, HmmSet):
        raise InputError("hmm_graph takes a lang, and what read_hmms returns.")
    transition_scale = self_loop_scale if transition_scale is None else transition_scale
    if not all(0 <= scale <= 1000 for scale in (self_loop_scale, transition_scale)):
        raise InputError("--self-loop-scale and --transition-scale must be from 0 to 1000.")
    source = lang_parts(lang, encoding)
    tying, chains = tie(source, hmms), chains_of(hmms, transition_scale, self_loop_scale)
    silent_labels = np.full(source.label_count, -1, np.int32)
    silent_labels[[0, *source.disambigs]] = 0
    with stage("Adding context") as progress:
        clg = add_context(mark_boundaries(source.LG, source), tying, silent_labels)
        progress.result = size_of(clg.fst)
    with stage("Adding HMMs", clg.fst.num_states) as progress:
        hclg = add_hmms(clg, chains, progress.update)
        progress.result = size_of(hclg.fst)
    with stage("Building C and H"):
        parts, table = _context_and_hmms(source, tying, chains, silent_labels)
    return DecoderGraph(
        fst=hclg.fst.with_symbols(None, source.words),
        words=source.words,
        kind="hmm",
        columns=hmms.columns,
        parts=parts,
        _boundaries=hclg.boundaries,
        _grammar=source.G,
        _tables={"phones.txt": source.phones, "hmms.txt": table},
        _options={"self_loop_scale": self_loop_scale, "transition_scale": transition_scale},
    )


def _loop(ilabels: Indices, olabels: Indices) -> Marked:
    """Return the graph of one state that reads any sequence of these labels."""
    arcs, offsets = make_arcs(ilabels, olabels, 0, 0), np.array([0, len(ilabels)], np.int64)
    return Marked(Fst(0, offsets, arcs, np.zeros(1, np.float32)), np.zeros(1, bool))


def _context_and_hmms(
    source: LangParts, tying: Tying, chains: Chains, silent_labels: Ints
) -> tuple[dict[str, Fst], SymbolTable]:
    """C passes the disambiguation symbols on, and H reads nothing for them."""
    count = len(chains.offsets) - 1
    names = [
        "_".join(map(str, [hmm + 1, *(chains.labels[chains.states[start:end]] - 1).tolist()]))
        for hmm, (start, end) in enumerate(zip(chains.offsets, chains.offsets[1:], strict=False))
    ]
    table = extended({}, [EPSILON, *names, *map(source.phones.symbol, source.disambigs)])
    labels = np.arange(1, len(table))
    h = add_hmms(_loop(np.where(labels <= count, labels, 0), labels), chains).fst
    parts = {"H.fst": sort_arcs(h, "olabel").with_symbols(None, table)}

    phones = np.append(np.flatnonzero(tying.hmms[:, 0, 0]), source.disambigs).astype(np.int64)
    contexts = tying.hmms.shape[1]
    if _fits("C.fst", len(phones) ** 2 * contexts if contexts > 1 else 0):
        passed = silent_labels.copy()
        passed[source.disambigs] = labels[count:]
        c = add_context(_loop(phones, phones), tying, passed).fst
        parts["C.fst"] = sort_arcs(c, "olabel").with_symbols(table, source.phones)
    return parts, table


def _fits(name: str, arcs: float) -> bool:
    if arcs > MAX_PART_ARCS:
        logger.warning("left out %s, which would have about %s arcs.", name, f"{arcs:,.0f}")
    return arcs <= MAX_PART_ARCS


def ctc_graph(
    lang: Lang | StrPath,
    tokens: StrPath,
    *,
    topology: Topology = "exact",
    blank: str | None = None,
    k2: bool = False,
    encoding: str | None = None,
) -> DecoderGraph:
    """Return TLG for a `Lang` or a lang directory and a `tokens.txt`, with `T.fst` in its `parts`.

    `k2` adds the graph in k2's form: with no epsilons, and token numbers as labels.
    """
    if topology not in get_args(Topology):
        raise InputError(f"--topology must be one of {', '.join(get_args(Topology))}.")
    table = read_tokens(tokens, blank, encoding)
    source, blank_label = lang_parts(lang, encoding), table.blank_column + 1
    labels = _token_labels(source, table, str(tokens))
    with stage("Adding the CTC topology") as progress:
        lg = _in_tokens(source, labels)
        tlg = add_ctc(lg, blank_label, topology)
        progress.result = size_of(tlg.fst)
    parts, phones = {}, np.flatnonzero(labels != _UNSAID)[1:]
    per_token = len(phones) if topology == "exact" else 2 * math.sqrt(len(phones))
    if _fits("T.fst", 2 * len(np.unique(labels)) * per_token):
        t = add_ctc(_loop(labels[phones], phones), blank_label, topology).fst
        parts["T.fst"] = sort_arcs(t, "olabel").with_symbols(None, source.phones)
    if k2:
        parts[K2_FILE] = _for_k2(lg.fst, blank_label)
    return DecoderGraph(
        fst=tlg.fst.with_symbols(None, source.words),
        words=source.words,
        kind="ctc",
        columns=table.width,
        parts=parts,
        _boundaries=tlg.boundaries,
        _grammar=source.G,
        _tables={"phones.txt": source.phones},
        _options={"topology": topology, "blank": table.blank, "blank_column": table.blank_column},
    )


def _token_labels(source: LangParts, tokens: Tokens, path: str) -> Ints:
    """Return each phone's label in TLG. Silence and noise need no token, since blanks say them."""
    labels = np.full(source.label_count, _UNSAID, np.int32)
    labels[[0, *source.disambigs]] = 0
    unknown = next(filter(is_unknown, tokens.columns), "")
    for label, phone in source.real_phones().items():
        is_noise = label in source.silence and base_phone(phone).strip("+").upper() == "SPN"
        for name in (phone, base_phone(phone), unknown if is_noise else ""):
            if name in tokens.columns:
                labels[label] = tokens.columns[name] + 1
                break
    used = source.used_phones()
    lacking = {
        base_phone(used[n]) for n in used if labels[n] == _UNSAID and n not in source.silence
    }
    if lacking:
        raise InputError(
            f"{path} lacks {counted(len(lacking), 'unit')} of the lexicon: "
            f"{examples(sorted(lacking), most=20)}\nSpell the lexicon in the model's tokens, which "
            f"are {examples(list(tokens.columns), most=10)}. The blank is not one of them."
        )
    return labels


def _in_tokens(source: LangParts, labels: Ints) -> Marked:
    lg = source.LG
    said = labels[lg.arcs["ilabel"]] != _UNSAID
    if not said.all():
        lg = trim(keep_arcs(lg, said))
        _account_for_silence(source, lg, labels)
    arcs = lg.arcs.copy()
    arcs["ilabel"] = labels[arcs["ilabel"]]
    return Marked(replace(lg, arcs=arcs), mark_boundaries(lg, source).boundaries)


def _account_for_silence(source: LangParts, lg: Fst, labels: Ints) -> None:
    if not lg.arcs["olabel"].any():
        raise InputError(
            "every sentence of the grammar needs silence or noise, and there is no token for that."
        )
    is_lost = np.zeros(max(source.words.values()) + 1, bool)
    is_lost[source.LG.arcs["olabel"]] = True
    is_lost[lg.arcs["olabel"]] = is_lost[0] = False
    words = [word for word, label in source.words.items() if is_lost[label]]
    if lost := [word for word in words if not is_unknown(word)]:
        logger.warning(
            "left out %s said with silence or noise, which has no token: %s",
            counted(len(lost), "word"),
            examples(lost),
        )
    if source.pause in source.used_phones() and labels[source.pause] == _UNSAID:
        logger.warning(
            "silence has no token, so blanks stand for it, but each word still pays for having "
            "none after it. For CTC, compile with --sil-prob 0."
        )


def _for_k2(lg: Fst, blank_label: int) -> Fst:
    """In k2 every arc reads a frame, and label 0 is column 0."""
    with stage("Building the graph for k2") as progress:
        plain = without_epsilons(lg)
        tlg = add_ctc(Marked(plain, np.zeros(plain.num_states, bool)), blank_label, "exact").fst
        arcs = tlg.arcs.copy()
        arcs["ilabel"] -= 1
        progress.result = size_of(tlg)
    return sort_arcs(replace(tlg, arcs=arcs))
