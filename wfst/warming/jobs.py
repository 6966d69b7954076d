"""Tiny jobs that between them call every kernel, with the types that real jobs have."""

import functools
from pathlib import Path

import numpy as np

import wfst
from wfst.fst.register import HASHED, new_register, with_room

_ENTRIES = {"a": "a", "ala": "a l a", "lá": "l a"}
_TEXT = [["a", "ala"], ["lá", "a"], ["ala"], ["a", "lá", "a"]]
_TOKENS = ["<blk>", "a", "l"]


@functools.cache
def _lexicon() -> wfst.Lexicon:
    return wfst.Lexicon.from_entries(_ENTRIES)


@functools.cache
def _ngram() -> wfst.NgramModel:
    return wfst.train_ngram(_TEXT, smoothing="witten-bell")


@functools.cache
def _lang() -> wfst.Lang:
    return wfst.compile_lang(_lexicon(), _ngram())


@functools.cache
def _hmms() -> wfst.HmmSet:
    return wfst.HmmSet.from_arrays(
        {"SIL": [0], "SPN": [0], "a": [1, 2], "l": [3], ("a", "l", "a", "i"): [4]}
    )


def _scores(frames: int, columns: int) -> np.ndarray:
    return np.random.default_rng(0).normal(-5, 2, (frames, columns)).astype(np.float32)


def _visual() -> wfst.VisualModel:
    return wfst.VisualModel(_lexicon(), _hmms(), frame_rate=50)


def langs(folder: Path) -> None:
    _lang().write(folder / "lang")


def two_passes(folder: Path) -> None:
    graph = wfst.hmm_graph(_lang(), _hmms())
    decoder = wfst.Decoder(graph, beam=4, second_grammar=_ngram(), visual=_visual())
    decoder.decode(_scores(8, 5), _scores(4, 5))


def joint_fusion(folder: Path) -> None:
    graph = wfst.hmm_graph(_lang(), _hmms())
    decoder = wfst.Decoder(graph, beam=4, visual=_visual(), video_weight="auto")
    decoder.decode(_scores(8, 5), _scores(4, 5))


def files(folder: Path) -> None:
    words = (f"w{number}" for number in range(1100))  # The table of words grows.
    (folder / "text").write_text(" ".join(words) + "\n" + "a ala\n")
    wfst.train_arpa(folder / "text", folder / "lm.arpa", order=2, memory=1 << 30)
    wfst.write_grammar(_ngram(), folder / "lm.arpa")
    grammar = wfst.read_grammar(folder / "lm.arpa")
    wfst.evaluate(grammar, _TEXT)
    wfst.sample_sentences(grammar, 1)
    wfst.compile_lang(_lexicon(), grammar, push=True).write(folder / "lang")
    wfst.verify(folder / "lang", samples=1)
    wfst.info(folder / "lang")
    register = new_register(np.zeros(1, np.int64), 1, 1, 1)
    register.counts[HASHED] = len(register.slots)
    with_room(register)
    wfst.hmm_graph(folder / "lang", _hmms()).write(folder / "graph")
    wfst.mix([wfst.prune(grammar, threshold=0.01), grammar], [0.5, 0.5])


def decoding(folder: Path) -> None:
    graph, audio = wfst.read_graph(folder / "graph"), _scores(8, 5)
    results = dict(wfst.Decoder(graph, beam=4).decode_all({"u": audio}, jobs=1))
    wfst.write_decodings(results, folder / "words", ctm=folder / "ctm", lattices=folder / "lat")
    wfst.lattice_oracle({"u": ["a"]}, folder / "lat", graph.words)
    stream = wfst.Decoder(graph, beam=4).stream(delay=0)
    stream.feed(audio)
    stream.finish()


def dynamic_graphs(folder: Path) -> None:
    new = wfst.Lexicon.from_entries({"al": "a l"})
    graph = wfst.dynamic_graph(_lexicon(), _ngram(), hmms=_hmms())
    decoder = wfst.Decoder(graph, beam=2, extra_lexicon=new, second_grammar=_ngram())
    decoder.decode(_scores(4, 5))


def ctc_graphs(folder: Path) -> None:
    lang = wfst.compile_lang(_lexicon(), _ngram(), sil_prob=0, position_dependent=False)
    wfst.ctc_graph(lang, _TOKENS).write(folder / "tlg")


def kaldi_graphs(folder: Path) -> None:
    """The model has one state for each phone, and asks whether the phone before is the first."""
    lang = wfst.compile_lang(_lexicon(), _ngram(), position_dependent=False)
    phones = [n for phone, n in lang.phones.items() if n and phone[0] != "#"]
    (model := folder / "model").mkdir()
    tree = "ContextDependency 2 1 ToPdf SE 0 [ 1 ] { CE 0 CE 1 } EndContextDependency"
    state = "<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State>"
    triples = [f"{phone} 0 {pdf}" for phone in phones for pdf in (0, 1)]
    (model / "tree").write_text(tree)
    (model / "final.mdl").write_text(
        f"<TransitionModel> <Topology> <TopologyEntry> <ForPhones> {' '.join(map(str, phones))} "
        f"</ForPhones> {state} <State> 1 </State> </TopologyEntry> </Topology> "
        f"<Triples> {len(triples)} {' '.join(triples)} </Triples> "
        f"<LogProbs> [ 0 {' -0.69' * 2 * len(triples)} ] </LogProbs> </TransitionModel>"
    )
    wfst.kaldi_graph(lang, model).write(folder / "hclg")
    wfst.lookahead_graph(lang, model).write(folder / "lookahead")
    wfst.info(folder / "lookahead")
    wfst.write_carpa(_ngram(), folder / "G.carpa", lang.words)


def hybrid_grammars(folder: Path) -> None:
    rows = ["".join(f"{word}\t{'XY'[n % 2]}\n" for n, word in enumerate(s)) for s in _TEXT]
    (folder / "tagged").write_text("\n".join(rows), encoding="utf-8")
    hybrid = wfst.train_hybrid(wfst.read_tagged(folder / "tagged", columns=["word", "pos"]))
    hybrid.step(hybrid.start_state, "a")
    wfst.evaluate(hybrid, _TEXT)
    wfst.tag(hybrid, _TEXT)
    wfst.project(hybrid, sample_words=20)
    wfst.compile_lang(_lexicon(), hybrid)


def grouping(folder: Path) -> None:
    """The public jobs that call these kernels need more text, or an extra."""
    from wfst.adapt.segmentation import story_starts
    from wfst.lm.hybrid.clustering import exchange_clusters

    story_starts(_TEXT, 0.5)
    exchange_clusters(np.array([0, 1, 2, 0], np.int32), 2, 0)


def pronouncing(folder: Path) -> None:
    wfst.guess_lexicon(wfst.train_g2p(_lexicon(), order=2), ["al"])


EVERYTHING = [
    *(two_passes, files, dynamic_graphs, decoding, joint_fusion),
    *(ctc_graphs, kaldi_graphs, hybrid_grammars, grouping, pronouncing),
]
