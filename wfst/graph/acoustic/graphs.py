"""Build HCLG or TLG from a lang, and the transducers C, H and T on their own."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np

from wfst.arrays import Indices
from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.fst.algorithms import sort_arcs, trim
from wfst.fst.core import Fst, make_arcs, size_of
from wfst.fst.epsilons import without_epsilons
from wfst.fst.symbols import EPSILON, SymbolTable, extended, is_unknown
from wfst.graph.acoustic.boundaries import WithBoundaries, find_word_boundaries
from wfst.graph.acoustic.ctc.last_separator import with_optional_last
from wfst.graph.acoustic.ctc.token_labels import NO_TOKEN, in_tokens, token_labels
from wfst.graph.acoustic.ctc.tokens import BlankPlace, Tokens, TokenTable, read_tokens
from wfst.graph.acoustic.ctc.topology import Topology, add_ctc
from wfst.graph.acoustic.ctc.word_labels import skipped_words, with_words_on_tokens
from wfst.graph.acoustic.ctc.word_marks import separator_labels
from wfst.graph.acoustic.decoder_graph import DecoderGraph, table_file
from wfst.graph.acoustic.hmm.chains import Chains, chains_of, check_scales
from wfst.graph.acoustic.hmm.context import silent_labels
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.hmm.states import add_hmms
from wfst.graph.acoustic.hmm.tying import Tying, apply_tying, tie
from wfst.graph.acoustic.lang_parts import LangParts, lang_parts
from wfst.graph.lang.lang import Lang
from wfst.progress import logger, stage
from wfst.public import public

#: C and T list every context, and for thousands of units would dwarf the graph itself.
MAX_PART_ARCS = 20_000_000
K2_FILE = "TLG.k2.txt"


@public
def hmm_graph(
    lang: Lang | StrPath,
    hmms: HmmSet,
    *,
    self_loop_scale: float = 0.1,
    transition_scale: float | None = None,
    encoding: str | None = None,
) -> DecoderGraph:
    """Build HCLG for an HMM model that is given as a table of tied states.

    Args:
        lang: A `Lang`, or a lang directory of ours or Kaldi's.
        hmms: The model's structure.
        self_loop_scale: The factor on the log probability of each self-loop.
        transition_scale: The factor on that of each forward transition. By default the same.
        encoding: The code page of the tables in a directory that Kaldi made.

    Returns:
        The graph, with `C.fst` and `H.fst` in its `parts`.

    Raises:
        InputError: The model lacks a phone of the lang, or a scale is out of range.
        LimitError: The graph does not fit in memory.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("go", "g ow")])
        >>> lang = wfst.compile_lang(lexicon, wfst.train_ngram([["go"]], smoothing="witten-bell"))
        >>> hmms = wfst.HmmSet.from_arrays({"SIL": [0], "g": [1, 2], "ow": [3, 4]})
        >>> wfst.hmm_graph(lang, hmms).columns
        5
    """
    if not isinstance(hmms, HmmSet):
        raise InputError("hmm_graph takes a lang, and what read_hmms returns.")
    transition_scale = self_loop_scale if transition_scale is None else transition_scale
    check_scales(self_loop_scale, transition_scale)
    source = lang_parts(lang, encoding)
    tying, chains = tie(source, hmms), chains_of(hmms, transition_scale, self_loop_scale)
    with stage("Adding context") as progress:
        clg = apply_tying(find_word_boundaries(source.LG, source), tying, silent_labels(source))
        progress.result = size_of(clg.fst)
    with stage("Adding HMMs", clg.fst.num_states) as progress:
        hclg = add_hmms(clg, chains, progress.update)
        progress.result = size_of(hclg.fst)
    with stage("Building C and H"):
        parts, table = _context_and_hmms(source, tying, chains)
    return DecoderGraph(
        fst=hclg.fst.with_symbols(None, source.words),
        words=source.words,
        kind="hmm",
        columns=hmms.columns,
        parts=parts,
        _boundaries=hclg.boundaries,
        _grammar=source.G,
        _files={"phones.txt": table_file(source.phones), "hmms.txt": table_file(table)},
        _options={"self_loop_scale": self_loop_scale, "transition_scale": transition_scale},
    )


def _one_state_loop(ilabels: Indices, olabels: Indices) -> WithBoundaries:
    """Return the graph of one state that reads any sequence of these labels."""
    arcs, offsets = make_arcs(ilabels, olabels, 0, 0), np.array([0, len(ilabels)], np.int64)
    return WithBoundaries(Fst(0, offsets, arcs, np.zeros(1, np.float32)), np.zeros(1, bool))


def _context_and_hmms(
    source: LangParts, tying: Tying, chains: Chains
) -> tuple[dict[str, Fst], SymbolTable]:
    """C passes the disambiguation symbols on, and H reads nothing for them."""
    count = len(chains.offsets) - 1
    names = [
        "_".join(map(str, [hmm + 1, *(chains.labels[chains.steps[start:end]] - 1).tolist()]))
        for hmm, (start, end) in enumerate(zip(chains.offsets, chains.offsets[1:], strict=False))
    ]
    table = extended({}, [EPSILON, *names, *map(source.phones.symbol, source.disambigs)])
    labels = np.arange(1, len(table))
    h = add_hmms(_one_state_loop(np.where(labels <= count, labels, 0), labels), chains).fst
    parts = {"H.fst": sort_arcs(h, "olabel").with_symbols(None, table)}

    phones = np.append(tying.phones, source.disambigs).astype(np.int64)
    contexts = tying.hmms.shape[1]
    if _fits("C.fst", len(phones) ** 2 * contexts if contexts > 1 else 0):
        passed = silent_labels(source)
        passed[source.disambigs] = labels[count:]
        c = apply_tying(_one_state_loop(phones, phones), tying, passed).fst
        parts["C.fst"] = sort_arcs(c, "olabel").with_symbols(table, source.phones)
    return parts, table


def _fits(name: str, arcs: float) -> bool:
    if arcs > MAX_PART_ARCS:
        logger.warning("left out %s, which would have about %s arcs.", name, f"{arcs:,.0f}")
    return arcs <= MAX_PART_ARCS


@public
def ctc_graph(
    lang: Lang | StrPath,
    tokens: TokenTable,
    *,
    topology: Topology = "exact",
    blank: str | None = None,
    add_blank: BlankPlace | None = None,
    target_lang: str | None = None,
    k2: bool = False,
    encoding: str | None = None,
) -> DecoderGraph:
    """Build TLG, the graph that decodes a CTC model's scores.

    If entries end in the model's word separator, such as `|`, an utterance may end without it.

    Args:
        lang: A `Lang` or a lang directory, whose phones are the model's tokens.
        tokens: A `tokens.txt`, Hugging Face's `vocab.json` or `tokenizer.json`, a fairseq
            dictionary or SentencePiece's `.vocab`. In memory, a list of the tokens in the order
            of their columns, or a mapping from each token to its column.
        topology: `compact` accepts the same alignments with fewer arcs and more epsilons.
        blank: The blank's name, if it is not `<blk>`, `<pad>` or the like.
        add_blank: Where the blank's column is, `first` or `last`, if `tokens` leaves it out.
        target_lang: Which table to take from a `vocab.json` that has one for each language.
        k2: Also build the graph in k2's form: with no epsilons, and token numbers as labels.
        encoding: The code page of files that are not UTF-8.

    Returns:
        The graph, with `T.fst` in its `parts`. Each word is written on a token's first frame.

    Raises:
        InputError: The columns or the blank are in doubt, or a phone is not a token.
        LimitError: The graph does not fit in memory.
    """
    if topology not in get_args(Topology):
        raise InputError(f"`topology` must be one of {', '.join(get_args(Topology))}.")
    table = read_tokens(
        tokens, blank=blank, add_blank=add_blank, target_lang=target_lang, encoding=encoding
    )
    source, blank_label = lang_parts(lang, encoding), table.blank_column + 1
    labels = token_labels(source, table)
    with stage("Adding the CTC topology") as progress:
        strict = in_tokens(source, labels)
        lg = with_optional_last(strict, separator_labels(table))
        tlg = add_ctc(with_words_on_tokens(lg), blank_label, topology)
        progress.result = size_of(tlg.fst)
    _warn_of_skipped_words(tlg.fst, strict, source.words, table)
    parts, phones = {}, np.flatnonzero(labels != NO_TOKEN)[1:]
    per_token = len(phones) if topology == "exact" else 2 * math.sqrt(len(phones))
    if _fits("T.fst", 2 * len(np.unique(labels)) * per_token):
        t = add_ctc(_one_state_loop(labels[phones], phones), blank_label, topology).fst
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
        _files={"phones.txt": table_file(source.phones)},
        _options={
            "topology": topology,
            "blank": table.blank,
            "blank_column": table.blank_column,
            "optional_last_separator": True,
        },
    )


def _warn_of_skipped_words(
    tlg: Fst, strict: WithBoundaries, words: SymbolTable, tokens: Tokens
) -> None:
    """The unknown word is often column 0 of a model whose blank is last, and is no loss.

    `strict` is L∘G with every separator. A word that is at risk only without its own is not named.
    """

    def lost_in(fst: Fst) -> list[str]:
        return [w for w in map(words.symbol, skipped_words(fst).tolist()) if not is_unknown(w)]

    if lost_in(tlg) and (lost := lost_in(trim(with_words_on_tokens(strict).fst))):
        logger.warning(
            "sherpa-onnx's offline decoder would drop %s: %s. It reads a word only on a token%s. "
            "Other decoders are not affected.",
            counted(len(lost), "word"),
            examples(lost),
            ", and takes column 0 for the blank" if tokens.blank_column else "",
        )


def _for_k2(lg: Fst, blank_label: int) -> Fst:
    """In k2 every arc reads a frame, and label 0 is column 0."""
    with stage("Building the graph for k2") as progress:
        plain = without_epsilons(lg)
        tlg = add_ctc(
            WithBoundaries(plain, np.zeros(plain.num_states, bool)), blank_label, "exact"
        ).fst
        arcs = tlg.arcs.copy()
        arcs["ilabel"] -= 1
        progress.result = size_of(tlg)
    return sort_arcs(replace(tlg, arcs=arcs))
