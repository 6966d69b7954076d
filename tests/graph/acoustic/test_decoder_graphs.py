"""HCLG and TLG: their parts, their files, and other decoders' view of them."""

import itertools
import json
import math
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import DEMO
from tests.support import decoding as d
from tests.support.oracles import ask, openfst
from tests.support.reference import arc_lists

STORED = Path(__file__).parent / "graph-v1"
FASTER_DECODER = """
import kaldifst, numpy
graph, answer = kaldifst.StdVectorFst.read(path), []
decoder = kaldi_decoder.FasterDecoder(graph, kaldi_decoder.FasterDecoderOptions(beam=1000))
for scores in utterances:
    decoder.decode(kaldi_decoder.DecodableCtc(numpy.array(scores, "f4")))
    answer.append(kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2])
"""


def letters_lang(write, words, **options):
    grammar = wfst.train_ngram([words, words[::-1]], order=2, smoothing="witten-bell")
    return wfst.compile_lang(wfst.graphemic_lexicon(words), grammar, **{"sil_prob": 0, **options})


def peaks(tokens, spoken):
    return np.where(np.array(list(spoken))[:, None] == np.array(list(tokens)), 0.0, -50.0)


@pytest.mark.parametrize("seed", range(12))
def test_the_exported_parts_compose_into_the_same_graph(seed, write, pynini):
    case = d.random_case(seed, write)
    hclg = wfst.hmm_graph(case.lang, case.hmms)
    topology = ["exact", "compact"][seed % 2]
    tlg = wfst.ctc_graph(case.lang, write("<blk>\na\nb\nc\nSIL\n"), topology=topology)
    for graph, names in ((hclg, ["H.fst", "C.fst"]), (tlg, ["T.fst"])):
        frames = d.frames_fst(pynini, case.scores(9, graph.columns), 1)
        parts = [d.plain(graph.parts[name]) for name in names]
        whole = d.compose(pynini, frames, *parts, d.plain(case.lang.LG))
        own = d.compose(pynini, frames, d.plain(graph.fst))
        d.assert_same_list(*(d.best_sentences(pynini, f, graph.words, 6) for f in (own, whole)))
        assert graph.fst.arcs["ilabel"].max() <= graph.columns


@pytest.mark.parametrize("kind", ["hmm", "exact", "compact"])
def test_kaldis_decoder_finds_the_same_words(kind, write, tmp_path):
    rng, lexicon = random.Random(0), wfst.read_lexicon(DEMO / "lexicon.txt")
    # Words of all frequencies, so that homophones do not tie.
    text = [rng.choices(lexicon.words, range(9, 9 + len(lexicon.words)), k=9) for _ in range(300)]
    lang = wfst.compile_lang(lexicon, wfst.train_ngram(text, order=3, smoothing="witten-bell"))
    phones = sorted({p.split("_")[0] for p in d.used_phones(lang).values()})
    if kind == "hmm":
        keys = [("-", p, "-", "-") for p in phones]
        keys += [(*rng.choices(phones, k=3), rng.choice("bies")) for _ in range(20000)]
        rows = {key: rng.choices(range(200), k=3) for key in keys}
        graph = wfst.hmm_graph(lang, d.write_hmms(write, rows, {p: [0.6] * 3 for p in phones}))
    else:
        graph = wfst.ctc_graph(lang, write("\n".join(["<blk>", *phones])), topology=kind)
    graph.write(tmp_path / "graph")
    utterances = np.random.default_rng(0).normal(0, 3, (6, 60, graph.columns)).astype("f4")
    path = tmp_path / "graph" / ("HCLG.fst" if kind == "hmm" else "TLG.fst")
    expected = ask("kaldi_decoder", FASTER_DECODER, path=path, utterances=utterances.tolist())
    decoder = wfst.Decoder(wfst.read_graph(tmp_path / "graph"), beam=1000, lm_weight=1)
    assert [[graph.words[w] for w in decoder.decode(u).words] for u in utterances] == expected
    assert all(expected)


