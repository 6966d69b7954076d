"""HCLr.fst and Gr.fst: composed by OpenFst, they must be the static HCLG."""

import random
from dataclasses import replace

import numpy as np
import pytest

import wfst
from tests.fst.test_lookahead_writing import lookahead_plugin  # noqa: F401
from tests.support.decoding import build, plain, random_case
from tests.support.oracles import openfst
from wfst.fst.algorithms import sort_arcs
from wfst.fst.sampling import PathSampler

_HMM = """<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.25 <Transition> 2 0.25 </State>
<State> 1 <PdfClass> 1 <Transition> 1 0.5 <Transition> 2 0.5 </State> <State> 2 </State>"""


def write_model(folder, lang, width, centre, rng):
    """Write a model in which each of a phone's two states has a pdf for each class of neighbour."""
    phones = [label for phone, label in lang.phones.items() if label and phone[0] != "#"]
    sides, nodes, tuples = [n for n in range(width) if n != centre], ["NULL"], []
    for phone in phones:
        states = []
        for state in range(2):
            pdf, asked = len(tuples), sorted(rng.sample([0, *phones], len(phones) // 2))
            tuples += [f"{phone} {state} {pdf + n}" for n in range(1 + bool(sides))]
            question = f"SE {sides[state - 1 if len(sides) > 1 else 0]}" if sides else ""
            split = f"{question} [ {' '.join(map(str, asked))} ] {{ CE {pdf} CE {pdf + 1} }}"
            states.append(split if sides else f"CE {pdf}")
        nodes.append(f"TE -1 2 ( {' '.join(states)} )")
    weights = [np.log([0.5, 0.25, 0.25] if own.split()[1] == "0" else [0.5] * 2) for own in tuples]
    folder.mkdir()
    (folder / "tree").write_text(
        f"ContextDependency {width} {centre} ToPdf TE {centre} {len(nodes)} ( {' '.join(nodes)} )\n"
        "EndContextDependency\n"
    )
    (folder / "final.mdl").write_text(
        f"<TransitionModel>\n<Topology>\n<TopologyEntry>\n<ForPhones> {' '.join(map(str, phones))} "
        f"</ForPhones>\n{_HMM}\n</TopologyEntry>\n</Topology>\n"
        f"<Triples> {len(tuples)}\n{' '.join(tuples)}\n</Triples>\n<LogProbs>\n"
        f"[ 0 {' '.join(map(str, np.concatenate(weights)))} ]\n</LogProbs>\n</TransitionModel>\n"
    )
    return folder


def cost_of(pynini, fst, inputs, outputs):
    def string(labels):
        names = ["start", *range(len(labels))]
        arcs = [(names[n], names[n + 1], label, label, 0) for n, label in enumerate(labels)]
        return build(pynini, arcs, {names[-1]: 0})

    paths = pynini.compose(pynini.compose(string(inputs), fst), string(outputs))
    if paths.start() < 0:
        return np.inf
    return float(pynini.shortestdistance(paths, reverse=True)[paths.start()])


def assert_same_paths(pynini, one, other, tolerance):
    """Each is an FST and its word table. Sample paths of each, and find them in both."""
    graphs = [(plain(sort_arcs(fst)), words) for fst, words in (one, other)]
    for fst, words in (one, other):
        sampler = PathSampler(fst, 0, 40)
        for _ in range(12):
            arcs = sampler.path(False)[0]
            inputs = [int(label) for label in arcs["ilabel"] if label]
            sentence = [words.symbol(label) for label in arcs["olabel"] if label]
            costs = [cost_of(pynini, g, inputs, [own[w] for w in sentence]) for g, own in graphs]
            assert np.isfinite(costs[0]) and costs[0] == pytest.approx(costs[1], abs=tolerance)


@pytest.mark.parametrize("seed", range(24))
def test_the_two_halves_compose_to_hclg(seed, write, tmp_path, pynini):
    case = random_case(seed, write)
    shape = [(1, 0), (2, 1), (3, 1), (2, 0), (3, 0), (3, 2)][seed % 6]
    model = write_model(tmp_path / "exp", case.lang, *shape, case.rng)
    options = {"self_loop_scale": case.rng.choice([0.1, 1]), "transition_scale": 0.7}
    hclg, lang = wfst.kaldi_graph(case.lang, model, **options), case.lang
    if seed // 6:
        lang.write(lang := tmp_path / "lang")
    if seed // 6 == 2:  # It is then read as one of Kaldi's.
        (lang / "manifest.json").unlink()
    graph = wfst.lookahead_graph(lang, model, **options)
    composed = wfst.from_pynini(pynini.compose(plain(graph.HCL), plain(graph.G)))
    assert_same_paths(pynini, (composed, graph.words), (hclg.fst, hclg.words), 1e-3)


@pytest.fixture
def small_lang(tmp_path):
    entries = [("go", "g ow"), ("goes", "g ow z"), ("oh", "ow"), ("owe", "ow"), ("zoe", "z ow")]
    text = [["go", "oh"], ["goes", "<unk>", "owe"]]
    grammar = wfst.train_ngram(text, order=2, smoothing="witten-bell")
    lang = wfst.compile_lang(wfst.Lexicon.from_entries(entries), grammar)
    lang.write(tmp_path / "lang")
    write_model(tmp_path / "model", lang, 3, 1, random.Random(0))
    return lang


@pytest.mark.usefixtures("lookahead_plugin")
def test_openfst_composes_the_files(small_lang, command, tmp_path, pynini):
    command("graph kaldi lang model --remove-oov -o graph")
    hclg = wfst.read_fst(tmp_path / "graph/HCLG.fst")
    assert command("graph kaldi lang model --remove-oov --lookahead -o graph --json")["arcs"]
    assert not (tmp_path / "graph/HCLG.fst").exists()  # Vosk would prefer it.
    openfst("fstcompose", "graph/HCLr.fst", "graph/Gr.fst", "composed.fst")
    composed, words = wfst.read_fst("composed.fst"), wfst.read_symbols("graph/words.txt")
    assert composed.output_symbols == words and words["<unk>"] not in composed.arcs["olabel"]
    # Look-ahead rounds each weight that it pushes to 1/1024.
    assert_same_paths(pynini, (composed, words), (hclg, small_lang.words), 0.05)


def test_every_file_has_the_numbers_of_hcl(small_lang, tmp_path, pynini):
    graph = wfst.lookahead_graph(small_lang, tmp_path / "model")
    graph.write(folder := tmp_path / "graph")
    words = wfst.read_symbols(folder / "words.txt")
    pairs = dict(map(int, line.split()) for line in (folder / "relabel").read_text().splitlines())
    assert dict(words) == {word: pairs.get(label, 0) for word, label in small_lang.words.items()}
    spelled, numbered = (
        [line.split()[:2] for line in (folder / name).read_text().splitlines()]
        for name in ("phones/align_lexicon.txt", "phones/align_lexicon.int")
    )
    assert [[str(words[word]) for word in row] for row in spelled] == numbered
    # A run-time grammar may have a word that G has not.
    zoe = build(pynini, [("start", 0, words["zoe"], words["zoe"], 0)], {0: 0})
    assert words["zoe"] not in graph.G.arcs["olabel"]
    assert pynini.compose(plain(graph.HCL), zoe).num_states() > 0


def test_a_word_that_only_the_next_symbol_tells_from_silence(tmp_path, pynini):
    """Kaldi gives such a word no disambiguation symbol, so it may be written on the arc of `#0`."""
    lexicon = wfst.Lexicon.from_entries([("go", "g ow"), ("uh", "SIL")])
    grammar = wfst.train_ngram([["go", "uh"], ["uh"]], order=2, smoothing="witten-bell")
    lang = wfst.compile_lang(lexicon, grammar, position_dependent=False)
    lang.write(folder := tmp_path / "lang")
    for name in ("manifest.json", "LG.fst"):
        (folder / name).unlink()
    arcs = lang.L_disambig.arcs.copy()
    arcs["ilabel"][arcs["ilabel"] == lang.phones["#1"]] = 0
    wfst.write_fst(replace(lang.L_disambig, arcs=arcs), folder / "L_disambig.fst")
    model = write_model(tmp_path / "model", lang, 3, 1, random.Random(0))
    graph, hclg = wfst.lookahead_graph(folder, model), wfst.kaldi_graph(lang, model)
    composed = wfst.from_pynini(pynini.compose(plain(graph.HCL), plain(graph.G)))
    assert_same_paths(pynini, (composed, graph.words), (hclg.fst, hclg.words), 0.02)