@pytest.mark.parametrize("topology", ["exact", "compact"])
def test_a_doubled_letter_needs_a_blank_in_a_word_and_between_words(topology, write):
    # Enough first letters for the compact topology to put them in blocks.
    tokens = "_abcdefghijklmnop"
    lang = letters_lang(write, ["al", "all", "lo", *(f"{letter}e" for letter in tokens[1:])])
    graph = wfst.ctc_graph(lang, write("\n".join(tokens)), blank="_", topology=topology)
    decoder = wfst.Decoder(graph, beam=25)
    for spoken, words in [("alll", "al"), ("al_l", "all"), ("_al_lo", "al lo"), ("aall_ll", "all")]:
        assert decoder.decode(peaks(tokens, spoken)).words == tuple(words.split())
    assert d.unpruned(graph).decode(peaks(tokens, "allo")).nbest(1)[0].acoustic >= 50
    timed = decoder.decode(peaks(tokens, "__aal___lo__")).timed_words
    assert [word[:3] for word in timed] == [("al", 0.02, 0.05), ("lo", 0.08, 0.1)]


def test_the_compact_topology_is_the_same_relation_with_far_fewer_arcs(write, pynini):
    rng, tokens = random.Random(1), [chr(0x4E00 + n) for n in range(120)]
    words = sorted({"".join(rng.choices(tokens, k=rng.randint(1, 2))) for _ in range(300)})
    lang, table = letters_lang(write, words), write("\n".join(["<blk>", *tokens]))
    graphs = [wfst.ctc_graph(lang, table, topology=kind) for kind in ("exact", "compact")]
    assert 2 * graphs[1].fst.num_arcs < graphs[0].fst.num_arcs
    for seed in range(5):
        scores = np.random.default_rng(seed).normal(0, 3, (3, 121)).repeat(2, axis=0)
        d.assert_same_list(*(d.listed(d.unpruned(g).decode(scores), 10) for g in graphs))


@pytest.mark.parametrize("seed", range(12))
def test_k2s_form_reads_a_frame_on_every_arc(seed, write, tmp_path):
    case = d.random_case(seed, write, sil_prob=0.5 * (seed % 2))
    graph = wfst.ctc_graph(case.lang, write("<blk> 0\na 1\nb 2\nc 3\nSIL 4\n#0 5\n"), k2=True)
    graph.write(tmp_path / "graph")
    text = (tmp_path / "graph/TLG.k2.txt").read_text()
    rows = [line.split() for line in text.splitlines()]
    scores, costs = case.scores(8, 5), {"0": 0.0}
    for frame in scores:
        reached = {}
        for source, target, label, _, *weight in (row for row in rows if len(row) > 2):
            cost = costs.get(source, math.inf) + float(*weight) - frame[int(label)]
            reached[target] = min(cost, reached.get(target, math.inf))
        costs = reached
    best = min(costs.get(row[0], math.inf) + float(*row[1:]) for row in rows if len(row) <= 2)
    assert rows[0][0] == "0"
    assert d.unpruned(graph).decode(scores).cost == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "columns", "blank", "first"),
    [
        ("<blk> 0\na 1\nb 2\n#0 3\n#1 4\n", 3, 0, 1),  # icefall
        ("<eps> 0\nb 1\na 2\n#0 3\n", 3, 0, 2),  # icefall's phones
        ("<eps> 0\n<blank> 1\n<unk> 2\na 3\nb 4\n#0 5\n", 4, 0, 2),  # WeNet's labels
        ("<blank> 0\n<unk> 1\na 2\nb 3\n<sos/eos> 4\n", 5, 0, 2),  # WeNet's units
        ("  0\na 1\nb 2\n<blk> 3\n", 4, 3, 1),  # NeMo, through sherpa
        ("<blank>\n \nb\na\n", 4, 0, 3),
        ("<blk> 0\na 1\nb 2\n\u095b 3\n\u091c\u093c 4\n", 5, 0, 1),
        ("<pad>\n|\nb\na\n", 4, 0, 3),
    ],
)
def test_each_toolkits_tokens(text, columns, blank, first, write):
    graph = wfst.ctc_graph(letters_lang(write, ["a", "b"]), write(text))
    scores = np.where(np.eye(columns)[[blank, first, blank, first]], 0, -30)
    assert graph.columns == columns
    assert wfst.Decoder(graph).decode(scores).words == ("a", "a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0\nb 1\n", "no blank token"),
        ("<blk> 0\na 1\n", "lacks 1 unit of the lexicon: b"),
        ("<blk> 0\na 1\nb 1\n", "line 3: an earlier line"),
        ("<blk> 0\na 1\nb x\n", "line 3: expected a token and a number"),
        ("", "empty"),
    ],
)
def test_bad_tokens(text, message, write):
    with pytest.raises(wfst.InputError, match=message):
        wfst.ctc_graph(letters_lang(write, ["a", "b"]), write(text))


def columns_of(graph, words):
    """Return the score columns of the one alignment of `words` that has no loops."""
    arcs, wanted = arc_lists(graph.fst), [graph.words[word] for word in words]
    found, paths = set(), [(graph.fst.start, (), [])]
    while paths:
        state, columns, written = paths.pop()
        if written == wanted and graph.fst.finals[state] < math.inf:
            found.add(columns)
        for ilabel, olabel, _, target in arcs[state]:
            longer = written + [olabel] * (olabel > 0)
            if target != state and longer == wanted[: len(longer)]:
                paths.append((target, columns + (ilabel - 1,) * (ilabel > 0), longer))
    (columns,) = found
    return list(columns)


def test_the_tables_fall_backs_on_paper(write):
    rows = {
        **{("-", phone, "-", "-"): [n] for n, phone in enumerate(["SIL", "+SPN+", *"abc"])},
        ("SIL", "a", "b", "b"): [5],
        ("a", "b", "c", "s"): [6],
        ("a", "b", "c", "e"): [7],
        ("b", "c", "SIL", "e"): [8],
        ("b", "c", "a", "e"): [9],
        ("-", "b", "SIL", "-"): [10],
    }
    hmms = d.write_hmms(write, rows, {key[1]: [0.5] for key in rows})
    grammar = wfst.train_ngram([["abc", "b", "<unk>"]], order=1, smoothing="witten-bell")
    lang = wfst.compile_lang(wfst.graphemic_lexicon(["abc", "b"]), grammar, sil_prob=0)
    graph = wfst.hmm_graph(lang, hmms)
    # The inner b has no row as `i` or `b`, so `e` stands in. A second a takes silence for its c.
    assert columns_of(graph, ["abc", "abc"]) == [5, 7, 9, 5, 7, 8]
    assert columns_of(graph, ["b", "abc", "b"]) == [3, 5, 7, 8, 10]
    # The unknown word's SPN is the table's +SPN+, and is silence to its neighbours.
    assert columns_of(graph, ["b", "<unk>"]) == [10, 1]


GOOD_ROWS, GOOD_MOVES = "- a - - 0 1\n- b - - 2 3\n", "a .5 .5 .5 .5\nb .5 .5 .5 .5\n"


@pytest.mark.parametrize(
    ("rows", "moves", "message"),
    [
        (GOOD_MOVES, GOOD_ROWS, "line 1: this is not a row"),
        (GOOD_ROWS + "a a b x 0 1\n", GOOD_MOVES, "line 3: this is not a row"),
        (GOOD_ROWS + "- a - - 1 1\n", GOOD_MOVES, "line 3: an earlier row"),
        (GOOD_ROWS + "a a b i 1 2000000000\n", GOOD_MOVES, "line 3: the limits"),
        (GOOD_ROWS + "a a b i 1\n", GOOD_MOVES, "`a a b i` has 1 states"),
        (GOOD_ROWS, "a .5 .5 .5 .5\n", "no line for these phones .*: b"),
        (GOOD_ROWS, GOOD_MOVES + "c -0.7 -0.7\n", "line 3: each pair must sum to 1"),
        (GOOD_ROWS, GOOD_MOVES + "c 1 0\n", "line 3: each pair"),
        (GOOD_ROWS, GOOD_MOVES + "c nan 1\n", "line 3: each pair"),
        (GOOD_ROWS, GOOD_MOVES + "c .5\n", "line 3: expected a phone and pairs"),
        ("- a - - 0 1\na b a i 2 3\n", GOOD_MOVES, "no context-independent row for 2 phones.*b"),
        (GOOD_ROWS, GOOD_MOVES, "SPN\n.*`unk_phone`"),
    ],
)
def test_bad_tables(rows, moves, message, write):
    with pytest.raises(wfst.InputError, match=message):
        hmms = wfst.read_hmms(write(rows, "rows"), write(moves, "moves"))
        wfst.hmm_graph(letters_lang(write, ["a", "b"]), hmms)


def test_a_graph_of_visyllables_reads_lips(write, tmp_path):
    lexicon = wfst.read_lexicon(write("tudo t u d u\nmapa m a p 6\ncasa k a z 6\n"))
    text = [["tudo", "casa", "mapa"], ["mapa", "tudo"]]
    simulation = wfst.simulate(text, lexicon, language="pt-PT", visual_noise=0.1)
    lang = wfst.compile_lang(simulation.visual.lexicon, wfst.train_word_pair(text))
    decoder = wfst.Decoder(wfst.hmm_graph(lang, simulation.visual.hmms), lm_weight=1, frame_rate=25)
    assert [list(decoder.decode(video).words) for video in simulation.video.values()] == text


def test_the_folder(write, tmp_path, openfst_tools):
    case = d.random_case(1, write, context=True)
    case.lang.write(tmp_path / "lang")
    for name, lang in (("a", case.lang), ("b", tmp_path / "lang")):
        wfst.hmm_graph(lang, case.hmms).write(tmp_path / name)
    files = sorted(file.name for file in (tmp_path / "a").iterdir())
    assert {"HCLG.fst", "C.fst", "H.fst", "G.fst", "words.txt", "hmms.txt"} < set(files)
    for name in files:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
        if name.endswith(".fst"):
            assert "standard" in openfst("fstinfo", tmp_path / "a" / name)
    assert wfst.info(tmp_path / "a")["kind"] == "graph"
    with pytest.raises(wfst.OutputError, match="did not make"):
        wfst.hmm_graph(case.lang, case.hmms).write(tmp_path / "lang")
    wfst.ctc_graph(case.lang, write("<blk>\na\nb\nc\nSIL\n")).write(tmp_path / "a")
    assert not (tmp_path / "a/HCLG.fst").exists()


def test_version_1_opens():
    graph = wfst.read_graph(STORED)
    second = wfst.read_grammar(STORED)
    result = wfst.Decoder(graph, second_grammar=second).decode(peaks("_ab", "_ab_b__a"))
    assert [word[:3] for word in result.timed_words] == [("ab", 0.01, 0.03), ("ba", 0.04, 0.08)]


def test_a_damaged_or_foreign_folder(tmp_path, lang_dir):
    folder = shutil.copytree(STORED, tmp_path / "graph")
    manifest = json.loads((folder / "graph.json").read_text())
    changes = [{"format_version": 99}, {"states": 1}, {"columns": None}]
    for change, message in zip(changes, ["Upgrade", "not the graph", "damaged"], strict=True):
        (folder / "graph.json").write_text(json.dumps(manifest | change))
        with pytest.raises(wfst.InputError, match=message):
            wfst.read_graph(folder)
    for path in (lang_dir, lang_dir / "LG.fst"):
        with pytest.raises(wfst.InputError, match="wfst graph hmm"):
            wfst.read_graph(path)

    for name in ("graph.json", "G.fst"):
        (folder / name).unlink()
    foreign = wfst.read_graph(folder / "TLG.fst")
    assert wfst.Decoder(foreign).decode(peaks("_abz", "ab_b_a")).words == ("ab", "ba")
    with pytest.raises(wfst.InputError, match=r"needs its G\.fst"):
        wfst.Decoder(foreign, second_grammar=wfst.read_grammar(STORED))
    with pytest.raises(wfst.InputError, match="not in its words"):
        few = wfst.SymbolTable(dict(itertools.islice(foreign.words.items(), 2)))
        wfst.Decoder(wfst.read_graph(folder, words=few))


def test_hmms_from_arrays_equal_those_from_files(write):
    rows = write("- a - - 1 2\n- SIL - - 0\nSIL a - b 3 4\n", "rows")
    read = wfst.read_hmms(rows, write("a 0.6 0.4 0.7 0.3\nSIL 0.9 0.1\n"))
    made = wfst.HmmSet.from_arrays(
        {"a": np.array([1, 2]), "SIL": [0], ("SIL", "a", "-", "b"): (3, 4)},
        {"a": np.array([[0.6, 0.4], [0.7, 0.3]]), "SIL": [0.9, 0.1]},
    )
    for name in ("phones", "rows", "offsets", "states", "state_columns", "state_chances"):
        assert np.array_equal(getattr(made, name), getattr(read, name))


@pytest.mark.parametrize(
    ("tied_states", "transitions", "message"),
    [
        ({}, None, "no rows"),
        ({"a": [0.5]}, None, "not a row"),
        ({("a", "a", "a"): [1, 2]}, None, "not a row"),
        ({"a": [1]}, {"a": [0.5, 0.6]}, "sum to 1"),
        ({"a": [1]}, {"b": [0.5, 0.5]}, "these phones of `tied_states`: a"),
        ({"a": [1, 2]}, {"a": [0.5, 0.5]}, "has 2 states"),
    ],
)
def test_unsound_arrays_are_refused(tied_states, transitions, message):
    with pytest.raises(wfst.InputError, match=message):
        wfst.HmmSet.from_arrays(tied_states, transitions)
